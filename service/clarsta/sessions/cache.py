"""A cache with a limit in bytes, for things that can always be read from the database again."""

import threading
from collections import OrderedDict
from typing import Generic, TypeVar

Value = TypeVar("Value")

ENTRY_BYTES = 16_384  # a rough allowance for the Python objects around an entry's arrays


class Cache(Generic[Value]):
    """Drops what was used longest ago, but never the newest entry, however large. Safe to share between threads."""

    def __init__(self, capacity: int) -> None:
        self._room = capacity
        self._entries: OrderedDict[int, tuple[Value, int]] = OrderedDict()
        self._lock = threading.RLock()

    def get(self, key: int) -> Value | None:
        with self._lock:
            if key not in self._entries:
                return None
            self._entries.move_to_end(key)
            return self._entries[key][0]

    def take(self, key: int) -> Value | None:
        """Removes the entry, so that the caller alone has it."""
        with self._lock:
            if key not in self._entries:
                return None
            value, size = self._entries.pop(key)
            self._room += size
            return value

    def put(self, key: int, value: Value, size: int) -> None:
        with self._lock:
            self.take(key)
            self._entries[key] = value, size + ENTRY_BYTES
            self._room -= size + ENTRY_BYTES
            while self._room < 0 and len(self._entries) > 1:
                self.take(next(iter(self._entries)))
