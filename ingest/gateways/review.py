"""Mistakes in a mapping that show in the site file, before any message has come."""

import re
from collections.abc import Iterator

from ingest.errors import suggest
from ingest.gateways.declared import Declared
from ingest.gateways.gateway import Translation
from ingest.gateways.paths import Path
from ingest.gateways.patterns import TopicPattern, placeholders
from ingest.gateways.spec import FIELD, GatewaySpec, JsonSpec
from ingest.payload import installation_of

_PATH_KEYS = ("each", "when", "time", "sent", "quality", "unit", "seq", "battery_pct", "battery_v", "rssi_dbm", "hops")
_VOLTS = re.compile(r"(?i:volt|[_.]m?v$|^v_?bat)|[a-z]m?V$")


def review(spec: GatewaySpec, declared: Declared) -> Iterator[str]:
    if not placeholders(spec.installation) and not declared.is_installation(spec.installation):
        yield f"its installation {spec.installation!r} is not among `installations`, so it can give no reading"
    if spec.only_listed and not spec.tags:
        yield "`only_listed` with no `tags` ignores every value"
    if isinstance(spec, JsonSpec):
        yield from _review_names(spec, declared)
        yield from _review_paths(spec)
        topic = TopicPattern(spec.topic).filter
        if installation_of(topic):
            yield f"{topic} is the standard topic, which takes only the standard payload, so this mapping never runs"
        if topic != topic.strip():
            yield f"its topic {topic!r} begins or ends with a space"
        if not spec.good:
            yield "`good` is empty, so every reading with a quality is bad"


def _review_names(spec: JsonSpec, declared: Declared) -> Iterator[str]:
    translation = Translation(spec, declared)
    names = [spec.mote] if spec.mote else list(spec.values)
    for name in (name for name in names if not placeholders(name)):
        if (target := translation.target(name)) is None:
            yield f"{name!r} is not in `tags`, so `only_listed` ignores it"
        elif not translation.is_sensor(target):
            yield f"{name!r} is not a sensor, so it can give no reading; {suggest(name, declared.units or ())}"
    patterns = [".*".join(map(re.escape, re.split(r"\{[^{}]+\}", name))) for name in names]
    for listed in spec.tags:
        if not any(re.fullmatch(pattern, listed, re.DOTALL) for pattern in patterns):
            yield f"`tags` lists {listed!r}, which no name in `values` can match"


def _review_paths(spec: JsonSpec) -> Iterator[str]:
    paths = [getattr(spec, key) for key in _PATH_KEYS]
    for name, own in spec.value_mappings.items():
        paths += [own.path, own.time, own.quality, own.unit]
        if own.path.endswith(".*") and FIELD not in name:
            yield f"{own.path} gives several values; put {FIELD} in the name {name!r} to tell them apart"
    for text in dict.fromkeys(filter(None, paths)):
        if flaw := Path(text).flaw:
            yield f"{text} is not JMESPath ({flaw}), so it matches only a key that is spelt so"
    if spec.battery_pct and _VOLTS.search(spec.battery_pct):
        yield f"`battery_pct` reads {spec.battery_pct}, which looks like volts; use `battery_v` and `battery_range_v`"
