"""A few costly objects, kept only while they are in use.

A sequencer maps its protein index, whose room the disk gets back only once no process does.
"""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class ExpiringCache(Generic[Value]):
    def __init__(self, size: int, seconds: float) -> None:
        self._size, self._seconds = size, seconds
        self._entries: dict[Hashable, tuple[Value, float]] = {}  # the last used comes last
        self._lock = threading.Lock()
        self._is_watched = False

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            entry = self._entries.pop(key, None)
        value = entry[0] if entry else make()
        with self._lock:
            self._entries[key] = value, time.monotonic() + self._seconds
            if len(self._entries) > self._size:
                del self._entries[next(iter(self._entries))]
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, daemon=True).start()
        return value

    def _watch(self) -> None:
        while True:
            time.sleep(self._seconds / 2)
            with self._lock:
                now = time.monotonic()
                self._entries = {key: each for key, each in self._entries.items() if each[1] > now}
                if not self._entries:
                    self._is_watched = False
                    return
