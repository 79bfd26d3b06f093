"""Starting, loading and stopping a generator set."""

from collections.abc import Callable

from simulator.plant.state import PlantState
from simulator.timeline import Timeline, Truth

_COAST_DOWN_S = 300
_FULL_LOADING_S = 120
UNLOADING_S = 120


class Machine:
    def __init__(
        self, name: str, state: PlantState, timeline: Timeline, load: float, running: bool, vent: Callable[[], None]
    ) -> None:
        self.name = name
        self.running = running
        self._state = state
        self._timeline = timeline
        self._vent = vent
        self._load = load
        self._on_line = running
        self._orders = 0
        self._stopped: Truth | None = None if running else timeline.begin("set-stopped", set=name)
        for quantity, value in (("speed", 1), ("firing", 1), ("demand", load)):
            self._move(quantity, value * running)

    def load(self, to: float) -> None:
        self._load = to
        if self._on_line:
            self._move("demand", to, _FULL_LOADING_S * abs(to - self._state.get("demand", self.name)))

    def start(self) -> None:
        if self.running:
            return
        self._take_order(running=True)
        self._vent()
        self._move("firing", 1, 10)
        self._move("speed", 1, self._state.design.run_up_s)
        self._then(self._state.design.run_up_s, self._go_on_line)

    def stop(self) -> None:
        if self.running:
            self._take_order(running=False)
            self._move("demand", 0, UNLOADING_S)
            self._then(UNLOADING_S, self._vent)
            self._then(UNLOADING_S, self.trip)

    def trip(self) -> None:
        self._take_order(running=False)
        self._move("demand", 0)
        self._move("firing", 0)
        self._move("speed", 0, _COAST_DOWN_S)

    def overspeed(self, to: float, over_s: float) -> None:
        if self.running:
            self._take_order(running=True)
            self._timeline.note("overspeed", over_s, set=self.name, peak=to)
            self._move("demand", 0)
            self._move("speed", to, over_s)
            self._then(over_s + 1, self.trip)

    def _go_on_line(self) -> None:
        self._on_line = True
        self.load(self._load)

    def _take_order(self, running: bool) -> None:
        self._orders += 1
        self.running = running
        self._on_line = False
        self._stopped = self._timeline.hold(self._stopped, "set-stopped", not running)
        if self._stopped:
            self._stopped.detail["set"] = self.name

    def _then(self, delay_s: float, step: Callable[[], None]) -> None:
        """The next step of a sequence, unless a newer order has overtaken it."""
        order = self._orders
        self._timeline.after(delay_s, lambda: step() if order == self._orders else None)

    def _move(self, quantity: str, to: float, over_s: float = 0) -> None:
        self._state.move(quantity, self.name, to, over_s)
