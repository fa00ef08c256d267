"""A model of what a run would take on a processor. Nothing here is a measurement."""

import cirq

from qnnc.compiler.template import Template
from qnnc.jobs.instances import job_sizes

# Willow's times, for a device whose specification and file give none.
_READOUT_NS = 600.0
_RESET_NS = 160.0
# The latency of a job in cirq_google.engine.runtime_estimator.
_JOB_OVERHEAD_S = 1.5


def chip_seconds(template: Template, n_rows: int, shots: int | None, n_instances: int = 1) -> float:
    """Each shot takes the circuit, a readout and a reset. Each job adds a latency and its set-up.

    Waiting in a queue is left out. Without a device, or without shots, the time is 0.
    """
    if template.device is None or not shots:
        return 0.0
    given, specified = template.device.timing, template.device.calibration.gate_times_ns
    readout_ns = _given_or(given.readout_ns, specified.get(cirq.MeasurementGate) or _READOUT_NS)
    reset_ns = _given_or(given.reset_ns, specified.get(cirq.ResetChannel) or _RESET_NS)
    shot_s = (sum(template.layer_ns) + readout_ns + reset_ns) * 1e-9
    overhead_s = _given_or(given.job_overhead_s, _JOB_OVERHEAD_S)
    jobs_s = sum(
        n_jobs * (overhead_s + _setup_seconds(template, rows))
        for rows, n_jobs in job_sizes(template, n_rows, shots, n_instances).items()
    )
    return n_instances * int(n_rows) * int(shots) * shot_s + jobs_s


def _setup_seconds(template: Template, n_rows: int) -> float:
    """What `cirq_google.engine.estimate_run_sweep_time` charges for loading a sweep.

    That function wants the circuit and the sweep themselves, which take long to build.
    """
    width, depth = len(template.qubits), len(template.layers) + 1
    return (width * depth / 1000 + width / 12) * max(1, n_rows / 5)


def _given_or(given: float | None, default: float) -> float:
    return default if given is None else given
