"""Frames on the air, slot by slot, and the charge that they cost."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.compiled import Records, allocating_kernel, record

MOTE = record(
    "capacity_uc left_uc steady_ua received_dbm burst_changes_s",
    "alive parent in_burst head queued tries "
    "readings delivered duplicates sends receptions idle_listens dropped_full dropped_unanswered",
)
PACKET = record("value battery_pct rssi_dbm", "mote seq time_s hops")
ARRIVAL = record("value battery_pct rssi_dbm", "mote seq time_s hops slot duplicate")


class Air(NamedTuple):
    """The constants of the radio and its surroundings."""

    slots_per_s: int
    frame_s: int
    retries: int
    noise_dbm: float
    rice_factor: float
    lowest_snr_db: float
    steps_per_db: float
    burst_loss_db: float
    burst_s: float
    between_bursts_s: float
    send_uc: float
    receive_uc: float
    listen_uc: float


@allocating_kernel
def run(
    now_s: int,
    until_s: int,
    samples: Records,
    air: Air,
    success: NDArray[np.float64],
    turns: Records,
    motes: Records,
    queues: Records,
    seen: NDArray[np.int32],
    arrivals: Records,
    random: np.random.Generator,
) -> tuple[int, int, int]:
    """Returns the time reached, the samples taken and the arrivals written. It stops early when a battery dies."""
    gateway = len(motes)
    room = queues.shape[1]
    steady = math.sqrt(air.rice_factor / (air.rice_factor + 1))
    scattered = math.sqrt(0.5 / (air.rice_factor + 1))
    taken = 0
    count = 0
    died = False
    while now_s < until_s and count + air.slots_per_s <= len(arrivals) and not died:
        while taken < len(samples) and samples[taken].time_s == now_s:
            sample = samples[taken]
            taken += 1
            mote = motes[sample.mote]
            if not mote.alive:
                continue
            if mote.queued == room:
                mote.dropped_full += 1
            else:
                packet = queues[sample.mote, (mote.head + mote.queued) % room]
                packet.value = sample.value
                packet.battery_pct = 100 * mote.left_uc / mote.capacity_uc
                packet.mote = sample.mote
                packet.seq = mote.readings
                packet.time_s = now_s
                packet.hops = 0
                mote.queued += 1
            mote.readings += 1

        first_slot = now_s % air.frame_s * air.slots_per_s
        for index in range(len(turns)):
            slot = turns[index].slot - first_slot
            sender = turns[index].mote
            if slot < 0 or slot >= air.slots_per_s:
                continue
            mote = motes[sender]
            listening = mote.parent == gateway or motes[mote.parent].alive != 0
            heard = answered = False
            if mote.queued:
                while mote.burst_changes_s <= now_s:
                    mote.in_burst = 1 - mote.in_burst
                    mean_s = air.burst_s if mote.in_burst else air.between_bursts_s
                    mote.burst_changes_s -= mean_s * math.log(1.0 - random.random())
                # Each try is on another channel and fades anew. Its acknowledgement shares its fate.
                real, imaginary = steady + scattered * random.standard_normal(), scattered * random.standard_normal()
                power_dbm = mote.received_dbm - mote.in_burst * air.burst_loss_db
                power_dbm += 10 * math.log10(real * real + imaginary * imaginary)
                step = (power_dbm - air.noise_dbm - air.lowest_snr_db) * air.steps_per_db + 0.5
                row = int(min(max(step, 0.0), len(success) - 1.0))
                heard = listening and random.random() < success[row, 0]
                mote.sends += 1
                mote.left_uc -= air.send_uc

                packet = queues[sender, mote.head]
                # A relay with a full queue withholds its acknowledgement, so that the sender tries again.
                if heard and (mote.parent == gateway or motes[mote.parent].queued < room):
                    answered = random.random() < success[row, 1]
                    if packet.hops == 0:
                        packet.rssi_dbm = power_dbm
                    if mote.parent == gateway:
                        arrival = arrivals[count]
                        count += 1
                        arrival.value = packet.value
                        arrival.battery_pct = packet.battery_pct
                        arrival.mote = packet.mote
                        arrival.seq = packet.seq
                        arrival.time_s = packet.time_s
                        arrival.rssi_dbm = packet.rssi_dbm
                        arrival.hops = packet.hops + 1
                        arrival.slot = now_s * air.slots_per_s + slot + 1
                        arrival.duplicate = seen[packet.mote, packet.seq % seen.shape[1]] == packet.seq
                        seen[packet.mote, packet.seq % seen.shape[1]] = packet.seq
                        motes[packet.mote].duplicates += arrival.duplicate
                        motes[packet.mote].delivered += 1 - arrival.duplicate
                    else:
                        relay = motes[mote.parent]
                        tail = (relay.head + relay.queued) % room
                        queues[mote.parent, tail] = packet
                        queues[mote.parent, tail].hops += 1
                        relay.queued += 1
                mote.tries += 1
                if answered or mote.tries > air.retries:
                    mote.dropped_unanswered += not answered
                    mote.head = (mote.head + 1) % room
                    mote.queued = mote.queued - 1
                    mote.tries = 0
            if listening and mote.parent != gateway:
                relay = motes[mote.parent]
                relay.left_uc -= air.receive_uc if heard else air.listen_uc
                relay.receptions += heard
                relay.idle_listens += not heard

        for index in range(len(motes)):
            mote = motes[index]
            if mote.alive:
                mote.left_uc -= mote.steady_ua
                died = died or mote.left_uc <= 0
        now_s += 1
    return now_s, taken, count
