"""Placement: moves a routed pattern to its best qubits, to random ones, or within the user's."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from heapq import nsmallest

import cirq
import networkx as nx
import numpy as np

from qnnc import checks
from qnnc.compiler.template import Template, error_weight
from qnnc.hardware.calibration import label
from qnnc.hardware.device import Device

Placement = str | tuple[str, ...]
"""The word "best" or "random", or the labels of the qubits that may be used."""

_WORDS = ("best", "random")
_WIDTH, _RANDOM_WIDTH = 400, 8192


def checked_placement(value: object) -> Placement:
    """Return "best", "random", or the sorted labels of the qubits given, without repeats.

    Qubits are GridQubits or labels such as "3_9". One string may join labels with "+" or ",".
    """
    if isinstance(value, str):
        if (word := value.strip().lower()) in _WORDS:
            return word
        value = re.split("[+,]", value)
    given = list(value) if isinstance(value, Iterable) else [value]
    if not given:
        raise ValueError("placement lists no qubits; give 'best', 'random' or qubits such as '3_9'")
    return tuple(map(label, sorted(set(map(_grid_qubit, given)))))


def usable_graph(device: Device, placement: Placement, n_qubits: int) -> nx.Graph:
    """The connected part of the chip on which a circuit of `n_qubits` may be routed."""
    if isinstance(placement, str):
        return device.graph.subgraph(max(nx.connected_components(device.graph), key=len))
    qubits = list(map(_grid_qubit, placement))
    hint = "device.diagram() and `qnnc devices NAME` draw the grid"
    if absent := [qubit for qubit in qubits if qubit not in device.graph]:
        raise ValueError(f"placement names {_listed(absent)}, which {device.name} lacks; {hint}")
    if len(qubits) < n_qubits:
        raise ValueError(
            f"the circuit needs {n_qubits} qubits and placement lists {len(qubits)}; "
            f"add {n_qubits - len(qubits)} or more of their neighbours"
        )
    graph = device.graph.subgraph(qubits)
    if apart := sorted(set(qubits) - max(nx.connected_components(graph), key=len)):
        raise ValueError(
            f"the qubits of placement must be connected, but on {device.name} no coupler joins "
            f"{_listed(apart)} to the rest; {hint}"
        )
    return graph


def at_random(template: Template, seed: int | np.random.Generator | None) -> Template:
    """The same moments of gates, on qubits drawn from all that have the couplers they need.

    The draw ignores the calibration. A template without a device comes back as it is.
    """
    rng = np.random.default_rng(checks.seed_from(seed))
    if template.device is None:
        return template
    nodes = sorted(template.device.graph)
    coupled = nx.to_numpy_array(template.device.graph, nodes, dtype=bool, weight=None)
    pairs = [dict.fromkeys(others, 1) for others in _pair_counts(template)]
    found = _embeddings(pairs, coupled, rng)
    if not len(found):
        # The pattern all but fills the chip, so the search needs one embedding to hold on to.
        found = _embeddings(pairs, coupled, rng, [nodes.index(qubit) for qubit in template.qubits])
    moves = dict(zip(template.qubits, (nodes[site] for site in rng.choice(found)), strict=True))
    return dataclasses.replace(
        template,
        qubits=tuple(moves.values()),
        measurements=tuple(op.transform_qubits(moves) for op in template.measurements),
        initial_layout={start: moves[site] for start, site in template.initial_layout.items()},
        final_layout={end: moves[site] for end, site in template.final_layout.items()},
    )


def embedding(
    gates: Iterable[tuple[int, int]], given: Sequence[cirq.Qid], graph: nx.Graph
) -> list[cirq.Qid] | None:
    """A qubit for each wire such that every gate has a coupler, or None if none is found.

    `given` has the qubits that the circuit was written on, which are tried first.
    """
    pairs: list[dict[int, int]] = [{} for _ in given]
    for a, b in gates:
        pairs[a][b] = pairs[b][a] = 1
    if max(map(len, pairs)) > max(degree for _, degree in graph.degree):
        return None
    if all(qubit in graph for qubit in given) and all(
        graph.has_edge(given[a], given[b]) for a, others in enumerate(pairs) for b in others
    ):
        return list(given)
    nodes = sorted(graph)
    coupled = nx.to_numpy_array(graph, nodes, dtype=bool, weight=None)
    found = _embeddings(pairs, coupled, np.random.default_rng(0))
    return [nodes[site] for site in found[0]] if len(found) else None


def place(template: Template, device: Device, graph: nx.Graph | None = None) -> list[cirq.Qid]:
    """The best qubits found for the template's wires, by beam search over embeddings.

    `graph` is the part of the chip that may be used, by default all of it.
    """
    graph = device.graph if graph is None else graph
    usage, nodes = template.usage, sorted(graph)
    number = {qubit: site for site, qubit in enumerate(nodes)}
    couplers: list[dict[int, float]] = [{} for _ in nodes]
    for a, b in graph.edges:
        weight = error_weight(device.two_qubit_error(a, b))
        couplers[number[a]][number[b]] = couplers[number[b]][number[a]] = weight
    pairs = _pair_counts(template)
    order = _most_tied_first(pairs)
    routed = tuple(number[template.qubits[wire]] for wire in order)
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for depth, wire in enumerate(order):
        own = [usage.qubit_weight(device, wire, qubit) for qubit in nodes]
        ties = [
            (k, pairs[wire][other]) for k, other in enumerate(order[:depth]) if other in pairs[wire]
        ]
        children = []
        for cost, sites in beam:
            for site in couplers[sites[ties[0][0]]] if ties else range(len(nodes)):
                if site not in sites and all(sites[k] in couplers[site] for k, _ in ties):
                    added = sum(count * couplers[site][sites[k]] for k, count in ties)
                    children.append((cost + own[site] + added, (*sites, site)))
        # The router's own sites always fit, so keeping them means the search cannot come up empty.
        fallback = next(child for child in children if child[1] == routed[: depth + 1])
        beam = nsmallest(_WIDTH, children)
        if fallback not in beam:
            beam.append(fallback)
    best = dict(zip(order, beam[0][1], strict=True))
    return [nodes[best[wire]] for wire in range(len(order))]


def _grid_qubit(name: object) -> cirq.GridQubit:
    if isinstance(name, cirq.GridQubit):
        return name
    if isinstance(name, str) and (found := re.fullmatch(r"(-?\d+)_(-?\d+)", name.strip())):
        return cirq.GridQubit(int(found[1]), int(found[2]))
    raise ValueError(
        f"placement has {name!r}; give 'best', 'random', or the qubits that may be used, as "
        "GridQubits or as row_column strings such as '3_9'"
    )


def _listed(qubits: Iterable[cirq.GridQubit]) -> str:
    return ", ".join(map(label, qubits))


def _pair_counts(template: Template) -> list[dict[int, int]]:
    """For each wire, how many gates it shares with each other wire."""
    pairs: list[dict[int, int]] = [{} for _ in template.qubits]
    for wires, count in template.usage.counts.items():
        if len(wires) == 2:
            pairs[wires[0]][wires[1]] = pairs[wires[1]][wires[0]] = count
    return pairs


def _embeddings(
    pairs: list[dict[int, int]],
    coupled: np.ndarray,
    rng: np.random.Generator,
    kept: Sequence[int] = (),
) -> np.ndarray:
    """Rows of sites, one for each wire, on which the wires that share a gate are coupled.

    Every partial row grows in every possible way, one wire at a time. Too many rows are thinned
    evenly, so each embedding is as likely as any other to be among those returned.
    """
    order = _most_tied_first(pairs)
    rows = np.zeros((1, 0), dtype=int)
    for depth, wire in enumerate(order):
        fits = np.ones((len(rows), len(coupled)), dtype=bool)
        for column, other in enumerate(order[:depth]):
            if other in pairs[wire]:
                fits &= coupled[rows[:, column]]
        np.put_along_axis(fits, rows, False, axis=1)
        children = np.flatnonzero(fits)
        thinned = len(children) > _RANDOM_WIDTH
        if thinned:
            children = rng.choice(children, _RANDOM_WIDTH, replace=False)
        parents, sites = np.divmod(children, len(coupled))
        rows = np.column_stack([rows[parents], sites])
        if thinned and kept:
            rows[0] = [kept[placed] for placed in order[: depth + 1]]
    return rows[:, np.argsort(order)]


def _most_tied_first(pairs: list[dict[int, int]]) -> list[int]:
    """Order wires so that the heaviest couplers are settled first, while the choice is widest."""
    order: list[int] = []
    left = list(range(len(pairs)))
    while left:
        wire = max(
            left, key=lambda w: (sum(pairs[w].get(o, 0) for o in order), sum(pairs[w].values()))
        )
        order.append(wire)
        left.remove(wire)
    return order
