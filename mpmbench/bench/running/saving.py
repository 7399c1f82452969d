"""When results are written. Every write waits for the disk, which can take as long as twenty quick jobs."""

import time
from collections.abc import Callable

from mpmbench.bench.record import Record
from mpmbench.bench.storage.store import Store
from mpmbench.problem import InputError

_SHARE = 0.1  # of the time that may go into writing
_ALLOWANCE = 1.0  # seconds of writing beyond that share
_LONGEST_HOLD = 0.25  # seconds, however slow the disk


class Saver:
    """Saves each record as it arrives, unless they come faster than the disk can take them one by one.

    `on_saved` gets the key of each record that is in the store.
    """

    def __init__(self, store: Store, on_saved: Callable[[str], None]) -> None:
        self._store, self._on_saved = store, on_saved
        self._held: list[tuple[str, Record]] = []
        self._paid_off = time.monotonic()  # when the writes so far will have taken just their share

    def add(self, key: str, record: Record) -> None:
        self._held.append((key, record))
        if self._paid_off - time.monotonic() < _ALLOWANCE / _SHARE:
            self.flush()

    def flush(self) -> None:
        """If this is interrupted, the records are still held. If the store fails, they are not tried again."""
        if not self._held:
            return
        began = time.monotonic()
        try:
            self._store.add_all(self._held)
        except InputError:
            self._held = []
            raise
        self._paid_off = max(self._paid_off, began) + (time.monotonic() - began) / _SHARE
        self._paid_off = min(self._paid_off, time.monotonic() + _ALLOWANCE / _SHARE + _LONGEST_HOLD)
        saved, self._held = self._held, []
        for key, _ in saved:
            self._on_saved(key)
