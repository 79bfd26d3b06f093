"""Whether a fleet of three servers and three workers on this machine keeps up with N installations in real time.

The lag is the number of messages that are due and not yet committed, wherever they wait, divided by the rate at which
they are sent. The run has these phases, in multiples of the time between checkpoints:

    0.2 to 0.8    steady      CPU is measured
    0.8 to 1.8    checkpoint  every partition writes one
    1.8 to 2.5    takeover    a worker is killed shortly before its next, when its successors have the most to replay
"""

import asyncio
import os
import statistics
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import httpx

from benchmarks.fleet_gateways import Gateways
from ingest.mqtt import BrokerSettings
from ingest.times import US_PER_S, now_us, parse_time
from tests.servers.monitor import MonitorProcess, write_site
from tests.servers.nats import Cluster
from tests.servers.process import Server, wait_until
from watchkeeper.live.fleet.jetstream import JetStream, connect
from watchkeeper.live.fleet.layout import CHECKPOINTS, HISTORY
from watchkeeper.live.serving import beside
from watchkeeper.store.entry import JournalEntry

_MAX_LAG_S = 2  # As the median of a phase's last samples.
_LAST_SAMPLES = 10
_FRAMING_BYTES = 200  # A stored message's subject, headers and framing.
_SIGNS_OF_OVERLOAD = ("Lost partition", "is not evaluated", "coverage-lost", "installation-silent")
# Left to itself, a partition writes a checkpoint every 4 to 6 minutes, which would make the run three times as long.
_WORKER = """\
from watchkeeper.cli.app import main
from watchkeeper.live.fleet import shard
assert shard.SEAL_AGE_US
shard.SEAL_AGE_US = {}
main()
"""


class _Usage(NamedTuple):
    time_s: float
    messages: int
    readings: int
    workers_s: float  # Of CPU, as are the next two.
    servers_s: float
    gateways_s: float


def load(folder: Path, installations: int = 1000, period_s: int = 1, checkpoint_s: int = 100) -> bool:
    with ExitStack() as stack:
        cluster = stack.enter_context(Cluster(folder))
        timing = {"lateness_s": 2 * period_s}
        site = write_site(
            folder, installations=["rig-*"], max_installations=installations, timing=timing, broker=cluster.broker
        )
        workers = [MonitorProcess(folder / name, cluster.url, site=site) for name in "abc"]
        for worker in workers:
            worker.command[1:3] = ["-c", _WORKER.format(checkpoint_s * US_PER_S)]
            stack.enter_context(worker)
        wait_until(lambda: workers[-1].log.count("Took partition") >= 5, "even shares")
        gateways = Gateways([cluster.gateway(server=number) for number in range(3)], installations, period_s)
        print(f"{installations:,} installations, each with a message every {period_s} s", flush=True)
        try:
            faults = asyncio.run(_Run(cluster, workers, gateways, checkpoint_s).measure(installations))
        except (OSError, httpx.TransportError) as error:
            faults = [str(error)]
        logs = "".join(worker.log for worker in workers)
        faults += [f"{words!r} is in the workers' logs" for words in _SIGNS_OF_OVERLOAD if words in logs]
        print(f"Peak memory: {max(_peak_mb(each) for each in workers if each.running):,.0f} MB for a worker,", end=" ")
        print(f"{max(map(_peak_mb, cluster.servers)):,.0f} MB for a server")
    print(f"Does not keep up: {'; '.join(faults)}." if faults else "Keeps up.")
    return not faults


