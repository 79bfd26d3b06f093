"""A stretch of the journal as a list of inputs, and feeding them to a monitor."""

from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from alerting.event import AlarmEvent
from inference.memory import NEVER
from ingest.reading import Readings
from ingest.times import US_PER_S
from watchkeeper.core import checkpoint
from watchkeeper.core.control_records import ControlRecord, apply_record
from watchkeeper.core.monitor import Monitor
from watchkeeper.core.review.excerpt import Stretch

Input = Readings | ControlRecord
_LONGEST_STRIDE_US = 300 * US_PER_S  # The timestamp guard holds back no reading that is less far ahead.


def inputs_of(stretch: Stretch, cuts: Iterable[int] = ()) -> Iterator[Input]:
    """The readings are cut at each record, and after each number of them in `cuts`."""
    places: list[tuple[int, ControlRecord | None]] = [*stretch.records, (len(stretch.readings), None)]
    places += [(cut, None) for cut in cuts]
    done = 0
    for offset, record in sorted(places, key=lambda place: place[0]):
        if offset > done:
            yield stretch.readings.take(slice(done, offset))
            done = offset
        if record:
            yield record


def joined(inputs: Iterable[Input]) -> Iterator[Input]:
    """With neighbouring readings as one batch, which is quicker and gives the same."""
    for are_readings, group in groupby(inputs, lambda each: isinstance(each, Readings)):
        if are_readings:
            yield Readings.concatenate([each for each in group if isinstance(each, Readings)])
        else:
            yield from group


def give(monitor: Monitor, given: Input) -> list[AlarmEvent]:
    return (monitor.feed(given) if isinstance(given, Readings) else apply_record(monitor, given)).events


def catch_up(monitor: Monitor, stretch: Stretch) -> Monitor:
    """The monitor at the end of a stretch whose steps are not wanted.

    While any installation is silent, the journal has every clock mark, and they would cut this one's readings into
    tiny batches. A mark does nothing to an installation that is reporting, has no late readings and has no timer
    due. So those marks are first left out. If that turns out not to hold, the stretch is done again with them all.
    """
    needed = _needed_records(monitor, stretch)
    if len(needed) < len(stretch.records) and not _has_late_readings(monitor):
        saved = checkpoint.save(monitor)
        if not any(
            give(monitor, each) or _has_late_readings(monitor) for each in inputs_of(stretch._replace(records=needed))
        ):
            return monitor
        monitor = checkpoint.restore(monitor.site, saved)
    for each in inputs_of(stretch):
        give(monitor, each)
    return monitor


def _needed_records(monitor: Monitor, stretch: Stretch) -> list[tuple[int, ControlRecord]]:
    """The marks that came in a silence, and the last, at which a timer that was due makes its event."""
    readings = stretch.readings
    records = stretch.records
    clocks = monitor.clocks
    timing = monitor.site.timing
    if len(monitor.held) or clocks.newest_us[0] == NEVER or any(record[0] != "mark" for _, record in records):
        return records
    time_us = np.minimum(readings.time_us, readings.received_us) if timing.clock == "wall" else readings.time_us
    newest_us = np.maximum.accumulate(np.append(clocks.newest_us[0], time_us))
    strides_us = np.diff(newest_us, prepend=newest_us[0])
    moved_by = np.maximum.accumulate(np.where(strides_us > 0, np.arange(len(newest_us)), 0))
    heard_us = np.append(clocks.newest_wall_us[0], readings.received_us)[moved_by]
    marks_us = np.array([record[1] for _, record in records], np.int64)
    quiet_us = marks_us - heard_us[[offset for offset, _ in records]]
    if strides_us.max() > _LONGEST_STRIDE_US or (np.diff(marks_us) < 0).any() or not readings.received_us.all():
        return records
    is_needed = np.abs(quiet_us) > (timing.lateness_s + timing.step_s) * US_PER_S
    is_needed[-1:] = True
    return [record for record, needed in zip(records, is_needed.tolist(), strict=True) if needed]


def _has_late_readings(monitor: Monitor) -> bool:
    header, _ = monitor.late.dump()
    return bool(header["backlogs"] or header["lost"])
