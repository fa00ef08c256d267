"""The encodings. Each record holds all that is particular to its way of loading a vector."""

from itertools import islice

import cirq
import numpy as np

from qnnc.circuits.distance.overlap import Loader
from qnnc.circuits.distance.records import Encoding, register
from qnnc.circuits.distance.shape import Shape
from qnnc.circuits.multiplexer import ladder, ladder_angles, register_size
from qnnc.circuits.slots import fresh_slots, ry_matrices
from qnnc.circuits.state_prep import schmidt, shallow


def _amplitude(shape: Shape) -> Loader:
    return Loader(
        register_size(shape.length),
        lambda side, qubits: schmidt.load(fresh_slots(side), qubits, shape.length),
        lambda rows: schmidt.load_unitaries(shape.embed(rows)),
    )


def _rotation(shape: Shape) -> Loader:
    """The paper's flagged state."""
    n_index = register_size(shape.length)

    def load(side: str, qubits: list[cirq.Qid]) -> list[cirq.Operation]:
        # Each side has a flag of its own, so only the branches that hold data overlap.
        index, flag = qubits[:n_index], qubits[n_index + (side == "v")]
        return [*cirq.H.on_each(index), *ladder(islice(fresh_slots(side), 2**n_index), index, flag)]

    def peaks(rows: np.ndarray) -> np.ndarray:
        return np.abs(shape.embed(rows)).max(axis=1, keepdims=True)

    def filler(rows: np.ndarray) -> np.ndarray:
        entries = shape.embed(rows) / peaks(rows)
        entries = np.pad(entries, ((0, 0), (0, 2**n_index - entries.shape[1])))
        return ry_matrices(ladder_angles(2 * np.arccos(entries)))

    return Loader(n_index + 2, load, filler, lambda X, Y: 2**n_index * peaks(X) * peaks(Y).T)


def _shallow(shape: Shape) -> Loader:
    """Staircases of two-qubit gates, fitted to each vector."""
    fit = shallow.Filler(shape.layers)
    # The constant goes last, so that an image's pixels keep their places in the register.
    shift = int(shape.data_share < 1)

    def targets(rows: np.ndarray) -> np.ndarray:
        return np.roll(shape.embed(rows), -shift, axis=1)

    def loaded(rows: np.ndarray, n_jobs: int | None = None) -> np.ndarray:
        states = shallow.loaded(targets(rows), shape.layers, n_jobs)
        return np.hstack(
            [np.roll(states[:, : shape.length], shift, axis=1), states[:, shape.length :]]
        )

    return Loader(
        register_size(shape.length),
        lambda side, qubits: shallow.load(fresh_slots(side), qubits, shape.layers),
        lambda rows: fit(targets(rows)),
        loaded=loaded,
    )


# The search has no amplitude encoding, so under this default an estimator runs the search's own.
register(Encoding("amplitude", _amplitude, in_search="rotation"))
register(Encoding("rotation", _rotation, spreads_constant=True, in_search="rotation"))
register(
    Encoding(
        "shallow",
        _shallow,
        reads=("layers",),
        seconds=lambda shape, n_rows: shallow.fit_seconds(n_rows, shape.length, shape.layers),
        hint="use fewer features (PCA), fewer layers or the inversion test",
    )
)
register(
    Encoding(
        "oracle",
        None,
        reads=("value_bits",),
        by_pair=True,
        spreads_constant=True,
        in_search="oracle",
        hint="use fewer value_bits, or the rotation encoding",
    )
)
