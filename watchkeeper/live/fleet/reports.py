"""The status that each worker publishes twice a second. NATS expires it, which is how the others see a worker die."""

from collections.abc import Collection

import msgspec

from watchkeeper.live.cycle import Conditions
from watchkeeper.live.delays import delay_reasons
from watchkeeper.live.fleet.jetstream import FIRST_VERSION, JetStream
from watchkeeper.live.fleet.layout import WORKERS, token
from watchkeeper.live.gateways import MAX_REASONS


class WorkerReport(msgspec.Struct, frozen=True):
    worker: str
    held: list[int] = []
    idle_s: dict[int, float] = {}  # Since each partition was last evaluated there.
    failing_outputs: list[str] | None = None  # None while it is too early to say.
    is_leaving: bool = False
    delayed: dict[int, list[str]] = {}  # Reasons for `readings-delayed`, of each partition that can say yet.
    failing_gateways: dict[int, list[str]] = {}  # Likewise, for `gateway-failing`.
    version: int = FIRST_VERSION  # The format that it stores.


async def publish_report(jetstream: JetStream, report: WorkerReport) -> None:
    subject = WORKERS.subject(token(report.worker))
    await jetstream.append(subject, msgspec.json.encode(report), retry=False, version=FIRST_VERSION)


async def read_reports(jetstream: JetStream) -> dict[str, WorkerReport]:
    every = [
        msgspec.json.decode(each.data, type=WorkerReport)
        async for each in jetstream.scan(WORKERS.name, WORKERS.subject("*"))
    ]
    return {report.worker: report for report in every if not report.is_leaving}


def reported_conditions(reports: Collection[WorkerReport], partitions: int) -> Conditions:
    """Of the fleet's alarms about itself. One report can raise an alarm, but it takes all of them to clear it."""
    conditions = {}
    because = [f"{words} (on {each.worker})" for each in reports for words in each.failing_outputs or ()]
    if because or all(each.failing_outputs is not None for each in reports):
        conditions["output-failing"] = because
    delayed = {number: found for each in reports for number, found in each.delayed.items()}
    because = [words for found in delayed.values() for words in found]
    if because or len(delayed) == partitions:
        conditions["readings-delayed"] = delay_reasons(because)
    failing = {number: found for each in reports for number, found in each.failing_gateways.items()}
    because = list(dict.fromkeys(words for found in failing.values() for words in found))
    if because or len(failing) == partitions:
        conditions["gateway-failing"] = because[:MAX_REASONS]
    return conditions
