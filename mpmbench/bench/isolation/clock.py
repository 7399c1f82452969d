"""A run's clock, which stands still while Python imports a module or numba compiles."""

import importlib
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from mpmbench.bench.isolation.messages import Clock


class RunClock:
    """Call it for the seconds charged to the current run. Every start and stop is passed to `announce`."""

    def __init__(self, announce: Callable[[Clock], None]) -> None:
        self._announce = announce
        self._charged = 0.0
        self._since: float | None = None
        self._in_run = self._announced = False
        self._depth = 0
        self._watching_numba = False
        self._watch_imports()

    def __call__(self) -> float:
        return self._charged if self._since is None else self._charged + time.perf_counter() - self._since

    def start(self, *, announced: bool = True) -> None:
        self._charged, self._in_run, self._announced = 0.0, True, announced
        self._resume()

    def stop(self) -> float:
        """The run's final time. The clock then shows 0 until the next start."""
        seconds = self()
        self._charged, self._since, self._in_run = 0.0, None, False
        return seconds

    def _tell(self, running: bool) -> None:
        if self._announced:
            self._announce(Clock(self._charged, running))

    def _resume(self) -> None:
        self._tell(running=True)
        self._since = time.perf_counter()

    def _enter_set_up(self) -> None:
        if threading.current_thread() is threading.main_thread():
            self._depth += 1
            if self._depth == 1 and self._in_run:
                self._charged, self._since = self(), None
                self._tell(running=False)

    def _leave_set_up(self) -> None:
        if threading.current_thread() is threading.main_thread():
            if self._depth == 1 and not self._watching_numba and "numba.core.event" in sys.modules:
                self._watch_numba()
            self._depth -= 1
            if self._depth == 0 and self._in_run:
                self._resume()

    def _watch_imports(self) -> None:
        # Import statements and importlib.import_module both load new modules through this one function.
        machinery: Any = importlib._bootstrap
        load = machinery._find_and_load

        def load_off_the_clock(name: str, *arguments: Any, **options: Any) -> Any:
            if name in sys.modules:
                return load(name, *arguments, **options)
            self._enter_set_up()
            try:
                return load(name, *arguments, **options)
            finally:
                self._leave_set_up()

        machinery._find_and_load = load_off_the_clock

    def _watch_numba(self) -> None:
        """numba holds its compiler lock both to compile and to load cached code."""
        from numba.core import event

        enter, leave = self._enter_set_up, self._leave_set_up

        class Listener(event.Listener):
            def on_start(self, _: object) -> None:
                enter()

            def on_end(self, _: object) -> None:
                leave()

        event.register("numba:compiler_lock", Listener())
        self._watching_numba = True
