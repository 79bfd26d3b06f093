"""Baselines from a healthy log, by the same steps, screening and fit that a live run uses."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import yaml

from inference.indicators import Baseline, Baselines
from inference.indicators.departure import Departure, Residual
from inference.indicators.leak.spec import Leak
from ingest.errors import InputError
from ingest.reading import Readings
from watchkeeper.core.monitor import Monitor
from watchkeeper.site.schema import Site

_LEAST_S = 300  # A normal from less is no better than the one that a new monitor starts with.
_FIGURES = 9  # Slopes on conditions that move together cancel, so they need more than a measurement has.


@dataclass(frozen=True, slots=True)
class Learned:
    baselines: Baselines
    unlearned: list[tuple[str, str]]  # The indicators and tags with too few usable readings.
    set_aside: Counter[str]


def end_to_end(logs: Iterable[Iterable[Readings]], gap_us: int) -> Iterator[Readings]:
    """Several logs as one. Each is moved in time to follow the last, so they may overlap or come in any order."""
    end_us = None
    for log in logs:
        shift_us = None
        for batch in filter(len, log):
            if shift_us is None:
                shift_us = 0 if end_us is None else end_us + gap_us - int(batch.time_us.min())
            end_us = int(batch.time_us.max()) + shift_us
            yield replace(batch, time_us=batch.time_us + shift_us)


def learn_baselines(batches: Iterable[Readings], site: Site) -> Learned:
    """What is normal for the site's `departure` and `leak` indicators, from the whole of one installation's log."""
    learners = {
        name: spec.model_copy(update={"baseline": None, "learn_s": None})
        for name, spec in site.indicators.items()
        if isinstance(spec, Departure)
    }
    leaks = {name: spec for name, spec in site.indicators.items() if isinstance(spec, Leak)}
    if not (learners or leaks):
        raise InputError("the site has no indicator of `kind: departure` or `kind: leak`, so there is nothing to learn")
    monitor = Monitor(site.model_copy(update={"indicators": site.indicators | learners, "baselines": Baselines()}))
    heard: set[str] = set()
    set_aside: Counter[str] = Counter()
    for batch in batches:
        admitted, rejects = monitor.admit(batch)
        heard |= {admitted.installations[index] for index in set(admitted.installation.tolist())}
        if len(heard) > 1:
            names = " and ".join(sorted(heard)[:2])
            raise InputError(f"the log has both {names}; baselines are learned from one installation's readings")
        for reject in rejects + monitor.feed(admitted).rejects:
            set_aside[reject.reason] += reject.readings
    monitor.finish()

    stage = monitor.assessor.evidence
    state = monitor.roster.real[stage]
    learned = {}
    normals = {}
    for owner in (monitor.roster.index[installation] for installation in heard):
        if learners:
            learned = cast(Residual, stage.extractors[Departure]).learned(state, owner)
        if stage.leak:
            normals = {tag: it for tag, it in stage.leak.stored(state, owner).items() if it.learned_s >= _LEAST_S}
    if not (learned or normals):
        causes = "".join(f"; {count:,} were set aside as {reason}" for reason, count in set_aside.items())
        raise InputError(
            f"the log has too few usable readings of {', '.join([*leaks, *learners])} to learn from{causes}"
        )
    indicators: dict[str, dict[str, Baseline]] = {}
    for column, baseline in learned.items():
        name, tag = stage.columns[column]
        indicators.setdefault(name, {})[tag] = baseline
    unlearned = [
        (name, tag) for name in learners for tag in learners[name].sensors if tag not in indicators.get(name, {})
    ]
    unlearned += [(name, tag) for name, spec in leaks.items() for tag in spec.channels if tag not in normals]
    return Learned(Baselines(indicators=indicators, normals=normals), unlearned, set_aside)


def baselines_text(baselines: Baselines) -> str:
    heading = (
        "# Written by `watchkeeper learn`. Name this file under `baselines` in the site file.\n"
        "# Learn again after changing an indicator's `sensors`, `given` or `memory_s`.\n"
    )
    data = rounded(baselines.model_dump(mode="json"))
    return heading + yaml.dump(
        data, Dumper=QuotingDumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=120
    )


class QuotingDumper(yaml.SafeDumper):
    """Quotes a tag such as `1e5`, which our reader takes for a number and YAML 1.1 does not."""

    def choose_scalar_style(self) -> str:
        event: Any = self.event
        is_doubtful = event.tag.endswith(":str") and not event.value[:1].isalpha()
        return '"' if is_doubtful else super().choose_scalar_style()


def rounded(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: rounded(each) for key, each in data.items() if each != {}}
    if isinstance(data, list):
        return [rounded(each) for each in data]
    return float(f"{data:.{_FIGURES}g}") if isinstance(data, float) else data
