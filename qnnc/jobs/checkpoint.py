"""A folder of paid-for counts, with one file for each job."""

import hashlib
import io
import json
import logging
import os
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, filterfalse
from pathlib import Path
from typing import Any

import cirq
import numpy as np
from filelock import FileLock, Timeout

from qnnc import checks
from qnnc.guard import remove_abandoned, write_atomically
from qnnc.jobs.program import resolve
from qnnc.jobs.receipts import ReceiptFolder

FORMAT_VERSION = 1
Folder = str | os.PathLike[str]

_log = logging.getLogger(__name__)
_JOB_NAME = re.compile(r"([0-9a-f]{40})(-\d+)?\.npz")
# The seed is the file's name, so no damage to its contents can lose it.
_SEED_NAME = re.compile(r"qnnc-seed-([0-9]+)")


class UnwritableCheckpointError(ValueError):
    """A run needs to save something in a folder that takes nothing."""


@dataclass(frozen=True, eq=False, repr=False)
class SavedJob:
    """One job of a checkpoint folder: what was sent, and every outcome that came back.

    Attributes:
        processor: What ran the job.
        shots: The shots of each row.
        n_measured: The number of measured qubits.
        symbols: The names of the circuit's parameters.
        angles: Their values, as (rows, symbols).
        tallies: One line (row, outcome, count) for each outcome that came up. An outcome is the
            measured bits as a big-endian number.
        circuit_json: The parameterised circuit, in Cirq's JSON.
        run: A label that is the same for all jobs on the same data with the same seed.
        number: The job's place in that run, from 0.
        timestamp: When the counts arrived, in seconds since 1970 as `time.time` gives them.
        snapshots: The calibration snapshot of the Engine's processor. There are two if it changed
            between the job's sending and its counts, and none if the sampler tells of none.
    """

    processor: str
    shots: int
    n_measured: int
    symbols: list[str]
    angles: np.ndarray
    tallies: np.ndarray
    circuit_json: str
    run: str
    number: int
    timestamp: float
    snapshots: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<SavedJob on {self.processor}: {len(self.angles):,} rows of {self.shots:,} shots>"

    @property
    def counts(self) -> np.ndarray:
        """How often each outcome came up, as (rows, 2 ** n_measured)."""
        table = np.zeros((len(self.angles), 2**self.n_measured), dtype=np.int64)
        rows, outcomes, times = self.tallies.T
        table[rows, outcomes] = times
        return table

    def circuit(self, row: int) -> cirq.Circuit:
        """The circuit that ran for one row."""
        return resolve(cirq.read_json(json_text=self.circuit_json), self.symbols, self.angles[row])


def read_checkpoint(folder: Folder) -> list[SavedJob]:
    """Read the raw counts that a run with `checkpoint=folder` saved.

    Returns:
        A list with a `SavedJob` for each intact file: the oldest run first, and each run's jobs in
        the order in which it asked for them. A job's `counts` has a row for each circuit of its
        sweep and a column for each bit string, and `circuit(row)` is the circuit behind a row.
        A damaged or foreign file is left out, with a warning.

    >>> import tempfile, cirq, qnnc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result = qnnc.estimate_distances(
    ...         [1], [[1], [1]], device=None, simulator=cirq.Simulator(), checkpoint=folder
    ...     )
    ...     (job,) = qnnc.read_checkpoint(folder)
    >>> job
    <SavedJob on Simulator: 2 rows of 1,000 shots>
    >>> job.counts.tolist()  # Equal vectors always read 0.
    [[1000, 0], [1000, 0]]
    """
    path = folder_path(folder)
    if not path.is_dir():
        raise ValueError(f"there is no folder {str(path)!r}; give the checkpoint of a run")
    found = []
    for file in sorted(path.iterdir()):
        match = _JOB_NAME.fullmatch(file.name)
        if match and (job := _read(file, match[1])):
            found.append(job)
        elif file.suffix.lower() == ".npz" and not file.name.startswith("."):
            _warn_unusable(file, "it is left out")
    # The files' own dates would not do: a copy loses them, and a job may be sent again later.
    found.sort(key=lambda job: job.timestamp)
    runs = list(dict.fromkeys(job.run for job in found))
    return sorted(found, key=lambda job: (runs.index(job.run), job.number))


def folder_path(folder: Any) -> Path:
    """The absolute path of a checkpoint folder, which need not exist yet."""
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise ValueError(f"checkpoint must be the path of a folder, not {folder!r}")
    path = Path(os.path.abspath(os.path.expanduser(folder)))
    if os.path.lexists(path) and not path.is_dir():
        raise ValueError(f"checkpoint {str(path)!r} is not a folder; name a folder, new or old")
    return path


