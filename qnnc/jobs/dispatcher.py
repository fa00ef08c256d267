"""Runs templates on a sampler, so that no job is rejected, lost or paid for twice."""

import copy
import hashlib
import logging
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakSet

import cirq
import numpy as np

from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.jobs import checkpoint as store
from qnnc.jobs import engine_job, rescue
from qnnc.jobs.batching import batches
from qnnc.jobs.preflight import length_warning, objection
from qnnc.jobs.processor import (
    Processor,
    current_snapshot,
    identity,
    is_remote,
    is_stock_simulator,
    processor_of,
)
from qnnc.jobs.program import Program, program_for
from qnnc.jobs.receipts import Receipt, ReceiptFolder
from qnnc.jobs.sending import Sender, tally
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
    snapshots: list[str]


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
        self._snapshots: list[str] = []
        self._forget()

    def _forget(self) -> None:
        self._sender: Sender | None = None
        self._processor: Processor | None = None
        self._checked: WeakSet[Template] = WeakSet()
        self._identities: dict[str, str] = {}
        self._unsaved: dict[str, _Paid] = {}
        self._receipts: dict[str, Receipt] = {}
        self._held_bytes = 0
        self._in_progress: list[str] | None = None
        self._rescue_folder: Path | None = None
        self._has_reused = self._has_warned_of_length = False

    def __getstate__(self) -> dict[str, Any]:
        kept = ("device", "seed", "checkpoint", "_data", "_times_asked", "_snapshots")
        sampler = None if is_remote(self.sampler) else self.sampler
        return {"sampler": sampler} | {name: getattr(self, name) for name in kept}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_snapshots": []} | state)
        self._forget()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Dispatcher":
        twin = copy.copy(self)
        twin.sampler, twin._times_asked = self.sampler, self._times_asked.copy()
        twin._snapshots = self._snapshots.copy()
        return twin

    def check(self, templates: Iterable[Template], hint: str = "") -> None:
        """Raise ValueError if the processor is another chip, or would reject one of the circuits.

        `hint` says how to get a smaller circuit. A simulator of Cirq or qsim would run the circuit
        all the same, so there the objection is a warning. Any other sampler gets a warning of the
        first circuit that may be too long.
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
                self._check_length(template, hint)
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
            if self._unsaved or self._receipts:
                rescue.advise(error, self._rescue(), self.checkpoint)
            elif self.checkpoint and not isinstance(error, store.UnwritableCheckpointError):
                rescue.advise(error, self.checkpoint, self.checkpoint)
            raise
        finally:
            self._in_progress = None

    def _check_length(self, template: Template, hint: str) -> None:
        if self._has_warned_of_length or is_stock_simulator(self.sampler):
            return
        if too_long := length_warning(template, hint):
            warnings.warn(too_long, stacklevel=3)
            self._has_warned_of_length = True

    def _tallies(self, program: Program, angles: np.ndarray, shots: int) -> np.ndarray:
        job = f"{program.digest} {_digest(angles)} {shots} {self.seed} {self._data}"
        request, number = f"{job} {self._times_asked[job]}", self._times_asked.total()
        assert self._in_progress is not None
        self._in_progress.append(job)
        self._times_asked[job] += 1
        with self._claim(request, program) as saved:
            if saved:
                self._note_reuse()
            elif request not in self._unsaved:
                self._unsaved[request] = self._pay(request, program, angles, shots, number)
            paid = saved or self._unsaved[request]
            if self.checkpoint is not None and not saved:
                self._save(self.checkpoint, request, self._unsaved[request])
                del self._unsaved[request]
        if self.checkpoint is None and self._held_bytes > _MOST_HELD_BYTES:
            self._move_to_disk()
        for snapshot in paid.snapshots or [getattr(self.sampler, "snapshot_id", "")]:
            self._note_snapshot(snapshot)
        return paid.tallies

    def _claim(
        self, request: str, program: Program
    ) -> AbstractContextManager[store.SavedJob | None]:
        if self.checkpoint is None or request in self._unsaved:
            return nullcontext()
        return store.claim(self.checkpoint, store.job_key(request, self._identity(program)))

    def _pay(
        self, request: str, program: Program, angles: np.ndarray, shots: int, number: int
    ) -> _Paid:
        """Get a job's counts from the sampler, or from the Engine if it has the job already."""
        assert self._sender is not None
        if before := current_snapshot(self.sampler):
            self._note_snapshot(before)
        if engine_job.can_follow(self.sampler):
            key = store.job_key(request, self._identity(program))
            receipts = ReceiptFolder(self.checkpoint) if self.checkpoint else self._receipts
            order = {"program": program.circuit, "params": program.sweep(angles)}
            results = engine_job.follow(
                self.sampler, order | {"repetitions": shots}, receipts, key, before
            )
            before = receipts[key].snapshot
        else:
            key, results = "", self._sender.results(program, angles, shots)
        tallies = tally(results, program, len(angles), shots)
        snapshots = list(filter(None, dict.fromkeys([before, current_snapshot(self.sampler)])))
        self._receipts.pop(key, None)
        self._held_bytes += angles.nbytes + tallies.nbytes
        return _Paid(program, angles, shots, tallies, number, time.time(), snapshots)

    def _note_snapshot(self, snapshot: str) -> None:
        """Warn before counts of two calibrations meet. An empty snapshot was not recorded."""
        if snapshot in self._snapshots:
            return
        if self._snapshots:
            old, new = self._snapshots[-1], snapshot
            warnings.warn(
                f"the processor {'was' if old and new else 'may have been'} recalibrated during "
                f"this run (from snapshot {old or 'unknown'} to {new or 'unknown'}), so its counts "
                "are a mixture, and mitigation that was calibrated earlier is off; for one "
                "calibration throughout, run or fit again with a new checkpoint",
                stacklevel=2,
            )
        self._snapshots.append(snapshot)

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
            self._receipts.clear()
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
            snapshots=paid.snapshots,
        )
        if folder == self.checkpoint or store.load(folder, key) is None:
            store.save(folder, key, job)

    def _rescue(self) -> Path | None:
        """Save what is in memory alone. Returns the folder that took it, if one did."""
        known = filter(None, (self.checkpoint, self._rescue_folder))
        for folder in chain(known, rescue.new_folders()):
            with suppress(OSError):
                if folder != self.checkpoint:
                    store.keep_seed(folder, self.seed)
                ReceiptFolder(folder).update(self._receipts)
                for request, paid in self._unsaved.items():
                    self._save(folder, request, paid)
                if folder == self.checkpoint:
                    self._unsaved.clear()
                else:
                    self._rescue_folder = folder
                return folder
        return None


def _digest(*arrays: np.ndarray) -> str:
    digest = hashlib.sha256()
    for array in arrays:
        digest.update(str(array.shape).encode() + array.tobytes())
    return digest.hexdigest()
