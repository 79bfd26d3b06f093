"""The four designs: who may send to whom, at what power, and the routes that follow."""

import numpy as np
from numpy.typing import NDArray

from ingest.errors import InputError, suggest
from simulator.layout import Layout
from simulator.radio import links
from simulator.radio.links import Floats

TOPOLOGIES = ("single-hop", "clustered", "multi-hop-small", "multi-hop-large")
DEFAULT_TOPOLOGY = "multi-hop-small"
NO_ROUTE = -1

_LOWEST_DBM = -25.0
_HIGHEST_DBM = 8.0
_LARGE_RADIUS = 2  # Times the small one.
_USABLE = 0.5  # A link counts in a design if it delivers this share of frames at full power, before shadowing.
_CLUSTER_HEAD_CELLS = 2

Indexes = NDArray[np.int64]


class Design:
    """A topology on a layout. Motes are numbered sensors first, then cluster heads; the gateway comes last."""

    def __init__(self, layout: Layout, topology: str) -> None:
        if topology not in TOPOLOGIES:
            raise InputError(f"unknown topology {topology!r}; {suggest(topology, TOPOLOGIES)}")
        if topology == "clustered" and not layout.cluster_heads:
            raise InputError("the clustered topology needs `cluster_heads` in the layout")
        heads = layout.cluster_heads if topology == "clustered" else {}
        instruments = [layout.instrument(tag) for tag in layout.motes]
        self.layout = layout
        self.topology = topology
        self.names = [*layout.motes, *heads]
        self.sensors = len(layout.motes)
        self.gateway = len(self.names)
        self.readings_per_s = np.array([1 / each.period_s for each in instruments] + [0] * len(heads))
        self.load_ua = np.array([each.load_ua for each in instruments] + [0] * len(heads))
        self.cells = np.array([each.cells for each in instruments] + [_CLUSTER_HEAD_CELLS] * len(heads))
        places_m = [*(mote.position_m for mote in layout.motes.values()), *heads.values(), layout.gateway_m]
        self.positions_m = np.array(places_m)
        self._distance_m = np.linalg.norm(self.positions_m[:, None] - self.positions_m, axis=2)
        walls = links.walls_between(self.positions_m, layout)
        self.loss_db = links.path_loss_db(self._distance_m) + layout.radio.wall_loss_db * walls

        self._allowed = self._pairs() & (links.delivery(_HIGHEST_DBM - self.loss_db) >= _USABLE)
        self.radius_m = self._smallest_radius_m()
        if topology == "multi-hop-large":
            self.radius_m *= _LARGE_RADIUS
        if topology.startswith("multi-hop"):
            self._allowed &= self._distance_m <= self.radius_m
        # Every mote sends just hard enough to cover the radius through one wall, with a margin for fading.
        needed_db = float(links.path_loss_db(self.radius_m)) + layout.radio.wall_loss_db + layout.radio.fade_margin_db
        self.power_dbm = min(max(links.NOISE_DBM + needed_db, _LOWEST_DBM), _HIGHEST_DBM)

    def costs(self, received_dbm: Floats) -> Floats:
        """What routes minimise, from each row's mote to each column's: the expected number of transmissions."""
        if self.topology == "clustered":  # The nearest head, wherever that head is.
            cost = self._distance_m + 1.0
            cost[:, self.gateway] = 1.0
        else:
            cost = 1 / np.maximum(links.delivery(received_dbm), 1e-6)
        return np.where(self._allowed, cost, np.inf)

    def _pairs(self) -> NDArray[np.bool_]:
        pairs = np.zeros(self._distance_m.shape, bool)
        if self.topology == "single-hop":
            pairs[: self.gateway, self.gateway] = True
        elif self.topology == "clustered":
            pairs[: self.sensors, self.sensors : self.gateway] = True
            pairs[self.sensors : self.gateway, self.gateway] = True
        else:
            pairs[: self.gateway] = True
            np.fill_diagonal(pairs, False)
        return pairs

    def _smallest_radius_m(self) -> float:
        """The longest hop that some mote cannot avoid on its way to the gateway."""
        hop_m = np.where(self._allowed, self._distance_m, np.inf)
        longest_m = np.append(np.full(self.gateway, np.inf), 0)
        while not np.array_equal(longest_m, found := np.minimum(longest_m, np.maximum(hop_m, longest_m).min(axis=1))):
            longest_m = found
        if len(cut_off := np.flatnonzero(np.isinf(longest_m))):
            named = [f"{self.names[mote]} ({self._distance_m[mote, self.gateway]:.0f} m away)" for mote in cut_off[:10]]
            more = f" and {len(cut_off) - 10} more" if len(cut_off) > 10 else ""
            raise InputError(
                f"in the {self.topology} topology, {', '.join(named)}{more} cannot reach the gateway even at full "
                "power; move them closer, or add motes or cluster heads between"
            )
        return float(longest_m.max())


def find_parents(costs: Floats, alive: NDArray[np.bool_]) -> Indexes:
    """Each mote's next hop on its cheapest route through living motes, or NO_ROUTE (Bellman and Ford)."""
    usable = np.where(alive[:, None], costs[:-1], np.inf)
    total = np.append(np.full(len(alive), np.inf), 0)
    while not np.array_equal(total[:-1], found := (usable + total).min(axis=1)):
        total[:-1] = found
    return np.where(np.isinf(total[:-1]), NO_ROUTE, (usable + total).argmin(axis=1))


def follow_routes(parents: Indexes, readings_per_s: Floats) -> tuple[Indexes, Floats]:
    """Each mote's hops to the gateway (0 without a route), and the readings a second that it sends or passes on."""
    hops = np.zeros(len(parents), np.int64)
    carried = np.zeros(len(parents))
    origins = at = np.flatnonzero(parents != NO_ROUTE)
    while len(origins):
        hops[origins] += 1
        np.add.at(carried, at, readings_per_s[origins])
        onward = parents[at] != len(parents)
        origins = origins[onward]
        at = parents[at][onward]
    return hops, carried
