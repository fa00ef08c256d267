"""Remembers the shallow encoding's fits: in memory, and for worker processes in a temporary file.

A fit depends only on its row, so losing one costs time and never changes a result. A full disk or
a folder that has gone is therefore no error.
"""

import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

_ENTRY_BYTES = 200
_WAIT_SECONDS = 60


class FitCache:
    """A map from bytes to bytes, whose memory forgets the least recently used first."""

    def __init__(self, max_bytes: int) -> None:
        self.max_bytes, self.held_bytes = max_bytes, 0
        self.folder: str | None = None
        self._memory: OrderedDict[bytes, bytes] = OrderedDict()
        self._guard = threading.RLock()
        self._temporary: TemporaryDirectory[str] | None = None

    def get(self, keys: Iterable[bytes]) -> dict[bytes, bytes]:
        """The entries that are known, among `keys`."""
        found, absent = {}, []
        with self._guard:
            for key in keys:
                if key in self._memory:
                    self._memory.move_to_end(key)
                    found[key] = self._memory[key]
                else:
                    absent.append(key)
        if absent and self.folder:
            with suppress(sqlite3.Error), self._database() as database:
                for key in absent:
                    found.update(database.execute("SELECT * FROM fits WHERE key = ?", (key,)))
            self._hold({key: found[key] for key in absent if key in found})
        return found

    def put(self, entries: Mapping[bytes, bytes]) -> None:
        """Remember these entries."""
        self._hold(entries)
        self._write(entries)

    def share(self) -> str | None:
        """The folder through which other processes can `join`, or None if none can be made."""
        with self._guard, suppress(OSError):
            if self.folder is None or not Path(self.folder).is_dir():
                self._temporary = TemporaryDirectory(prefix="qnnc-", ignore_cleanup_errors=True)
                self.join(self._temporary.name)
        return self.folder

    def join(self, folder: str | None) -> None:
        """Pool what this process knows and learns with the process that shared `folder`."""
        with self._guard:
            if folder and folder != self.folder and Path(folder).is_dir():
                self.folder = folder
                self._write(self._memory)

    @contextmanager
    def claim(self, key: bytes) -> Iterator[None]:
        """Make processes that start on the same key take turns, so that only the first works."""
        with ExitStack() as held:
            if self.folder and Path(self.folder).is_dir():
                with suppress(OSError):
                    lock = FileLock(Path(self.folder, f"{key[0]}.lock"), timeout=_WAIT_SECONDS)
                    held.enter_context(lock)
            yield

    def _hold(self, entries: Mapping[bytes, bytes]) -> None:
        with self._guard:
            for key, value in entries.items():
                if key not in self._memory:
                    self._memory[key] = value
                    self.held_bytes += len(value) + _ENTRY_BYTES
            while self.held_bytes > self.max_bytes:
                self.held_bytes -= len(self._memory.popitem(last=False)[1]) + _ENTRY_BYTES

    def _write(self, entries: Mapping[bytes, bytes]) -> None:
        if entries and self.folder:
            with suppress(sqlite3.Error), self._database() as database:
                database.executemany("INSERT OR IGNORE INTO fits VALUES (?, ?)", entries.items())

    @contextmanager
    def _database(self) -> Iterator[sqlite3.Connection]:
        path = Path(self.folder or "", "fits.sqlite")
        with closing(sqlite3.connect(path, timeout=_WAIT_SECONDS)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("CREATE TABLE IF NOT EXISTS fits (key BLOB PRIMARY KEY, fit BLOB)")
            yield database


FITS = FitCache(max_bytes=2**28)
"""The fits of this process."""
