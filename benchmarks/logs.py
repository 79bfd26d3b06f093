"""What reading a log costs, in time beside pandas and in memory as the log grows: `python -m benchmarks.logs`."""

import io
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ingest.logs import LogOptions, read_log, write_csv
from ingest.payload import encode_messages
from ingest.reading import Readings
from ingest.times import US_PER_DAY
from simulator.simulation import Simulation

_SLOW_FORM_READINGS = 100_000
_WITH_PEAK = """
import atexit, re, sys
from watchkeeper.cli.app import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], file=sys.stderr))
main()
"""


def _cpu_s(job) -> float:
    began_s = time.process_time()
    job()
    return time.process_time() - began_s


def _line(form: str, path: Path, baseline=None, **options) -> None:
    count = sum(map(len, read_log(path, LogOptions(strict=True, **options))))

    def ours():
        for _ in read_log(path, LogOptions(**options)):
            pass

    runs = [(_cpu_s(ours), _cpu_s(baseline) if baseline else 0) for _ in range(3)]
    ours_s, theirs_s = map(min, zip(*runs, strict=True))
    print(f"{form:<40} {count / ours_s / 1e6:>12.2f}  {f'{ours_s / theirs_s:.2f}' if baseline else '':>12}", flush=True)


def speeds(day: Readings, folder: Path) -> None:
    print(f"{'Form':<40} {'M readings/s':>12}  {'time / pandas':>12}")
    path = folder / "log"
    with path.open("wb") as file:
        write_csv([day], file)
    frame = pd.read_csv(path, parse_dates=["time"])
    _line("canonical CSV, compiled scan", path, lambda: pd.read_csv(path, parse_dates=["time"]))
    _line("canonical CSV, general reader", path, lambda: pd.read_csv(path, parse_dates=["time"]), separator=",")

    wide = frame.pivot_table(index="time", columns="tag", values="value").ffill().bfill().iloc[:10_000]
    wide.to_csv(path, date_format="%Y-%m-%d %H:%M:%S")
    _line("wide CSV", path, lambda: pd.read_csv(path, parse_dates=["time"]))
    spelling = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S"}
    wide.to_csv(path, **spelling)
    _line("wide CSV, decimal commas, 31.01.2026", path, lambda: pd.read_csv(path, parse_dates=["time"], **spelling))

    part = frame[["time", "installation", "tag", "value"]].iloc[:_SLOW_FORM_READINGS].dropna()
    part.to_json(path, orient="records", lines=True, date_format="iso")
    _line("JSON Lines", path, lambda: pd.read_json(path, lines=True))
    path.write_text("".join(f"m,tag={row.tag} value={row.value} {row.time.value}\n" for row in part.itertuples()))
    _line("line protocol", path)
    messages = encode_messages(day.take(slice(_SLOW_FORM_READINGS)), per_message=1)
    path.write_bytes(b"".join(b"%s %s\n" % (topic.encode(), payload) for topic, payload in messages))
    _line("MQTT dump, one reading a message", path)
    saved = io.BytesIO()
    wide.iloc[:500].tz_localize(None).to_excel(saved)
    path.write_bytes(saved.getvalue())
    _line("xlsx", path, lambda: pd.read_excel(path))


def _peak_mb(*arguments: object) -> float:
    command = [sys.executable, "-c", _WITH_PEAK, *map(str, arguments)]
    return int(subprocess.run(command, check=True, capture_output=True).stderr.split()[-1]) / 1024


def memory(day: Readings, folder: Path) -> None:
    path = folder / "log"
    chance = np.random.default_rng(1)
    peaks: dict[str, list[float]] = {}
    for days in (1, 10):
        with path.open("wb") as file:
            write_csv((replace(day, time_us=day.time_us + n * US_PER_DAY) for n in range(days)), file)
        peaks.setdefault("convert", []).append(_peak_mb("convert", path, "--out", folder / "out"))
        peaks.setdefault("replay --report", []).append(_peak_mb("replay", path, "--report", folder / "out"))
        with path.open("wb") as file:
            times = (chance.integers(0, days * 86_400, len(day)) * 10**6 + day.time_us[0] for _ in range(days))
            write_csv((replace(day, time_us=each) for each in times), file)
        peaks.setdefault("convert, rows in random order", []).append(_peak_mb("convert", path, "--out", folder / "out"))
    print(f"\n{'Peak memory, MB':<40} {'1 day':>12}  {'10 days':>12}")
    for work, (one_mb, ten_mb) in peaks.items():
        print(f"{work:<40} {one_mb:>12.0f}  {ten_mb:>12.0f}")


def main() -> None:
    day = Simulation("normal").advance(86_400)
    print(f"A day of the reference installation: {len(day):,} readings. pandas {pd.__version__}.\n")
    with tempfile.TemporaryDirectory() as folder:
        speeds(day, Path(folder))
        memory(day, Path(folder))


if __name__ == "__main__":
    main()
