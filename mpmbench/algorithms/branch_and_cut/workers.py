"""Who works on the parts of a search: threads of this process, or the workers of a dask.distributed scheduler.

Each piece of work is `function(shared, part)`, where `shared` travels to a process only once.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

from mpmbench.hooks.own_code import solver_code
from mpmbench.hooks.scheduler import connect
from mpmbench.problem import InputError

Result = TypeVar("Result")
_COUNT_SECONDS = 1.0  # between two counts of a cluster's workers
_CLOSE_SECONDS = 0.05  # to wait for the line to close; a result must be handed in by the time limit
_MOST_FAILURES = 20  # in a row, after which a cluster is given up


class Workers(Protocol):
    may_vanish: bool
    trouble: str
    """Why they cannot work, if they cannot."""
    turn_seconds: float
    """How long a part should take: longer turns cost fewer messages, and share news more slowly."""

    def size(self) -> int: ...

    def submit(self, function: Callable[[Any, Any], Result], part: Any) -> Future[Result]: ...

    def result(self, future: Future[Result]) -> Result | None:
        """None if the part was lost."""


class Threads:
    """The kernels release the interpreter's lock, so they run side by side."""

    may_vanish, trouble, turn_seconds = False, "", 0.25

    def __init__(self, executor: Executor, shared: Any, size: int) -> None:
        self._executor, self._shared, self._size = executor, shared, size

    def size(self) -> int:
        return self._size

    def submit(self, function: Callable[[Any, Any], Result], part: Any) -> Future[Result]:
        return self._executor.submit(function, self._shared, part)

    def result(self, future: Future[Result]) -> Result | None:
        return future.result()


class _Cluster:
    """Workers may come and go, and the scheduler may be lost."""

    may_vanish, trouble, turn_seconds = True, "", 0.5

    def __init__(self, address: str, shared: Any) -> None:
        """The line is opened and held in the background, so that a scheduler that does not answer delays nobody."""
        self._client: Any = None
        self._size, self._counted, self._failures = 0, -_COUNT_SECONDS, 0
        self._dismissed = threading.Event()
        self._holder = threading.Thread(target=self._hold_line, args=(address, shared), daemon=True)
        self._holder.start()

    def close(self) -> None:
        self._dismissed.set()
        self._holder.join(_CLOSE_SECONDS)

    def _hold_line(self, address: str, shared: Any) -> None:
        try:
            with connect(address) as client:
                # Unlike scattered data, the result of a task is made again when its worker is lost.
                self._shared = client.submit(_unboxed, _Box(shared), pure=False)
                self._executor, self._client = client.get_executor(pure=False), client
                self._dismissed.wait()
        except InputError as error:
            self.trouble = str(error)

    def size(self) -> int:
        if not self._client or self._client.status != "running" or self._failures >= _MOST_FAILURES:
            return 0
        if time.monotonic() > self._counted + _COUNT_SECONDS:
            self._counted = time.monotonic()
            with contextlib.suppress(OSError, CancelledError):
                self._size = sum(self._client.nthreads(callback_timeout=_COUNT_SECONDS).values())
        return self._size

    def submit(self, function: Callable[[Any, Any], Any], part: Any) -> Future[Any]:
        try:
            return self._executor.submit(_checked, solver_code(), function, self._shared, _Box(part))
        except Exception as error:  # dask has many ways to say that the scheduler is gone
            failed: Future[Any] = Future()
            failed.set_exception(error)
            return failed

    def result(self, future: Future[Any]) -> Any:
        error = CancelledError() if future.cancelled() else future.exception()
        if isinstance(error, InputError):
            raise error
        self._failures = self._failures + 1 if error else 0
        if self._failures >= _MOST_FAILURES:
            self.trouble = f"the scheduler's workers keep failing: {error!r}"
        return None if error else future.result().content


@contextlib.contextmanager
def hired(shared: Any, threads: int, scheduler: str) -> Iterator[list[Workers]]:
    """Threads of this process, and after them the scheduler's workers, if there is an address."""
    with contextlib.ExitStack() as stack:
        found: list[Workers] = [Threads(stack.enter_context(ThreadPoolExecutor(threads)), shared, threads)]
        if scheduler:
            found.append(stack.enter_context(contextlib.closing(_Cluster(scheduler, shared))))
        yield found


class _Box:
    """dask looks into tuples and lists, and takes some for tasks. It leaves this alone."""

    def __init__(self, content: Any) -> None:
        self.content = content


def _unboxed(box: _Box) -> Any:
    return box.content


def _checked(code: str, function: Callable[[Any, Any], Any], shared: Any, part: _Box) -> _Box:
    if code != solver_code():
        raise InputError("a worker of the scheduler has another version of mpmbench; install the same one everywhere")
    return _Box(function(shared, part.content))
