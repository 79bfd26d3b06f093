"""Which partitions a worker should ask for, so that each has an even share.

This is advice, not ownership. Each worker works out the same plan from all the workers' reports.
If two disagree for a moment, NATS's pin and the journal's fence still give a partition to only one.
"""

from collections.abc import Collection, Mapping, Sequence


def plan(partitions: int, held: Mapping[str, Sequence[int]]) -> dict[str, list[int]]:
    """Shares that differ by one at most, and leave as much as they can where it is."""
    workers = sorted(held)
    free = set(range(partitions))
    quotas = {
        name: partitions // len(workers) + (rank < partitions % len(workers)) for rank, name in enumerate(workers)
    }
    shares = {}
    for name in workers:
        shares[name] = sorted(free.intersection(held[name]))[: quotas[name]]
        free.difference_update(shares[name])
    dealt = iter(sorted(free))
    return {name: share + [next(dealt) for _ in range(quotas[name] - len(share))] for name, share in shares.items()}


def plan_during_upgrade(
    partitions: int, held: Mapping[str, Sequence[int]], earlier: Collection[str], upgraded: Collection[int]
) -> dict[str, list[int]]:
    """The `earlier` workers follow `plan`, but cannot read the `upgraded` partitions, so the others take those too."""
    shares = plan(partitions, held)
    later = sorted(held.keys() - earlier)
    for name in sorted(earlier):
        for number in [number for number in shares[name] if number in upgraded]:
            shares[name].remove(number)
            shares[min(later, key=lambda each: (number not in held[each], len(shares[each])))].append(number)
    return shares