def prepare(folder: Path) -> None:
    """Make the folder, and raise ValueError if counts could not be saved there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            remove_abandoned(folder)
    except OSError as error:
        hint = "name another folder"
        if any(folder.glob("*.npz")):
            hint = "this run needs jobs that it lacks, so allow writing, or pass a writable copy"
        raise UnwritableCheckpointError(
            f"cannot write to checkpoint {str(folder)!r}: {error.strerror}; {hint}"
        ) from None


def seed_for(folder: Folder | None, random_state: Any) -> int:
    """The seed of a run. With `random_state=None` the folder keeps it, so that a rerun resumes."""
    seed = checks.seed_from(random_state)
    if folder is None or random_state is not None:
        return seed
    path = folder_path(folder)
    if (kept := _kept_seed(path)) is not None:
        return kept
    prepare(path)
    return keep_seed(path, seed)


def keep_seed(folder: Path, seed: int) -> int:
    """Keep `seed` in the folder unless it has one already. Returns the one that it keeps."""
    with FileLock(folder / ".qnnc-lock"):
        if (kept := _kept_seed(folder)) is not None:
            return kept
        note = "The name of this file is the seed of runs that have no random_state.\n"
        write_atomically(folder / f"qnnc-seed-{seed}", note)
    return seed


def job_key(request: str, processor: str) -> str:
    """The name of a job's file, from what is asked for and what runs it."""
    return hashlib.sha256(f"{request} {processor}".encode()).hexdigest()[:40]


@contextmanager
def claim(folder: Path, key: str) -> Iterator[SavedJob | None]:
    """The job saved under `key`, or else None, and the sole right to send it and save it.

    If another process has that right, this waits for it to finish or to die.
    """
    if job := load(folder, key):
        yield job
        return
    prepare(folder)
    lock = FileLock(folder / f".{key}.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.warning("another process is running a job of '%s'; waiting for its counts", folder)
        lock.acquire()
    except NotImplementedError:
        warnings.warn(f"'{folder}' allows no locks, so use it in one process only", stacklevel=2)
    try:
        job = load(folder, key)
        if job is None:
            for path in sorted(folder.glob(f"{key}*.npz")):
                _warn_unusable(path, "its job is sent again")
        yield job
    finally:
        lock.release()
    # The job is saved by now, so it no longer matters who locks this file, or a new one.
    with suppress(OSError):
        os.unlink(lock.lock_file)


def load(folder: Path, key: str) -> SavedJob | None:
    """The job saved under `key`, if there is an intact one."""
    if job := _read(folder / f"{key}.npz", key):
        return job
    others = sorted(folder.glob(f"{key}-*.npz"))
    return next(filter(None, (_read(path, key) for path in others)), None)


def save(folder: Path, key: str, job: SavedJob) -> None:
    """Save a job, beside any file that has its name: that one may be somebody else's."""
    header = {name: item for name, item in vars(job).items() if not isinstance(item, np.ndarray)}
    text = json.dumps({"format": FORMAT_VERSION, "key": key, **header}).encode()
    content = io.BytesIO()
    np.savez_compressed(
        content,
        header=np.frombuffer(text, dtype=np.uint8),
        angles=job.angles,
        tallies=job.tallies,
        checksum=np.array(_checksum(text, job.angles, job.tallies)),
    )
    names = (folder / (f"{key}-{n}.npz" if n else f"{key}.npz") for n in count())
    write_atomically(next(filterfalse(os.path.lexists, names)), content.getvalue())
    del ReceiptFolder(folder)[key]


def _checksum(header: bytes, *arrays: np.ndarray) -> str:
    digest = hashlib.sha256(header)
    for array in arrays:
        digest.update(f"{array.dtype.str} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _read(path: Path, key: str) -> SavedJob | None:
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            text, angles, tallies = stored["header"].tobytes(), stored["angles"], stored["tallies"]
            intact = str(stored["checksum"]) == _checksum(text, angles, tallies)
        header = json.loads(text)
        if intact and (header.pop("format"), header.pop("key")) == (FORMAT_VERSION, key):
            return SavedJob(**header, angles=angles, tallies=tallies)
    except PermissionError:
        raise ValueError(f"cannot read {str(path)!r}; allow reading it, or move it away") from None
    # zipfile, zlib, NumPy and json each have errors of their own for a damaged file.
    except Exception:
        return None
    return None


def _warn_unusable(path: Path, consequence: str) -> None:
    warnings.warn(
        f"{path} is damaged, or not a job that this version of qnnc saved under that name, so "
        f"{consequence}",
        stacklevel=2,
    )


def _kept_seed(folder: Path) -> int | None:
    matches = (_SEED_NAME.fullmatch(path.name) for path in folder.glob("qnnc-seed-*"))
    return min((int(match[1]) for match in matches if match), default=None)
