import gc
import os

import pytest
from hypothesis import settings

# Two pytest workers share two cores, so library thread pools only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Spare the garbage collector its many walks over Cirq, SymPy and the collected tests."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@pytest.fixture(scope="session")
def reference_outcomes():
    """The outcome distribution of a measured circuit, by Cirq's density-matrix simulator."""
    import cirq
    import numpy as np

    def outcomes(circuit, noise=cirq.NO_NOISE):
        measured = [q for op in circuit[-1] for q in op.qubits]
        noisy = circuit.with_noise(noise)
        gates = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
        order = [*measured, *sorted(circuit.all_qubits() - set(measured))]
        simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
        rho = simulator.simulate(gates, qubit_order=order).final_density_matrix
        return np.diag(rho).real.reshape(2 ** len(measured), -1).sum(axis=1)

    return outcomes


@pytest.fixture
def blank_figures(monkeypatch):
    """Reports build their figures but save a blank one, since drawing takes most of their time."""
    from qnnc.study.figures import style
    from qnnc.study.reports import page

    files = style.render(style.new_figure(0.1, width_inches=0.1))
    monkeypatch.setattr(page, "render", lambda figure: files)


@pytest.fixture
def qnnc_command(capsys):
    """Run a command in this process; returns its status, standard output and standard error."""
    from qnnc.cli.main import main

    def run(*argv):
        try:
            status = main([str(word) for word in argv])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
