"""A model of what a run would take on a processor. Nothing here is a measurement."""

from functools import lru_cache

import cirq

from qnnc.compiler.template import Template
from qnnc.hardware.device import Device
from qnnc.jobs.instances import count_jobs

# Willow's figures, for a device whose specification and file give none.
_READOUT_NS = 600.0
_RESET_NS = 160.0
# The latency of a job in cirq_google.engine.runtime_estimator.
_JOB_OVERHEAD_S = 1.5


def chip_seconds(template: Template, n_rows: int, shots: int | None, n_instances: int = 1) -> float:
    """Each shot takes the circuit, a readout and a reset, and each job adds an overhead.

    Waiting in a queue is left out. Without a device, or without shots, the time is 0.
    """
    if template.device is None or not shots:
        return 0.0
    shot_s, overhead_s = _unit_seconds(template, template.device)
    n_jobs = count_jobs(template, n_rows, shots, n_instances)
    return n_instances * int(n_rows) * int(shots) * shot_s + n_jobs * overhead_s


@lru_cache(maxsize=256)
def _unit_seconds(template: Template, device: Device) -> tuple[float, float]:
    """The time of one shot, and the overhead of one job."""
    specified = device.calibration.gate_times_ns
    defaults = (
        specified.get(cirq.MeasurementGate) or _READOUT_NS,
        specified.get(cirq.ResetChannel) or _RESET_NS,
        _JOB_OVERHEAD_S,
    )
    readout_ns, reset_ns, overhead_s = (
        default if given is None else given
        for given, default in zip(device.timing, defaults, strict=True)
    )
    return (sum(template.layer_ns) + readout_ns + reset_ns) * 1e-9, overhead_s
