"""Checks on the cluster itself: its free storage, and the flow of readings into our stream."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.layout import READINGS
from watchkeeper.live.statistics import PipelineStatistics

_EVERY_S = 1.0
_SILENT_S = 3.0  # A working source has a heartbeat every second.
_MAX_BACKOFF_S = 60.0

log = logging.getLogger(__name__)


class ClusterHealth:
    def __init__(self, statistics: PipelineStatistics, is_responsible: Callable[[], bool]) -> None:
        """Only a responsible worker restarts stalled sources. One is enough, and two do no harm."""
        self.filling: list[str] | None = None  # The reasons for `disk-filling`, once they are known.
        self._statistics = statistics
        self._is_responsible = is_responsible
        self._backoff_s = _SILENT_S
        self._restart_at_s = 0.0

    async def run(self, jetstream: JetStream, input_life: str) -> None:
        """Returns if the input stream is gone or was made anew, as when the cluster comes back empty."""
        while True:
            with suppress(OSError):
                await self._measure_storage(jetstream)  # It fails, too, while the cluster has no leader.
                stream = await jetstream.api(f"STREAM.INFO.{READINGS.name}", retry=False)
                if stream.get("created") != input_life:
                    return
                if self._is_responsible():
                    await self._restart_stalled_sources(jetstream, stream)
            await asyncio.sleep(_EVERY_S)

    async def _measure_storage(self, jetstream: JetStream) -> None:
        account = await jetstream.api("INFO", retry=False)
        statistics = self._statistics
        limit_bytes = account["limits"]["max_storage"]
        statistics.store_bytes = account["storage"]
        statistics.disk_free_bytes = max(0, limit_bytes - statistics.store_bytes)
        free_mb = statistics.disk_free_bytes / 1e6
        words = f"JetStream has {free_mb:,.0f} MB left of its account's limit. When it is full, evaluation stops."
        self.filling = [words] if limit_bytes > 0 and statistics.filling_disk() else []

    async def _restart_stalled_sources(self, jetstream: JetStream, stream: dict[str, Any]) -> None:
        """If a request of NATS's own is lost in an election, it waits 40 s to try again. A new leader tries at once."""
        if all(0 <= source["active"] < _SILENT_S * 1e9 for source in stream.get("sources", ())):
            self._backoff_s = _SILENT_S
        elif stream["config"]["num_replicas"] > 1 and time.monotonic() >= self._restart_at_s:
            log.warning("Readings are waiting inside NATS; asking for another leader of %s", READINGS.name)
            self._restart_at_s = time.monotonic() + self._backoff_s
            self._backoff_s = min(2 * self._backoff_s, _MAX_BACKOFF_S)
            await jetstream.api(f"STREAM.LEADER.STEPDOWN.{READINGS.name}", retry=False)
