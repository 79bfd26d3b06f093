"""A state directory of the small site, written as the live cycle would, on a clock that the test moves."""

from ingest.reading import Readings
from tests.watchkeeper.small_site import at, rows
from watchkeeper.core.control_records import act_record, apply_record, mark_record
from watchkeeper.store.journal import Journal


class ScriptedRun:
    def __init__(self, folder, site):
        self.folder = folder
        self.second = 0
        self.journal = Journal(folder, site, at(0))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.journal.__exit__()

    def edit(self, site):
        self.journal.__exit__()
        self.journal = Journal(self.folder, site, at(self.second))

    def tick(self, second, readings, acts=()):
        self.second = second
        wall_us = at(second)
        monitor = self.journal.monitor
        admitted, _ = monitor.admit(Readings.from_rows([each._replace(received_us=wall_us) for each in readings]))
        outcome = monitor.feed(admitted)
        records = [*(act_record(act, wall_us) for act in acts), mark_record(wall_us)]
        for record in records:
            outcome.extend(apply_record(monitor, record))
        self.journal.commit(admitted, records, outcome, wall_us)
        return self

    def live(self, start, end, **options):
        for second in range(start, end):
            self.tick(second, rows(second, second + 1, **options))
        return self

    def backlog(self, readings):
        return self.tick(self.second, readings)

    def act(self, *acts):
        return self.tick(self.second, [], acts)