class _Run:
    def __init__(self, cluster: Cluster, workers: list[MonitorProcess], gateways: Gateways, checkpoint_s: int) -> None:
        self._cluster = cluster
        self._workers = workers
        self._gateways = gateways
        self._checkpoint_s = checkpoint_s
        self._start_s = time.monotonic()
        self._faults: list[str] = []
        self._committed: dict[MonitorProcess, int] = {}  # Messages. A dead worker keeps its last count.

    async def measure(self, installations: int) -> list[str]:
        """Prints the figures, and gives the ways in which it did not keep up."""
        async with connect(BrokerSettings(**self._cluster.broker), "benchmark") as jetstream:
            newest_checkpoint = await jetstream.last_seq(CHECKPOINTS.name)
            async with beside(self._gateways.run()):
                await self._lags_s(until=0.2)
                before = self._usage()
                self._judge("Steady", await self._lags_s(until=0.8))
                _print_usage(before, self._usage())

                self._judge("Checkpoint", await self._lags_s(until=1.8))
                checkpoints = (await jetstream.api(f"STREAM.INFO.{CHECKPOINTS.name}"))["state"]
                if checkpoints["first_seq"] <= newest_checkpoint:
                    self._faults.append("a partition wrote no checkpoint")
                print(f"Checkpoints: {checkpoints['bytes'] / 1e6:,.1f} MB in each copy.", end=" ")
                print(f"History: {await _history_bytes_each(jetstream):.1f} bytes a reading, with posteriors")

                self._committed[self._workers[-1]] = _pipeline(self._workers[-1])["messages"]
                self._workers[-1].kill()
                async with beside(self._time_takeover()):
                    self._judge("Takeover", await self._lags_s(until=2.5))
        page = self._workers[0].http.get("/api/v1/fleet?limit=1")
        if not page.is_success or page.json()["matched"] != installations:
            self._faults.append("the console does not list every installation")
        return self._faults

    async def _lags_s(self, until: float) -> list[float]:
        lags_s = []
        while time.monotonic() < self._start_s + until * self._checkpoint_s or not lags_s:
            await asyncio.sleep(1)
            lags_s.append(await self._lag_s())
        return lags_s

    async def _lag_s(self) -> float:
        async def count(worker: MonitorProcess) -> float:
            self._committed[worker] = (await asyncio.to_thread(_pipeline, worker))["messages"]
            return self._gateways.due

        due = await asyncio.gather(*(count(worker) for worker in self._workers if worker.running))
        return (statistics.mean(due) - sum(self._committed.values())) / self._gateways.messages_per_s

    def _judge(self, phase: str, lags_s: list[float]) -> None:
        last_s = statistics.median(lags_s[-_LAST_SAMPLES:])
        print(f"{phase}: lag {statistics.median(lags_s):.1f} s in the median,", end=" ")
        print(f"{max(lags_s):.1f} s at most, {last_s:.1f} s at the end", flush=True)
        if last_s > _MAX_LAG_S:
            self._faults.append(f"the lag after the {phase.lower()} phase is over {_MAX_LAG_S} s")

    async def _time_takeover(self) -> None:
        killed_us = now_us()
        self._faults.append(unfinished := "the takeover did not finish")
        while await asyncio.to_thread(_evaluated_us, self._workers[0]) < killed_us + US_PER_S:  # noqa: ASYNC110
            await asyncio.sleep(0.25)
        self._faults.remove(unfinished)
        print(f"Every partition is evaluated again {(now_us() - killed_us) / US_PER_S:.1f} s after the kill")

    def _usage(self) -> _Usage:
        return _Usage(
            time.monotonic(),
            self._gateways.acknowledged,
            self._gateways.readings,
            _cpu_s(self._workers),
            _cpu_s(self._cluster.servers),
            time.process_time(),
        )


def _print_usage(before: _Usage, after: _Usage) -> None:
    rate = _Usage(*((now - then) / (after.time_s - before.time_s) for then, now in zip(before, after, strict=True)))
    print(f"{rate.messages:,.0f} messages and {rate.readings:,.0f} readings a second.", end=" ")
    print(f"Cores: {rate.workers_s:.2f} for the workers, {rate.servers_s:.2f} for the servers,", end=" ")
    print(f"{rate.gateways_s:.2f} for the gateways")


def _pipeline(worker: MonitorProcess) -> dict:
    return worker.http.get("/api/v1/status").json()["pipeline"]


def _evaluated_us(worker: MonitorProcess) -> int:
    """Of the whole fleet's slowest partition."""
    return parse_time(_pipeline(worker)["evaluated_at"])


def _cpu_s(processes: list[Server]) -> float:
    fields = [Path(f"/proc/{each.process.pid}/stat").read_text().rpartition(")")[2].split() for each in processes]
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def _peak_mb(server: Server) -> float:
    return int(Path(f"/proc/{server.process.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


async def _history_bytes_each(jetstream: JetStream) -> float:
    """All installations send the same, so one stands for all."""
    readings = 0
    size_bytes = 0
    async for stored in jetstream.scan(HISTORY.name, HISTORY.subject("*", "rig-0")):
        size_bytes += len(stored.data) + _FRAMING_BYTES
        if ".readings." in stored.subject:
            readings += len(JournalEntry.from_series([(stored.data, None)]).readings)
    return size_bytes / readings if readings else float("nan")
