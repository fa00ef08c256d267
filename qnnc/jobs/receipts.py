"""The names of jobs that went to Google's Engine, kept until their counts are safe."""

import json
import warnings
from collections.abc import Iterator, MutableMapping
from pathlib import Path
from typing import NamedTuple

from qnnc.guard import write_atomically

_SUFFIX = ".sent"


class Receipt(NamedTuple):
    """What finds a job again, and the processor's snapshot at the time when it was sent."""

    project: str
    job_id: str
    snapshot: str


class ReceiptFolder(MutableMapping[str, Receipt]):
    """The receipts in a checkpoint folder, each under the key that its job's counts will have."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __getitem__(self, key: str) -> Receipt:
        try:
            return Receipt(**json.loads(self._path(key).read_bytes()))
        except FileNotFoundError:
            raise KeyError(key) from None
        except (TypeError, ValueError):
            warnings.warn(f"{self._path(key)} is damaged, so its job is sent again", stacklevel=2)
            raise KeyError(key) from None

    def __setitem__(self, key: str, receipt: Receipt) -> None:
        write_atomically(self._path(key), json.dumps(receipt._asdict()))

    def __delitem__(self, key: str) -> None:
        self._path(key).unlink(missing_ok=True)

    def __iter__(self) -> Iterator[str]:
        return (path.stem for path in self.folder.glob(f"*{_SUFFIX}"))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}{_SUFFIX}"
