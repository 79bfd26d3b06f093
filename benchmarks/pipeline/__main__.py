"""The table of docs/performance.md: `make bench`, or `make bench ARGS="live replay"` for some of its parts."""

import sys

import numpy as np

from benchmarks.pipeline import history, latency, throughput, worker


def row(work: str, ours: str, beside: str, result: str) -> None:
    print(f"| {work} | {ours} | {beside} | {result} |", flush=True)


def rate(cost: throughput.Cost) -> str:
    return f"{float(f'{cost.readings_per_cpu_s:.3g}'):,.0f} readings per CPU second"


def live() -> None:
    ours = throughput.monitor(100, 240)
    bare = throughput.baseline("bare", 100, 240)
    naive = throughput.baseline("naive", 100, 5)
    share, times = (ours.readings_per_cpu_s / each.readings_per_cpu_s for each in (bare, naive))
    row(
        "One message per installation per step, 100 installations",
        rate(ours),
        f"Bare paho: {rate(bare)}",
        f"{share:.0%}",
    )
    row("The same", rate(ours), f"aiomqtt, pydantic and pgmpy: {rate(naive)}", f"{times:.0f} times")
    alarms, trips = (np.percentile(each, [50, 99]) * 1000 for each in latency.measure(100, ours.readings_per_s / 2))
    spread = "median {:.1f} ms, p99 {:.1f} ms".format
    work = f"Closing message to webhook, at half load ({ours.readings_per_s / 2:,.0f} readings/s)"
    row(work, spread(*alarms), f"MQTT round trip: {spread(*trips)}", f"p99 {alarms[1]:.0f} ms")


def single() -> None:
    ours = throughput.monitor(100, 25, whole=False)
    bare = throughput.baseline("bare", 100, 25, whole=False)
    share = ours.readings_per_cpu_s / bare.readings_per_cpu_s
    row("One reading a message", rate(ours), f"Bare paho: {rate(bare)}", f"{share:.0%}")


def replay() -> None:
    ours_s, pandas_s = history.replay_day()
    beside = f"pandas.read_csv: {pandas_s:.2f} s"
    row("Replay of a day from CSV", f"{ours_s:.2f} s", beside, f"{ours_s / pandas_s:.1f} times as long")


def scale() -> None:
    costs = {count: throughput.monitor(count, 48_000 // count) for count in (10, 100, 1000)}
    for count, cost in costs.items():
        each_mb = (cost.resident_mb - costs[10].resident_mb) / max(count - 10, 1)
        against = f"{costs[10].readings_per_cpu_s / cost.readings_per_cpu_s:.2f} times the cost, {each_mb:.2f} MB each"
        ours = f"{rate(cost)}, {cost.resident_mb:.0f} MB"
        row(f"{count:,} installations", ours, *(("10 installations", against) if count > 10 else ("", "")))


def week() -> None:
    resident, bytes_each = history.live_week()
    first, last = (f"{each:.0f} MB" for each in (resident[0], resident[-1]))
    row("A simulated week", f"{last} at its end", f"After a day: {first}", f"{bytes_each:.1f} bytes a reading on disk")


def fleet() -> None:
    works = ("A fleet's worker, 100 installations in real time", "The same, draining a backlog")
    for work, used in zip(works, worker.compare(100, steady_steps=20, backlog_steps=120), strict=True):
        times = used.worker_s / used.single_s
        row(work, f"{used.worker_s:.1f} s of CPU", f"One process: {used.single_s:.1f} s", f"{times:.2f} times")


PARTS = {part.__name__: part for part in (live, single, replay, scale, week, fleet)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no part is named {unknown.pop()}; choose from {', '.join(PARTS)}")
    print("| Work | Watchkeeper | Beside | Result |\n|---|---|---|---|")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
