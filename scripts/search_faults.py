"""Writes the table in docs/resources.md that holds the model of faults against the circuits.

A cell is one round of one small search under willow_pink's noise at one scale. Its right outcome
is the true nearest index with an estimate below the threshold. Nothing is fitted: the model's
logical error is the one at which the round is as often free of faults as the compiler predicts from
the calibration. A cell agrees if the model is within 0.05 of the circuit.
"""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from markdown_tables import publish

from qnnc import load_device
from qnnc.execute.executor import Executor
from qnnc.hardware.noise import NoiseScale
from qnnc.search.circuit_engine import CircuitEngine
from qnnc.search.cost.rounds import SearchCost
from qnnc.search.model_engine import ModelEngine
from qnnc.search.problem import build_problem
from qnnc.search.schedule import Round

PAGE = Path(__file__).parent.parent / "docs" / "resources.md"
TOLERANCE, TRAJECTORIES = 0.05, 2000


class Instance(NamedTuple):
    """The nearest row of V is never the first, which decay would favour."""

    method: str
    u: list[float]
    V: list[list[float]]
    bits: int
    copies: int = 1
    iterations: tuple[int, ...] = (0, 1)
    scales: tuple[float, ...] = (0.05, 0.3, 1)


LINE = [[-1.0], [-1.0], [1.0], [-1.0]]
INSTANCES = (
    Instance("euclidean", [1], LINE, 1),
    Instance("euclidean", [0.9], [[-1], [-0.2], [0.7], [-0.6]], 2),
    Instance("euclidean", [1, 1], [[-1, -1], [1, -1], [1, 1], [-1, 1]], 2),
    Instance("swap_test", [1], LINE, 1),
    Instance("euclidean", [1], LINE, 1, copies=3, iterations=(1,), scales=(0.1,)),
    # At one bit the swap test marks most outcomes, so an iteration amplifies nothing. This cell
    # was chosen after the others had run.
    Instance("swap_test", [1], LINE, 2, iterations=(1,), scales=(0.1,)),
)


def cell(instance: Instance, iterations: int, scale: float) -> dict[str, Any]:
    """The probability of the right outcome: in the circuit, in the model, and at both extremes."""
    u, V = np.array(instance.u, float), np.array(instance.V, float)
    size = {"precision_bits": instance.bits, "copies": instance.copies}
    problem = build_problem(u, V, [1] * len(V), method=instance.method, **size)
    nearest, step = int(np.square(V - u).sum(axis=1).argmin()), Round(iterations, 1)
    simulator = "exact" if instance.copies == 1 else "trajectories"
    executor = Executor(0, load_device("willow_pink"), NoiseScale.of(scale), simulator)
    engine = CircuitEngine(problem, iterations, executor)
    if simulator == "exact":
        circuit = float(engine.distribution(step)[nearest, 0])
        shown = f"{circuit:.3f}"
    else:
        rng = np.random.default_rng(0)
        outcomes = [engine.measure(step, rng) for _ in range(TRAJECTORIES)]
        circuit = outcomes.count((nearest, 0)) / TRAJECTORIES
        shown = f"{circuit:.3f} ± {1.96 * math.sqrt(circuit * (1 - circuit) / TRAJECTORIES):.3f}"
    costs = engine.template(step).costs()
    gates = SearchCost.of(problem).round(iterations).total
    # The noise scale multiplies every error rate, and so the logarithm.
    error = -math.expm1(scale * math.log1p(-costs["predicted_error"]) / gates)
    model, noiseless, dead = (
        float(ModelEngine(problem, each).distribution(step)[nearest, 0]) for each in (error, 0, 1)
    )
    return {
        "method": instance.method,
        "entries, bits, copies": f"{len(u)}, {instance.bits}, {instance.copies}",
        "iterations": iterations,
        "CZ": int(costs["two_qubit_gates"]),
        "scale": scale,
        "noiseless": f"{noiseless:.3f}",
        "dead chip": f"{dead:.3f}",
        "circuit": shown,
        "model": f"{model:.3f}",
        "difference": f"{model - circuit:+.3f}" + " (a miss)" * (abs(model - circuit) > TOLERANCE),
    }


def main() -> None:
    rows = [
        cell(instance, iterations, scale)
        for instance in INSTANCES
        for iterations in instance.iterations
        for scale in instance.scales
    ]
    publish(PAGE, "faults", rows)


if __name__ == "__main__":
    main()
