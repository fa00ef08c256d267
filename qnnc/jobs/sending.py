"""Sends one job to any sampler, tries again if it fails, and counts what comes back."""

import logging
import re
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import EngineException
from google.api_core.exceptions import GoogleAPICallError

from qnnc.jobs.program import Program, resolve

_log = logging.getLogger(__name__)
# The wait before each further try. The Engine's client itself outlasts a lost connection.
RETRY_WAITS_S = (0.0, 0.5, 2.0)


class Sender:
    """Jobs go as sweeps, unless the sampler turns out to run only circuits without symbols."""

    def __init__(self, sampler: cirq.Sampler) -> None:
        self.sampler = sampler
        self._takes_sweeps = True if isinstance(sampler, cirq_google.ProcessorSampler) else None

    def results(self, program: Program, angles: np.ndarray, shots: int) -> Sequence[cirq.Result]:
        """One result for each row of `angles`."""

        def alone(row: np.ndarray) -> cirq.Result:
            circuit = resolve(program.circuit, program.symbols, row)
            return _with_retries(self.sampler, circuit, None, shots)[0]

        if self._takes_sweeps is False:
            return list(map(alone, angles))
        try:
            results = _with_retries(self.sampler, program.circuit, program.sweep(angles), shots)
            if self._takes_sweeps or len(results) != 1 or len(angles) == 1:
                if program.symbols and len(angles) > 1:
                    self._takes_sweeps = True
                return results
        # A home-made run_sweep may ignore its sweep, or trip over a symbol.
        except (TypeError, ValueError):
            if self._takes_sweeps or not program.symbols:
                raise
        first = alone(angles[0])
        self._takes_sweeps = False
        warnings.warn(
            f"{type(self.sampler).__name__}.run_sweep did not run a sweep, so each circuit is sent "
            "alone; resolve its params to take many circuits in one job",
            stacklevel=2,
        )
        return [first, *map(alone, angles[1:])]


def tally(results: Sequence[cirq.Result], program: Program, n_rows: int, shots: int) -> np.ndarray:
    """One line (row, outcome, count) for each outcome that came up in a job."""
    if len(results) != n_rows:
        raise ValueError(
            f"the sampler returned {len(results)} results for a sweep of {n_rows} rows; "
            "its run_sweep must return one for each"
        )
    lines = []
    for row, result in enumerate(results):
        outcomes, times = np.unique(_outcomes(result, program, shots), return_counts=True)
        lines.append(np.column_stack([np.full(len(times), row), outcomes, times]))
    return np.concatenate(lines).astype("<i8")


def is_invalid(error: Exception) -> bool:
    """Whether the Engine failed the job for what it holds, as it would fail a copy."""
    return "INVALID_PROGRAM" in str(error) or "INVALID_RUN_CONTEXT" in str(error)


def _may_send_again(error: Exception) -> bool:
    """Not if the job may live on, or was cancelled. Behind a sampler, only its error can tell."""
    lost_touch = TimeoutError | CancelledError | EngineException | GoogleAPICallError
    # cirq-google raises a plain RuntimeError that names any state but failure.
    in_other_state = re.search(r"\bin state (READY|RUNNING|CANCELL)", str(error))
    return not (isinstance(error, lost_touch) or in_other_state or is_invalid(error))


def _with_retries(
    sampler: cirq.Sampler, circuit: cirq.Circuit, sweep: cirq.Sweepable, shots: int
) -> Sequence[cirq.Result]:
    def run() -> Sequence[cirq.Result]:
        # A copy, because the circuit is kept for other jobs and a sampler may edit what it gets.
        return list(sampler.run_batch([circuit.copy()], [sweep], shots)[0])

    for wait_s in RETRY_WAITS_S:
        try:
            return run()
        except Exception as error:
            if not _may_send_again(error):
                raise
            _log.warning("a job failed, and is sent again: %s", error)
            time.sleep(wait_s)
    return run()


def _outcomes(result: cirq.Result, program: Program, shots: int) -> np.ndarray:
    """The measured bits of each shot as a big-endian number."""
    template = program.template
    bits = np.hstack(
        [result.measurements[cirq.measurement_key_name(op)] for op in template.measurements]
    )
    if len(bits) != shots:
        raise ValueError(
            f"the sampler returned {len(bits)} shots where {shots} were asked for; "
            "set shots to a number that it supports"
        )
    if bits.shape[1:] != (len(template.measured),) or ((bits != 0) & (bits != 1)).any():
        raise ValueError(
            f"the sampler did not return {len(template.measured)} bits for each shot; "
            "its results must hold a 0 or a 1 for each measured qubit"
        )
    return bits.astype(bool) @ (1 << np.arange(bits.shape[1], dtype=np.int64))[::-1]
