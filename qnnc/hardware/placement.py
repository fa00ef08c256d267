"""Placement: moves a routed pattern to the qubits where its predicted error is least."""

from heapq import nsmallest

import cirq

from qnnc.hardware.device import Device
from qnnc.hardware.template import Template, error_weight

_WIDTH = 400


def place(template: Template, device: Device) -> list[cirq.Qid]:
    """The best qubits found for the template's wires, by beam search over embeddings."""
    usage, nodes = template.usage, sorted(device.graph)
    number = {qubit: site for site, qubit in enumerate(nodes)}
    couplers: list[dict[int, float]] = [{} for _ in nodes]
    for a, b in device.graph.edges:
        weight = error_weight(device.two_qubit_error(a, b))
        couplers[number[a]][number[b]] = couplers[number[b]][number[a]] = weight
    links: list[dict[int, int]] = [{} for _ in template.qubits]
    for wires, count in usage.counts.items():
        if len(wires) == 2:
            links[wires[0]][wires[1]] = links[wires[1]][wires[0]] = count

    order = _most_tied_first(links)
    routed = tuple(number[template.qubits[wire]] for wire in order)
    beam: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for depth, wire in enumerate(order):
        own = [usage.qubit_weight(device, wire, qubit) for qubit in nodes]
        ties = [
            (k, links[wire][other]) for k, other in enumerate(order[:depth]) if other in links[wire]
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


def _most_tied_first(links: list[dict[int, int]]) -> list[int]:
    """Order wires so that the heaviest couplers are settled first, while the choice is widest."""
    order: list[int] = []
    left = list(range(len(links)))
    while left:
        wire = max(
            left, key=lambda w: (sum(links[w].get(o, 0) for o in order), sum(links[w].values()))
        )
        order.append(wire)
        left.remove(wire)
    return order
