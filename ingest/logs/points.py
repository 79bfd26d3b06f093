"""InfluxDB's points, which have a measurement, tags and fields, as readings. One reading is one field of one point."""

from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from ingest.errors import InputError, suggest
from ingest.logs import column_names as called
from ingest.logs.collector import Collector
from ingest.logs.series import Series
from ingest.logs.time_column import NO_TIME
from ingest.reading import Quality
from ingest.tables.arrays import pick, texts_of
from ingest.tables.numbers import spelled_plainly
from ingest.tables.words import keyword, name_in

OWN_READINGS = "watchkeeper_reading"  # What the `influxdb` output writes, with qualities as numbers.
_OWN_QUALITIES = {f"{each.value}{zero}": each.name.lower() for each in Quality for zero in ("", ".0")}
_BLOCK_READINGS = 20_000
_MAX_REMEMBERED = 20_000

Tags = tuple[tuple[str, str], ...]  # The measurement is among them, as `_measurement`.


class _Identity(NamedTuple):
    series: int
    installation: int
    unit: int
    quality: str


class PointReader:
    def __init__(self, collector: Collector) -> None:
        self.zone = ""
        self._collector = collector
        self._tag_from = [name.strip() for name in (collector.options.tag_from or "").split(",") if name.strip()]
        self._keys_met = {"_field"}
        self._identities: dict[tuple[Tags, str], _Identity] = {}
        self._readings: list[tuple[int, str, str, str, int, int, int]] = []

    def add(self, line: int, tags: Tags, fields: Mapping[str, str], time: str) -> None:
        if "quality" in fields and ("_measurement", OWN_READINGS) in tags:
            fields = {"value": "", **fields, "quality": _OWN_QUALITIES.get(fields["quality"], fields["quality"])}
        # Beside a field `value`, a field `quality` describes it and is no sensor.
        quality = fields.get("quality", "") if "value" in fields else ""
        for field, value in fields.items():
            if field != "quality" or not quality:
                found = self._identities.get((tags, field)) or self._identify(tags, field)
                self._readings.append((line, time, spelled_plainly(value), quality or found.quality, *found[:3]))
        if len(self._readings) >= _BLOCK_READINGS:
            self.flush()

    def flush(self) -> None:
        if not self._readings:
            return
        collector = self._collector
        ledger = self._collector.ledger
        line, times, values, marks, *numbers = zip(*self._readings, strict=True)
        self._readings = []
        lines = np.array(line, np.int64)
        series, installation, unit = np.array(numbers, np.int32)
        time_us = collector.times.read(texts_of(times), lines, series, self.zone)
        usable = time_us != NO_TIME
        for number, time in {line[at]: times[at] for at in np.flatnonzero(~usable).tolist()}.items():
            ledger.set_row_aside("bad-time", number, collector.times.why_not(time))
        ledger.rows_read += len(np.unique(lines[usable]))
        collector.add_texts(
            lines[usable],
            pick(texts_of(values), usable),
            series[usable],
            time_us=time_us[usable],
            installation=installation[usable],
            unit=unit[usable],
            quality=collector.qualities.read(pick(texts_of(marks), usable), lines[usable]),
        )

    def finish(self) -> None:
        self.flush()
        if self._identities and (missing := [name for name in self._tag_from if name not in self._keys_met]):
            advice = suggest(missing[0], sorted(self._keys_met))
            raise InputError(f"{self._collector.name}: --tag-from names {missing[0]!r}, which no point has; {advice}")

    def _identify(self, tags: Tags, field: str) -> _Identity:
        labels = {key: name_in(value) for key, value in sorted(tags)}
        self._keys_met.update(labels)
        if labels.get("_measurement") == OWN_READINGS:  # The output percent-encodes what line protocol cannot hold.
            labels = {key: unquote(value) for key, value in labels.items()}

        def take(words: list[str]) -> str:
            by_word = {keyword(key): key for key in labels if key not in self._tag_from}
            return next((labels.pop(by_word[word]) for word in words if word in by_word), "")

        installation = take(called.INSTALLATION)
        unit = take(called.UNIT)
        quality = take(["quality"])
        is_value = keyword(field) in called.VALUE
        if self._tag_from:
            parts = [name_in(field) if key == "_field" else labels.get(key, "") for key in self._tag_from]
            labels = {}
        else:
            parts = [take(called.SENSOR) or (labels.pop("_measurement", "") if is_value else "")]
        if not (is_value and any(parts)) and "_field" not in self._tag_from:
            parts.append(name_in(field))
        collector = self._collector
        series = collector.series(Series(".".join(filter(None, parts)) or "value", tuple(labels.items()), not is_value))
        if len(self._identities) >= _MAX_REMEMBERED:
            self._identities.clear()
        found = _Identity(series, collector.installation(installation), collector.units.number(unit), quality)
        self._identities[tags, field] = found
        return found
