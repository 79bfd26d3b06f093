"""Time slots: when each mote may send to its parent.

As in WirelessHART and 6TiSCH, a manager hands out slots of 10 ms in a frame that repeats. No radio is in two
conversations at once and no two conversations share a channel, so frames are lost to fading and never to collisions.
"""

import math

import numpy as np

from simulator.compiled import Records, record
from simulator.radio.links import Floats
from simulator.radio.topology import Indexes

SLOTS_PER_S = 100
CHANNELS = 16
TURN = record(integers="slot mote")

# The length of the frame in seconds, and the slots for each transmission expected. The first plan that fits is used:
# spare slots absorb retries and bursts of reports. The last gives each mote one slot, which the largest layout fits.
_PLANS = [(frame_s, spare) for frame_s in (1, 2, 3, 4, 6, 8) for spare in (6, 3, 1.5)]
_PLANS += [(12, spare) for spare in (1.2, 1, 0.7, 0.5, 0.25, 0.1, 0)]
_LEAST_PLANNED_DELIVERY = 0.25
_GOLDEN = (math.sqrt(5) - 1) / 2


def plan_turns(
    parents: Indexes, hops: Indexes, carried_per_s: Floats, delivery: Floats, queue: int
) -> tuple[Records, int]:
    """The turns of one frame in order of time, and its length in seconds."""
    sends_per_s = (carried_per_s / np.maximum(delivery, _LEAST_PLANNED_DELIVERY)).tolist()
    # The farthest go first, so that a reading can climb all the way within a frame.
    order = [mote for mote in np.argsort(-hops, kind="stable").tolist() if hops[mote]]
    for frame_s, spare in _PLANS:
        wanted = [max(math.ceil(spare * frame_s * rate), 1) for rate in sends_per_s]
        # A relay that cannot hold a whole frame's readings needs its turns spread between its children's.
        spread = bool(carried_per_s.max() * frame_s > 0.75 * queue)
        if (turns := _fit(order, parents.tolist(), wanted, frame_s * SLOTS_PER_S, spread)) is not None:
            return np.array(sorted(turns), TURN), frame_s
    raise AssertionError("the last plan always fits")


def _fit(
    order: list[int], parents: list[int], wanted: list[int], slots: int, spread: bool
) -> list[tuple[int, int]] | None:
    # Sets of slots are the bits of an integer.
    busy, earliest = [0] * (len(parents) + 1), [0] * (len(parents) + 1)
    channels_used = [0] * slots
    open_slots = (1 << slots) - 1
    turns = []
    for mote in order:
        parent = parents[mote]
        slot = earliest[mote]
        for turn in range(wanted[mote]):
            if not (free := open_slots & ~(busy[mote] | busy[parent])):
                return None
            if spread:
                slot = int((mote * _GOLDEN + turn / wanted[mote]) % 1 * slots)
            choices = free >> slot << slot or free
            slot = (choices & -choices).bit_length() - 1
            turns.append((slot, mote))
            busy[mote] |= 1 << slot
            busy[parent] |= 1 << slot
            channels_used[slot] += 1
            if channels_used[slot] == CHANNELS:
                open_slots &= ~(1 << slot)
        earliest[parent] = max(earliest[parent], slot)
    return turns
