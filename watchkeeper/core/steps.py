"""Readings into time steps.

Readings come at any time and in any order. The stages after this one want a regular grid: for each installation and
each step, one value for each sensor. This is how one becomes the other.

**Steps.** Step `s` takes the readings stamped after `(s - 1) * step_s` and up to `s * step_s`. An installation's time
is that of its newest reading. A step stays *open* until that time is more than `lateness_s` past it, so that readings
that were overtaken on the way still find their own step. Then it *closes*, and becomes a row of the block.

             closed         |     open: the ring     |
        ... s-3   s-2   s-1 |  s    s+1   s+2   s+3  |
                               ^ clock.open      ^ clock.newest_us

**Memory**, for each installation:

    clock   where its time stands, and which steps are open
    ring    for each open step and sensor, the newest sample; step `s` is at `s % depth`
    held    for each sensor, the sample that the last closed step used; it is used again until it is stale
    mote    for each sensor, its newest reading and the state of its radio and battery, for display
    lag     for each sensor, how far behind its stale readings have been coming, and since when

**Taking a reading** (`_take`) has three steps:

1. If it moves the installation's time, close the steps that fall behind.
2. Note what it says of its mote.
3. Decide its fate. A reading for an open step goes in the ring. For a closed step:
   - If it is its sensor's newest and not stale, it counts in the oldest open step.
   - If it is stale, its sensor has nothing better, and the lag is steady, the gateway's clock is slow. The reading is
     *overdue*: it is held as if it were new, but is never current, so it can raise an alarm and clears none.
   - Otherwise it is *late*, and is handed back, to be assessed at its own time by `late`. So is one that had counted in
     the oldest open step, if a newer one takes its place before that step closes.

**Closing a step** (`_close`) moves each sample from the ring to `held`, and writes a row from `held`. A sensor that
has no usable value gets NaN, and a reason in `silence`. The middle of a long silence is skipped, since nothing can
change in it.

Readings are taken strictly one by one, so nothing depends on how they are batched.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.block import Block, State
from inference.compiled import Arrays, kernel, part
from inference.memory import NEVER, Remembered, Stage
from inference.sensors import sensor_axis
from ingest.reading import Quality, Readings
from ingest.times import US_PER_S
from watchkeeper.site.schema import Site

# "awaited" is not heard, and not yet overdue. "inhibited" is set later, by `Impairments`.
SILENCES = ("ok", "awaited", "never-heard", "stale", "bad-quality", "inhibited")
OK, AWAITED, NEVER_HEARD, STALE, BAD_QUALITY, INHIBITED = range(len(SILENCES))
_BAD = int(Quality.BAD)
_HISTORICAL = int(Quality.HISTORICAL)
_REPEATED = int(Quality.REPEATED)
_OVERDUE = 255  # In place of a quality.
_LEAST_JITTER_US = 5 * US_PER_S
_BLOCK_ROWS = 2048  # Small enough to stay in the processor's cache.

# What became of a reading. One that counted may have `DISPLACED` another, which is then late. `TOO_OLD` is beyond
# `max_late_s`: it is not assessed at its own time, and is overdue if its sensor has nothing better.
COUNTED, DISPLACED, LATE, OVERDUE, TOO_OLD = range(5)

# A battery's drain is believed after this fall over this time; a rise of this much is a new battery.
MIN_FALL_PCT = 1.0
MIN_SPAN_US = 6 * 3600 * US_PER_S
NEW_BATTERY_PCT = 10.0
FLAT_PCT = 5.0
# A battery that will not last until the next visit is due. It is good if it will last half as long again.
BATTERY_GOOD, BATTERY_DOUBTFUL, BATTERY_DUE = range(3)
NO_END = np.iinfo(np.int64).max // 2

_CLOCK = np.dtype(
    [
        ("began_us", "i8"),
        ("newest_us", "i8"),  # The newest reading's time,
        ("newest_wall_us", "i8"),  # and the wall clock when it came.
        ("open", "i8"),  # The oldest open step.
        ("filled", "i8"),  # The newest step that was given a reading,
        ("heard", "i8"),  # and the newest closed one.
    ]
)
_SAMPLE = np.dtype([("time_us", "i8"), ("value", "f8"), ("quality", "u1")], align=True)
_LAG = np.dtype([("lag_us", "i8"), ("since_us", "i8")])
LATE_READING = np.dtype(
    [
        ("time_us", "i8"),
        ("until_us", "i8"),  # When the present assessment had a newer reading. For one too old, the present time.
        ("received_us", "i8"),
        ("value", "f8"),
        ("sensor", "i4"),
        ("quality", "i4"),
    ]
)
_MOTE = np.dtype(
    [
        *[(name, "i8") for name in ("time_us", "seq", "missed", "hops", "battery_from_us", "battery_end_us")],
        *[(name, "f8") for name in ("value", "rssi_dbm", "battery_pct", "battery_from_pct")],
    ]
)
_ROW = np.dtype(
    [
        ("cause", "i8"),  # The position in the batch of the reading that closed the step.
        ("age_us", "i8"),  # Since the installation's first step.
        ("silent_us", "i8"),  # Since a step last had a reading.
        ("battery_end_us", "i8"),  # The first battery to go, and whose it is.
        ("battery_sensor", "i8"),
    ]
)


class _Timing(NamedTuple):
    step_us: int
    lateness_us: int
    quiet_steps: int
    max_late_us: int
    visit_us: int


class Fates(NamedTuple):
    """For each reading of a batch."""

    fate: NDArray[np.uint8]
    late: NDArray[Any]  # Of `LATE_READING`, and filled in only where the fate is not `COUNTED`.

    @classmethod
    def of(cls, count: int) -> "Fates":
        return cls(np.zeros(count, np.uint8), np.empty(count, LATE_READING))


def as_late(readings: Readings) -> NDArray[Any]:
    """Of `LATE_READING`."""
    late = np.empty(len(readings), LATE_READING)
    for name in ("time_us", "received_us", "value", "quality"):
        late[name] = getattr(readings, name)
    late["sensor"] = readings.tag
    late["until_us"] = NO_END
    return late


class Clocks(NamedTuple):
    """Where each installation's time stands. These are views, which follow the memory until the roster grows."""

    newest_us: NDArray[np.int64]
    newest_wall_us: NDArray[np.int64]
    open: NDArray[np.int64]
    filled: NDArray[np.int64]


