"""The whole fleet, judged and put in order once for all who ask.

Every open console asks once a second, and the work is done on the loop that assesses the readings. So a large
fleet's answer is reused for a second, and its viewers cost much the same however many they are.
"""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass

from alerting.status import InstallationSummary
from watchkeeper.core.back_end import BackEnd
from watchkeeper.web.verdict import Judge, Verdict, worst_first

_MAX_AGE_S = 1
_CHEAP_INSTALLATIONS = 100


@dataclass(frozen=True, slots=True)
class FleetRow:
    verdict: Verdict
    summary: InstallationSummary


class FleetCache:
    def __init__(self, back_end: BackEnd, judge: Callable[[], Judge]) -> None:
        self._back_end = back_end
        self._judge = judge
        self._lock = asyncio.Lock()
        self._rows: list[FleetRow] = []
        self._good_until_s = self._invalidated_s = 0.0

    async def rows(self) -> list[FleetRow]:
        """Worst first, the monitor's own among them."""
        if len(self._rows) <= _CHEAP_INSTALLATIONS:
            return await self._refresh()
        async with self._lock:
            return self._rows if time.monotonic() < self._good_until_s else await self._refresh()

    def invalidate(self) -> None:
        """After an act, which its author expects to see at once."""
        self._good_until_s = self._invalidated_s = time.monotonic()

    async def _refresh(self) -> list[FleetRow]:
        began_s = time.monotonic()
        summaries = await self._back_end.fleet()
        judge = self._judge()
        rows = [FleetRow(judge.verdict(each), each) for each in summaries]
        self._rows = sorted(rows, key=lambda row: worst_first(row.verdict, row.summary))
        if began_s > self._invalidated_s:
            self._good_until_s = time.monotonic() + _MAX_AGE_S
        return self._rows
