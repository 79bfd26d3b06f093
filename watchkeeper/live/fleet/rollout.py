"""A fleet whose workers run different releases, as during an upgrade.

A worker's first record in a partition's journal is in its own format, and a worker of an earlier release refuses that
partition from then on. That is safe, but the earlier worker still takes the partition for a part of its share. So
the later workers keep every upgraded partition among themselves. Once they have all, the streams are marked, and an
earlier release no longer starts.
"""

import logging
from collections.abc import Mapping

from watchkeeper.live.fleet.assignment import plan, plan_during_upgrade
from watchkeeper.live.fleet.jetstream import VERSION, JetStream
from watchkeeper.live.fleet.layout import JOURNAL, mark_format
from watchkeeper.live.fleet.reports import WorkerReport

log = logging.getLogger(__name__)


class Rollout:
    def __init__(self, partitions: int) -> None:
        self._partitions = partitions
        self._upgraded: set[int] = set()
        self._earlier: list[str] = []
        self._is_marked = False

    def shares(self, reports: Mapping[str, WorkerReport]) -> dict[str, list[int]]:
        return plan_during_upgrade(self._partitions, _held(reports), _earlier(reports), self._upgraded)

    async def follow(self, jetstream: JetStream, reports: Mapping[str, WorkerReport]) -> None:
        earlier = _earlier(reports)
        if earlier and earlier != self._earlier:
            log.info("Still to be upgraded: %s", ", ".join(earlier))
        self._earlier = earlier
        for report in reports.values():
            if report.version >= VERSION:
                self._upgraded.update(report.idle_s)  # It has committed to these.

        # A later worker that has died leaves no report, so the journal is asked.
        shares = plan(self._partitions, _held(reports)) if earlier else {}
        for name in earlier:
            for number in set(shares[name]) - self._upgraded - reports[name].idle_s.keys():
                last = await jetstream.last(JOURNAL.name, JOURNAL.subject(number))
                if last and last.version == VERSION:
                    self._upgraded.add(number)
        if not self._is_marked and not earlier and len(self._upgraded) == self._partitions:
            await mark_format(jetstream, VERSION)
            self._is_marked = True


def _held(reports: Mapping[str, WorkerReport]) -> dict[str, list[int]]:
    return {name: report.held for name, report in reports.items()}


def _earlier(reports: Mapping[str, WorkerReport]) -> list[str]:
    return sorted(name for name, report in reports.items() if report.version < VERSION)
