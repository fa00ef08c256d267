"""Runs templates on a sampler, so that no job is rejected, lost or paid for twice."""

import copy
import hashlib
import logging
import os
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakSet

import cirq
import numpy as np

from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.jobs import checkpoint as store
from qnnc.jobs.batching import batches
from qnnc.jobs.preflight import objection
from qnnc.jobs.processor import Processor, identity, is_remote, is_stock_simulator, processor_of
from qnnc.jobs.program import Program, program_for
from qnnc.jobs.sending import Sender
from qnnc.progress import bar

Fill = Callable[[slice], Mapping[str, np.ndarray]]
"""From a slice of rows to each side's unitaries for them, as (rows, slots, 2, 2)."""

_log = logging.getLogger(__name__)
_MOST_HELD_BYTES = 2**29


class _Paid(NamedTuple):
    program: Program
    angles: np.ndarray
    shots: int
    tallies: np.ndarray
    number: int
    timestamp: float


class Dispatcher:
    """The jobs of one call, or of one fitted estimator. Construction sends nothing.

    A copy shares the sampler. A pickle holds no counts, and leaves out a sampler of Google's
    Engine, whose client has credentials; assign to `sampler` after loading it.

    Args:
        sampler: What runs the jobs.
        device: What the circuits were compiled for.
        checkpoint: A folder that gets each job's counts as they arrive, and is read first.
        seed: The run's seed, from `checkpoint.seed_for`. Runs with other seeds share no counts.
        data: The run's vectors. Runs on other data share no counts, not even of calibration.
    """

    def __init__(
        self,
        sampler: cirq.Sampler,
        device: Device | None,
        *,
        checkpoint: store.Folder | None = None,
        seed: int = 0,
        data: Iterable[np.ndarray] = (),
    ) -> None:
        self.sampler: Any = sampler
        self.device, self.seed = device, int(seed)
        self.checkpoint = None if checkpoint is None else store.folder_path(checkpoint)
        # Rounded, so that the last bits of another machine's preprocessing do not count.
        self._data = _digest(*(np.round(rows, 6) + 0.0 for rows in data))
        self._times_asked: Counter[str] = Counter()
        self._forget()

    def _forget(self) -> None:
        self._sender: Sender | None = None
        self._processor: Processor | None = None
        self._checked: WeakSet[Template] = WeakSet()
        self._identities: dict[str, str] = {}
        self._unsaved: dict[str, _Paid] = {}
        self._held_bytes = 0
        self._in_progress: list[str] | None = None
        self._rescue_folder: Path | None = None
        self._has_reused = False

    def __getstate__(self) -> dict[str, Any]:
        kept = ("device", "seed", "checkpoint", "_data", "_times_asked")
        sampler = None if is_remote(self.sampler) else self.sampler
        return {"sampler": sampler} | {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Dispatcher":
        twin = copy.copy(self)
        twin.sampler, twin._times_asked = self.sampler, self._times_asked.copy()
        return twin

    def check(self, templates: Iterable[Template], hint: str = "") -> None:
        """Raise ValueError if the processor is another chip, or would reject one of the circuits.

        `hint` says how to get a smaller circuit. A simulator of Cirq or qsim would run the circuit
        all the same, so there the objection is a warning.
        """
        if self.sampler is None:
            raise ValueError("a pickle leaves out a sampler of the Engine; set simulator again")
        if self._sender is None or self._sender.sampler is not self.sampler:
            self._processor = processor_of(self.sampler)
            if self._processor is not None:
                self._processor.check_device(self.device)
            self._sender = Sender(self.sampler)
            self._checked.clear()
            self._identities.clear()
        for template in templates:
            if template not in self._checked:
                if reason := objection(template, self._processor, hint):
                    if not is_stock_simulator(self.sampler):
                        raise ValueError(reason)
                    warnings.warn(f"a processor would reject this: {reason}", stacklevel=2)
                self._checked.add(template)

    def counts(
        self, template: Template, fill: Fill, n_rows: int, shots: int, all_outcomes: bool
    ) -> np.ndarray:
        """How often each outcome came up in `shots` runs of each row, as (rows, outcomes).

        The outcomes are all zeros alone or, with `all_outcomes`, every bit string in big-endian
        order.
        """
        n_outcomes = 2 ** len(template.measured) if all_outcomes else 1
        total = np.zeros((n_rows, n_outcomes), dtype=np.int64)
        with self.protected():
            self.check([template])
            program = program_for(template)
            jobs = list(batches(template, n_rows, int(shots)))
            for rows, part in bar(jobs, unit="job", delay=2, leave=False, disable=len(jobs) < 2):
                angles = program.angles(fill(rows), rows.stop - rows.start)
                tallies = self._tallies(program, angles, part)
                row, outcome, times = tallies[tallies[:, 1] < n_outcomes].T
                total[rows.start + row, outcome] += times
        return total

    @contextmanager
    def protected(self) -> Iterator[None]:
        """Make the block one piece of work, which can be tried again if anything stops it.

        The counts so far are then saved, and the exception names their folder, also as its
        `checkpoint`. Asking for the block's jobs again resumes it, and is not taken for a repeat.
        """
        if self._in_progress is not None:
            yield
            return
        asked: list[str] = []
        self._in_progress = asked
        try:
            yield
        except BaseException as error:
            self._times_asked.subtract(asked)
            self._explain(error)
            raise
        finally:
            self._in_progress = None

    def _tallies(self, program: Program, angles: np.ndarray, shots: int) -> np.ndarray:
        job = f"{program.digest} {_digest(angles)} {shots} {self.seed} {self._data}"
        request, number = f"{job} {self._times_asked[job]}", self._times_asked.total()
        assert self._in_progress is not None and self._sender is not None
        self._in_progress.append(job)
        self._times_asked[job] += 1
        if request not in self._unsaved:
            if self.checkpoint is not None:
                key = store.job_key(request, self._identity(program))
                if saved := store.load(self.checkpoint, key):
                    self._note_reuse()
                    return saved.tallies
                store.prepare(self.checkpoint)
            tallies = self._sender.tallies(program, angles, shots)
            self._unsaved[request] = _Paid(program, angles, shots, tallies, number, time.time())
            self._held_bytes += angles.nbytes + tallies.nbytes
        paid = self._unsaved[request]
        if self.checkpoint is not None:
            self._save(self.checkpoint, request, paid)
            del self._unsaved[request]
        elif self._held_bytes > _MOST_HELD_BYTES:
            self._move_to_disk()
        return paid.tallies

    def _note_reuse(self) -> None:
        """A resumed run looks just like a repeat that was given the same folder by mistake."""
        if not self._has_reused:
            _log.warning(
                "using the counts saved in '%s'; for fresh shots, give another checkpoint or "
                "another random_state",
                self.checkpoint,
            )
        self._has_reused = True

    def _move_to_disk(self) -> None:
        self.checkpoint, self._held_bytes = self._rescue(), 0
        if self.checkpoint is not None:
            self._unsaved.clear()
            warnings.warn(
                f"the counts are too many to hold in memory, so they go to '{self.checkpoint}'; "
                "pass checkpoint to choose the folder",
                stacklevel=2,
            )

    def _identity(self, program: Program) -> str:
        if program.digest not in self._identities:
            self._identities[program.digest] = identity(self.sampler, self.device, program)
        return self._identities[program.digest]

    def _save(self, folder: Path, request: str, paid: _Paid) -> None:
        program, processor = paid.program, self._identity(paid.program)
        key, n_measured = store.job_key(request, processor), len(program.template.measured)
        job = store.SavedJob(
            processor=processor,
            shots=paid.shots,
            n_measured=n_measured,
            symbols=program.symbols,
            angles=paid.angles,
            tallies=paid.tallies,
            circuit_json=program.json,
            run=f"{self._data[:8]}-{self.seed}",
            number=paid.number,
            timestamp=paid.timestamp,
        )
        if folder == self.checkpoint or store.load(folder, key) is None:
            store.save(folder, key, job)

    def _explain(self, error: BaseException) -> None:
        """Save what is in memory alone, and add to the error where the counts are."""
        folder = self.checkpoint
        if self._unsaved:
            folder = self._rescue()
        if folder is None and self._unsaved:
            advice = "the counts so far could not be saved; free some space and try again"
        elif folder is None or not any(folder.glob("*.npz")):
            return
        elif self.checkpoint in (None, folder):
            advice = f"the counts so far are saved; to resume, run again with checkpoint='{folder}'"
        else:
            advice = f"the last counts are in '{folder}'; move its .npz files to the checkpoint"
        # The error keeps its type, which a caller may be catching.
        with suppress(AttributeError):
            error.checkpoint = folder  # type: ignore[attr-defined]
        if advice not in str(error) and len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (f"{error.args[0]}; {advice}",)
        if advice not in str(error):
            error.add_note(advice)

    def _rescue(self) -> Path | None:
        for folder in self._rescue_folders():
            with suppress(OSError):
                if folder != self.checkpoint:
                    store.keep_seed(folder, self.seed)
                for request, paid in self._unsaved.items():
                    self._save(folder, request, paid)
                if folder == self.checkpoint:
                    self._unsaved.clear()
                else:
                    self._rescue_folder = folder
                return folder
        return None

    def _rescue_folders(self) -> Iterator[Path]:
        yield from filter(None, (self.checkpoint, self._rescue_folder))
        prefix = time.strftime("qnnc-rescued-%Y%m%d-%H%M%S-")
        for parent in (os.curdir, None):
            try:
                name = tempfile.mkdtemp(prefix=prefix, dir=parent)
            except OSError:
                continue
            yield Path(name).absolute()


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()
