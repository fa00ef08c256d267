"""`characterize`: a chip's errors on some of its qubits, from counts alone."""

from collections.abc import Iterable
from os import PathLike
from typing import Any

import cirq

from qnnc import checks, limits
from qnnc.characterization.learning import SHOTS, Characterization
from qnnc.characterization.learnt_device import LearntDevice
from qnnc.compiler.placement import checked_placement
from qnnc.execute.executor import Executor
from qnnc.hardware.calibration import label
from qnnc.hardware.device import Device
from qnnc.options.table import DISTANCE, read_all
from qnnc.options.unused import changed, warn_of_unused


def characterize(
    device: Device | str | PathLike[str],
    qubits: str | Iterable[cirq.GridQubit | str],
    *,
    shots: int = SHOTS,
    simulator: str | cirq.Sampler = "auto",
    run_on: Device | str | PathLike[str] | None = None,
    drift: float = 0.0,
    checkpoint: str | PathLike[str] | None = None,
    random_state: Any = None,
) -> LearntDevice:
    """Learn each qubit's readout errors, and the angle errors and error rate of each coupler.

    A qubit takes two circuits with twice the `shots`. A coupler takes 24 circuits of native gates
    between random one-qubit gates, to whose counts its angles and its error rate are fitted.

    Args:
        device: The chip as last calibrated. All that is not measured keeps its value from there.
        qubits: GridQubits or labels such as "3_9". Every coupler between two of them is measured.
        shots: For each circuit of a coupler.
        simulator, run_on, drift, checkpoint, random_state: As in `estimate_distances`.

    Returns:
        A `Device`, to run on or to `save`. Its `estimates` are a table of each old and new value
        with its standard error, and `spent` is what they cost. Where a fit fails or is poor, a
        warning says so, the table's `fault` holds the cause, and the old value stays.

    >>> import qnnc
    >>> learnt = qnnc.characterize("weber", ["4_4", "4_5"], drift=0.3, random_state=0)
    >>> learnt, learnt.spent.shots
    (<Device weber_learnt: 53 qubits, sqrt_iswap>, 64000)
    >>> learnt.estimates["quantity"].tolist()[-5:]
    ['gate_error', 'theta', 'phi', 'zeta', 'gamma']
    """
    given = {"simulator": simulator, "run_on": run_on, "drift": drift, "checkpoint": checkpoint}
    return plan_characterization(device, qubits, shots, given, random_state).run()


def plan_characterization(
    device: Any, qubits: Any, shots: Any, given: dict[str, Any], random_state: Any
) -> Characterization:
    """The circuits of `characterize`, checked and not yet run."""
    values = read_all(given | {"device": device}, DISTANCE, "distance")
    shots = checks.whole_number("shots", shots, high=limits.MAX_SHOTS)
    if (chip := values["device"]) is None:
        raise ValueError("characterize needs a device, such as 'willow_pink', to start from")
    try:
        labels = checked_placement(qubits)
    except ValueError:
        labels = "none"
    if isinstance(labels, str):
        raise ValueError(f"qubits is {qubits!r}; give GridQubits, or labels such as '3_9+4_9'")
    known = {label(qubit): qubit for qubit in chip.graph}
    if absent := [name for name in labels if name not in known]:
        raise ValueError(
            f"{chip.name} has no qubit {', '.join(absent)}; `qnnc devices NAME` draws the grid"
        )
    warn_of_unused(changed(values, "distance"), values, stacklevel=3)
    graph = chip.graph.subgraph(known[name] for name in labels)
    places = [*((qubit,) for qubit in graph), *(tuple(sorted(edge)) for edge in graph.edges)]
    return Characterization(Executor.start(values, random_state), places, shots)
