"""What a scrape, InfluxDB and a long outage cost, on the reference site: `python -m benchmarks.outputs`."""

import asyncio
import re
import subprocess
import tempfile
import time
from pathlib import Path

from alerting.metrics import MAX_DETAILED, render_metrics
from alerting.outbox import Parcel
from alerting.outputs.influxdb import InfluxSpec
from alerting.outputs.output import OutputContext
from ingest.payload import encode_messages
from ingest.reading import Readings
from simulator.events import Leak
from simulator.simulation import Simulation, installation_names
from tests.servers.deployed import DeployedMosquitto, make_secrets
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import publish
from tests.servers.process import HOST, find_program, wait_until
from watchkeeper.core import view
from watchkeeper.core.monitor import Monitor
from watchkeeper.live.statistics import PipelineStatistics
from watchkeeper.site.loading import load_site
from watchkeeper.site.schema import Site

_QUEUED = 50_000


def _least_cpu_ms(job):
    def once():
        started = time.process_time()
        job()
        return 1000 * (time.process_time() - started)

    return min(once() for _ in range(3))


def scrape(site: Site, count: int) -> None:
    names = installation_names(count)
    monitor = Monitor(site.model_copy(update={"installations": tuple(names)}))
    simulation = Simulation(installations=count)
    for name in names[:MAX_DETAILED]:  # The worst case: as many are shown in detail as can be.
        simulation.inject(Leak(at=5, rate_kg_s=0.25, reaches_detectors=True), name)
    monitor.feed(simulation.advance(70))
    pipeline = PipelineStatistics(site).status(True, 0)
    now_us = simulation.now_us
    shown = view.for_metrics([monitor], now_us)
    series = sum(not line.startswith(b"#") for line in render_metrics(pipeline, shown, ()).splitlines())
    on_loop_ms = _least_cpu_ms(lambda: view.for_metrics([monitor], now_us))
    in_thread_ms = _least_cpu_ms(lambda: render_metrics(pipeline, shown, ()))
    in_full_ms = _least_cpu_ms(lambda: [view.status(monitor, name, now_us) for name in names])
    print(f"{count:>13,}  {series:>7,}  {on_loop_ms:>11.1f}  {in_thread_ms:>11.1f}  {in_full_ms:>22.1f}")


def influxdb(site: Site, folder: Path) -> None:
    readings = Simulation().advance(86400)
    monitor = Monitor(site)
    monitor.feed(readings.take(slice(1)))
    started = time.process_time()
    parcel = Parcel(1, None, (readings,), tuple(monitor.feed(readings.take(slice(1, None))).assessments))
    assessing_s = time.process_time() - started

    async def write(server: InfluxDB) -> None:
        spec = InfluxSpec(url=server.url, api=1, username=server.admin[0], password=server.admin[1])
        output = spec.build(OutputContext())
        await output.send_telemetry(parcel)
        await output.close()

    with InfluxDB(folder, DATA_CACHE_SNAPSHOT_WRITE_COLD_DURATION="2s") as server:
        server.query("CREATE DATABASE watchkeeper")
        started = time.process_time()
        asyncio.run(write(server))
        writing_s = time.process_time() - started
        wait_until(lambda: not any(path.stat().st_size for path in server.folder.rglob("*.wal")), "a snapshot")
        size_mb = sum(path.stat().st_size for path in server.folder.rglob("*.tsm")) / 1e6
    print(f"\nOne installation's day, {len(readings):,} readings, to InfluxDB 1.x: {size_mb:.1f} MB on its disk")
    print(f"Our CPU to write it: {writing_s:.1f} s; to assess it in one block: {assessing_s:.1f} s")


def broker(folder: Path) -> None:
    secrets = make_secrets(folder)
    readings = Simulation().advance(_QUEUED / 5)
    singles = (Readings.from_rows([row]) for row in readings.take(slice(_QUEUED)).rows())
    payloads = [payload for single in singles for _, payload in encode_messages(single)]
    topic = "watchkeeper/v1/alpha/readings"
    with DeployedMosquitto(folder, secrets) as server:

        def resident_bytes() -> int:
            return 1024 * int(re.findall(r"VmRSS:\s+(\d+)", Path(f"/proc/{server.process.pid}/status").read_text())[0])

        absent = ["-c", "-i", "monitor", "-q", "1", "-E", "-u", "monitor", "-P", secrets["MQTT_MONITOR_PASSWORD"]]
        command = [find_program("mosquitto_sub"), "-h", HOST, "-p", str(server.port), "-t", topic, *absent]
        subprocess.run(command, check=True)
        before = resident_bytes()
        for start in range(0, len(payloads), 5000):
            gateway = ("-u", "alpha", "-P", secrets["MQTT_ALPHA_PASSWORD"])
            publish(server.port, topic, *payloads[start : start + 5000], options=gateway)
        print(f"\nMosquitto's memory for a queued reading: {(resident_bytes() - before) / len(payloads):.0f} bytes")


def main() -> None:
    site = load_site()
    print("A scrape, in ms of CPU")
    print("installations   series  on the loop  in a thread  if all were in detail")
    for count in (1, 25, 1000):
        scrape(site, count)
    with tempfile.TemporaryDirectory() as folder:
        influxdb(site, Path(folder))
        broker(Path(folder))


if __name__ == "__main__":
    main()