class Motes(NamedTuple):
    """For each sensor, its newest reading and the state of its mote."""

    time_us: Any
    value: Any
    missed: Any
    hops: Any
    rssi_dbm: Any
    battery_pct: Any
    battery_end_us: Any


@dataclass(frozen=True, slots=True)
class Rows:
    block: Block
    silence: NDArray[np.uint8]  # (rows, sensors), an index into `SILENCES`
    facts: NDArray[Any]  # (rows,) of `_ROW`
    battery: NDArray[np.uint8]  # (rows, sensors): `BATTERY_GOOD` and so on


class StepStage(Stage):
    def __init__(self, site: Site, quiet_s: float) -> None:
        """A silence is stepped through for `quiet_s`, by when nothing can change any more; the rest is skipped."""
        step_s = site.timing.step_s
        lateness_s = site.timing.lateness_s
        max_late_us = round(site.timing.max_late_s * US_PER_S)
        visit_us = round(site.health.visit_every_days * 86400 * US_PER_S)
        self._timing = _Timing(
            round(step_s * US_PER_S), round(lateness_s * US_PER_S), math.ceil(quiet_s / step_s), max_late_us, visit_us
        )
        self._stale_us = np.array([round(each.stale_s * US_PER_S) for each in site.sensors.values()], np.int64)
        self.depth = math.ceil(lateness_s / step_s) + 2
        self.grid = (step_s, lateness_s, site.timing.clock)  # Under another, the open steps are not the same.

        sensors = sensor_axis(site.sensors)
        no_clock = np.array((NEVER, NEVER, 0, NEVER, NEVER, NEVER), _CLOCK)
        no_samples = np.full(len(sensors), np.array((NEVER, np.nan, 0), _SAMPLE))
        no_motes = np.full(len(sensors), np.array((NEVER, -1, 0, -1, NEVER, NO_END, *[np.nan] * 4), _MOTE))
        on_grid = partial(Remembered, valid_for=self.grid)
        self.memory = {
            "clock": on_grid(no_clock, in_steps=("open", "filled", "heard"), in_us=("began_us", "newest_us")),
            "ring": on_grid(np.tile(no_samples, (self.depth, 1)), (range(self.depth), sensors), in_us=("time_us",)),
            "held": on_grid(no_samples, (sensors,), in_us=("time_us",)),
            "mote": on_grid(no_motes, (sensors,), in_us=("time_us", "battery_from_us", "battery_end_us")),
            "lag": on_grid(np.full(len(sensors), np.array((0, NEVER), _LAG)), (sensors,), in_us=("since_us",)),
        }

    def clocks(self, state: State) -> Clocks:
        clock = state["clock"]
        return Clocks(clock["newest_us"], clock["newest_wall_us"], clock["open"], clock["filled"])

    def motes(self, state: State, owners: Any) -> Motes:
        return Motes(*(state["mote"][name][owners] for name in Motes._fields))

    def start_at(self, state: State, owners: NDArray[np.int32], wall_us: int) -> None:
        """Give these installations, which have never been heard, the wall clock's time."""
        step = wall_us // self._timing.step_us
        state["clock"][owners] = (wall_us, wall_us, wall_us, step, step, step)

    def carry_time(self, state: State, owners: NDArray[np.intp], was: Clocks) -> None:
        """After a change of grid. Otherwise the first reading to come, perhaps a late one, would take time back."""
        is_known = was.newest_us != NEVER
        owners = owners[is_known]
        clock = state["clock"]
        clock["began_us"][owners] = clock["newest_us"][owners] = was.newest_us[is_known]
        clock["newest_wall_us"][owners] = was.newest_wall_us[is_known]
        for name in ("open", "filled", "heard"):
            clock[name][owners] = was.newest_us[is_known] // self._timing.step_us + 1

    def limit_wall_clock(self, state: State, owner: int, wall_us: int) -> None:
        """The wall clock was set back: no reading can have come later than it now says."""
        clock = state["clock"][owner]
        clock["newest_wall_us"] = min(clock["newest_wall_us"], wall_us)

    def take(
        self, owner: NDArray[np.int32], readings: Readings, state: State, fates: Fates | None = None
    ) -> Iterator[Rows]:
        """Take readings that are grouped by installation, give the steps that they close, and fill in `fates`.

        Without `fates` no reading is handed back, so any stale one is overdue.
        """
        timing = self._timing if fates else self._timing._replace(max_late_us=0)
        columns = (
            *(owner, readings.tag, readings.time_us, readings.value, readings.quality, readings.received_us),
            *(readings.seq, readings.battery_pct, readings.rssi_dbm, readings.hops, *(fates or Fates.of(len(owner)))),
        )
        done = 0
        while done < len(owner):
            out = self._empty_rows()
            done, count = _take(columns, done, timing, self._stale_us, _memory(state), out)
            if count:
                yield _rows(out, count)

    def close(self, owners: NDArray[np.int32], until: NDArray[np.int64], state: State) -> Iterator[Rows]:
        """Close each installation's steps before `until`, though no reading does."""
        done = 0
        while done < len(owners):
            out = self._empty_rows()
            done, count = _close_each(owners, until, done, self._timing, self._stale_us, _memory(state), out)
            if count:
                yield _rows(out, count)

    def _empty_rows(self) -> Arrays:
        grid = (_BLOCK_ROWS, len(self._stale_us))
        by_row = (np.empty(_BLOCK_ROWS, kind) for kind in (np.int32, np.int64, _ROW))
        return (*by_row, *(np.empty(grid, kind) for kind in (np.float64, np.bool_, np.bool_, np.uint8, np.uint8)))


