"""The lock by which sweeps and reports take turns at the files that sum up a folder."""

import logging
from pathlib import Path

from filelock import FileLock, Timeout

_log = logging.getLogger(__name__)

QUIET_SECONDS = 5
PATIENCE_SECONDS = 1800


class FolderLock:
    """A context manager that may be nested. The lock dies with its process."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / ".lock"
        self._lock = FileLock(self.path)

    def __enter__(self) -> None:
        try:
            try:
                self._lock.acquire(timeout=QUIET_SECONDS)
            except Timeout:
                _log.warning("Waiting for another sweep or report to release %s", self.path)
                self._lock.acquire(timeout=PATIENCE_SECONDS)
        except Timeout:
            raise TimeoutError(
                f"cannot lock {self.path}: another process still holds it; end that sweep or "
                "report, or delete that file if none is running"
            ) from None
        except (OSError, NotImplementedError) as error:
            reason = getattr(error, "strerror", None) or "the file system has no locks"
            raise OSError(
                f"cannot lock {self.path}: {reason}; give a folder of your own on a disk that "
                "supports locks, such as a local one, and copy any stored results there"
            ) from None

    def __exit__(self, *_: object) -> None:
        self._lock.release()
