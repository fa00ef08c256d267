"""Writes the table of docs/estimators.md: kernel ridge regression on a measured kernel."""

from pathlib import Path

import numpy as np
from markdown_tables import publish
from sklearn.datasets import load_diabetes, load_iris
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler

from qnnc import QuantumKernel

PAGE = Path(__file__).resolve().parent.parent / "docs/estimators.md"
DATA = {"iris": load_iris(return_X_y=True), "diabetes": load_diabetes(return_X_y=True)}
ROWS, SEEDS, SMALL_ALPHA = 75, range(20, 30), 0.01


def scores(data: str, shots: int, alphas: list[float], seed: int) -> list[float]:
    """Test R² on one split: for each alpha, with the exact kernel and then the measured one."""
    X, y = DATA[data]
    train, test = np.random.default_rng(seed).permutation(len(X))[: 2 * ROWS].reshape(2, ROWS)
    X, y = StandardScaler().fit(X[train]).transform(X), y - y[train].mean()
    kernel = QuantumKernel(shots=shots, random_state=seed).fit(X[train])
    exact = [rbf_kernel(X[rows], X[train], gamma=kernel.gamma_) for rows in (train, test)]
    measured = [kernel.matrix_, kernel.transform(X[test])]
    return [
        KernelRidge(alpha, kernel="precomputed").fit(known, y[train]).score(new, y[test])
        for alpha in alphas
        for known, new in (exact, measured)
    ]


def row(data: str, shots: int) -> dict[str, object]:
    advised = max(np.sqrt(ROWS / shots) / 2, 0.1)
    found = np.array([scores(data, shots, [SMALL_ALPHA, advised], seed) for seed in SEEDS]).T
    cells: dict[str, object] = {"data": data, "shots": shots, "advised α": f"{advised:.2f}"}
    for name, (exact, measured) in {
        "advised α": found[2:],
        f"α = {SMALL_ALPHA}": found[:2],
    }.items():
        lost = exact - measured
        cells[f"exact R², {name}"] = f"{exact.mean():.2f}"
        cells[f"lost, {name}"] = f"{round(lost.mean(), 3) + 0.0:.3f} ± {lost.std(ddof=1):.3f}"
    return cells


if __name__ == "__main__":
    publish(PAGE, "ridge", [row(data, shots) for data in DATA for shots in (100, 1_000, 10_000)])