def _memory(state: State) -> Arrays:
    return state["clock"], state["ring"], state["held"], state["mote"], state["lag"]


def _rows(out: Arrays, count: int) -> Rows:
    owner, step, facts, value, fresh, current, silence, battery = (array[:count] for array in out)
    return Rows(Block(owner, step, value, fresh, current), silence, facts, battery)


@kernel
def _take(
    columns: Arrays, start: int, timing: _Timing, stale_us: NDArray[np.int64], memory: Arrays, out: Arrays
) -> tuple[int, Any]:
    """Returns how many readings are done and how many rows are written. It stops early when `out` is full."""
    owner, sensor, time_us, value, quality, received_us, seq, battery_pct, rssi_dbm, hops, fate, late = columns
    clocks, ring, _, motes, lags = memory
    count = np.int64(0)
    for at in range(start, len(owner)):
        who = owner[at]
        when_us = time_us[at]
        clock = clocks[who]
        mote = motes[who, sensor[at]]
        step = -(-when_us // timing.step_us)
        if clock["newest_us"] == NEVER:
            clock["began_us"] = when_us
            clock["open"] = step
            clock["filled"] = step
            clock["heard"] = step
        if when_us > clock["newest_us"]:
            until = -(-(when_us - timing.lateness_us) // timing.step_us)
            if clock["open"] < until:
                count = _close(who, until, until, at, timing, stale_us, memory, out, count)
                if clock["open"] < until:
                    return at, count
            clock["newest_us"] = when_us
            clock["newest_wall_us"] = received_us[at]

        before_us = mote["time_us"]
        is_newest = when_us > before_us
        _note_mote(mote, when_us, seq[at], battery_pct[at])
        if is_newest:
            mote["time_us"] = when_us
            mote["value"] = value[at]
            mote["rssi_dbm"] = rssi_dbm[at]
            mote["hops"] = hops[at]
        counts = True
        open_us = clock["open"] * timing.step_us
        stale_before_us = open_us - max(stale_us[sensor[at]], timing.step_us - 1)
        if step < clock["open"]:
            counts = is_newest
            if when_us < stale_before_us:
                now_us = clock["newest_us"] + max(0, received_us[at] - clock["newest_wall_us"])  # Also in a silence.
                counts |= when_us < before_us < max(stale_before_us, now_us - stale_us[sensor[at]] - timing.lateness_us)
                is_steady = _is_steady(lags[who, sensor[at]], now_us, when_us, stale_us[sensor[at]])
                if when_us < open_us - timing.max_late_us:
                    fate[at] = TOO_OLD
                elif counts and is_steady:
                    fate[at] = OVERDUE
                else:
                    counts = False
            if not counts and fate[at] == COUNTED and when_us != before_us:
                fate[at] = LATE
            if fate[at] != COUNTED:
                until_us = open_us if fate[at] == TOO_OLD else NO_END if is_newest else before_us
                _hand_back(late[at], (when_us, until_us, received_us[at]), value[at], sensor[at], quality[at])
        if counts:
            own_from_us = (min(step, clock["open"]) - 1) * timing.step_us
            step = max(step, clock["open"])
            clock["filled"] = max(clock["filled"], step)
            slot = ring[who, step % ring.shape[1], sensor[at]]
            if stale_before_us <= slot["time_us"] <= own_from_us:
                fate[at] = DISPLACED
                times_us = (slot["time_us"], when_us, received_us[at])
                _hand_back(late[at], times_us, slot["value"], sensor[at], slot["quality"])
            if when_us >= slot["time_us"]:
                # A repeat stands for the sample before it, which is still new if it came in this step.
                keeps = quality[at] == _REPEATED and slot["time_us"] != NEVER and slot["value"] == value[at]
                slot["quality"] = 0 if keeps and slot["quality"] == 0 else quality[at]
                slot["time_us"] = when_us
                slot["value"] = value[at]
    return len(owner), count


@part
def _hand_back(late: Any, times_us: tuple[int, int, int], value: float, sensor: int, quality: int) -> None:
    late["time_us"], late["until_us"], late["received_us"] = times_us
    late["value"] = value
    late["sensor"] = sensor
    late["quality"] = quality


@part
def _is_steady(lag: Any, now_us: int, when_us: int, stale_us: int) -> Any:
    """A slow clock stays the same way behind. A backlog catches up, or runs backwards."""
    jitter_us = max(_LEAST_JITTER_US, stale_us // 4)
    if not NEVER < lag["since_us"] <= now_us or abs(now_us - when_us - lag["lag_us"]) > jitter_us:
        lag["lag_us"] = now_us - when_us
        lag["since_us"] = now_us
    return now_us - lag["since_us"] >= 2 * jitter_us


@part
def _note_mote(mote: Any, when_us: int, seq: int, battery_pct: float) -> None:
    if when_us <= mote["time_us"]:
        if 0 <= seq < mote["seq"] and mote["missed"] > 0:
            mote["missed"] -= 1  # It was overtaken, not lost.
        return
    if seq >= 0:
        if 0 <= mote["seq"] < seq:
            mote["missed"] += min(seq - mote["seq"] - 1, 2**31)
        mote["seq"] = seq
    if battery_pct >= 0:
        if not battery_pct < mote["battery_pct"] + NEW_BATTERY_PCT:
            mote["battery_from_us"] = when_us
            mote["battery_from_pct"] = battery_pct
        mote["battery_pct"] = battery_pct
        fall_pct = mote["battery_from_pct"] - battery_pct
        span_us = when_us - mote["battery_from_us"]
        if fall_pct >= MIN_FALL_PCT and span_us >= MIN_SPAN_US:
            mote["battery_end_us"] = when_us + np.int64(min(span_us * battery_pct / fall_pct, 1e17))
        else:
            mote["battery_end_us"] = when_us if battery_pct <= FLAT_PCT else NO_END


@kernel
def _close_each(
    owners: NDArray[np.int32],
    until: NDArray[np.int64],
    start: int,
    timing: _Timing,
    stale_us: NDArray[np.int64],
    memory: Arrays,
    out: Arrays,
) -> tuple[int, Any]:
    count = np.int64(0)
    for at in range(start, len(owners)):
        count = _close(owners[at], until[at], until[at] - 1, at, timing, stale_us, memory, out, count)
        if memory[0][owners[at]]["open"] < until[at]:
            return at, count
    return len(owners), count


@part
def _close(
    who: int,
    until: int,
    skip_to: int,
    cause: int,
    timing: _Timing,
    stale_us: NDArray[np.int64],
    memory: Arrays,
    out: Arrays,
    row: Any,
) -> Any:
    clocks, ring, helds, motes, _ = memory
    owner, steps, facts, value, fresh, current, silence, battery = out
    clock = clocks[who]
    while clock["open"] < until and row < len(owner):
        step = clock["open"]
        if clock["filled"] + timing.quiet_steps < step < skip_to:
            clock["open"] = skip_to
            continue
        now_us = step * timing.step_us
        depth = step % ring.shape[1]
        age_us = now_us - clock["began_us"]
        battery_end_us = NO_END
        battery_sensor = 0
        for sensor in range(len(stale_us)):
            slot = ring[who, depth, sensor]
            held = helds[who, sensor]
            is_new = False
            stale_before_us = now_us - max(stale_us[sensor], timing.step_us - 1)
            if slot["time_us"] != NEVER:
                clock["heard"] = step
                if (
                    slot["time_us"] >= held["time_us"]
                    or held["time_us"] < stale_before_us
                    or held["quality"] == _OVERDUE
                ):
                    is_new = slot["quality"] != _REPEATED or slot["value"] != held["value"]
                    held["time_us"] = slot["time_us"]
                    held["value"] = slot["value"]
                    held["quality"] = slot["quality"]
                    if held["time_us"] < stale_before_us and held["quality"] != _BAD:
                        held["time_us"] = now_us
                        held["quality"] = _OVERDUE
                elif slot["time_us"] < stale_before_us and held["quality"] != _BAD:
                    # Overdue, from a silence that a backlog now fills. What is held is older, and clears nothing.
                    held["quality"] = _HISTORICAL
                slot["time_us"] = NEVER
            if held["time_us"] == NEVER:
                why = NEVER_HEARD if age_us > stale_us[sensor] else AWAITED
            elif held["quality"] == _BAD:
                why = BAD_QUALITY
            else:
                why = STALE if held["time_us"] < stale_before_us or held["quality"] == _OVERDUE else OK
            has_value = held["time_us"] >= stale_before_us and why != BAD_QUALITY
            silence[row, sensor] = why
            value[row, sensor] = held["value"] if has_value else np.nan
            fresh[row, sensor] = is_new and has_value
            current[row, sensor] = why == OK and held["quality"] != _HISTORICAL
            left_us = motes[who, sensor]["battery_end_us"] - now_us
            is_good = left_us > timing.visit_us + timing.visit_us // 2
            battery[row, sensor] = (
                BATTERY_GOOD if is_good else BATTERY_DUE if left_us < timing.visit_us else BATTERY_DOUBTFUL
            )
            if motes[who, sensor]["battery_end_us"] < battery_end_us:
                battery_end_us = motes[who, sensor]["battery_end_us"]
                battery_sensor = sensor
        owner[row] = who
        steps[row] = step
        fact = facts[row]
        fact["cause"] = cause
        fact["age_us"] = age_us
        fact["silent_us"] = (step - clock["heard"]) * timing.step_us
        fact["battery_end_us"] = battery_end_us
        fact["battery_sensor"] = battery_sensor
        clock["open"] = step + 1
        row += 1
    return row
