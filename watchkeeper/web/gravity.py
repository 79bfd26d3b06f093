"""Which of two alarms with the same priority is the graver, and so leads."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from watchkeeper.site.schema import Site


def gravity(site: "Site") -> dict[str, int]:
    """For the alarms on the plant; more is graver, and any other alarm has 0.

    A consequence is graver than its causes, so an alarm counts for the number of nodes that lead to its own. Fire
    comes before all. One sensor past its set point comes after all that the model concludes.
    """
    network = site.network
    fire = site.hazard.nodes.fire
    return {site.built_in.set_point: 1} | {
        name: 2 + len(network.upstream([rule.node])) + len(network.nodes) * (rule.node == fire)
        for name, rule in site.alarms.items()
    }
