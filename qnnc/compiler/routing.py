"""Routing by beam search: which qubits are neighbours, and where the SWAPs go.

The search runs from the last gate to the first, and gives a qubit a site only when a gate first
needs it, so the layout grows around the circuit. It uses no spare qubits, since each would add
noise and simulation time. A SWAP beside a gate on the same pair merges with it and is cheap.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import networkx as nx
from scipy.sparse.csgraph import shortest_path

from qnnc.compiler.flatten import Step, TwoQubitStep, moved, needs_coupler, wires_of

_UNPLACED = -1
_LOOKAHEAD, _DECAY, _MAX_PULL = 60, 0.95, 1.0
_EFFORT, _MAX_WIDTH = 6000, 120


class SwapCosts(NamedTuple):
    """What a SWAP adds, in units of one CZ: merged into a gate, and alone."""

    merged: float
    alone: float


@dataclass(frozen=True)
class Route:
    """Steps on sites. Wire k starts on site k and finishes on site `ends[k]`.

    Site k is `qubits[k]`; placement may move the whole pattern elsewhere.
    """

    steps: list[Step]
    ends: list[int]
    qubits: list[Any]


class _State(NamedTuple):
    cost: float
    sites: tuple[int, ...]
    partners: tuple[int, ...]  # The other wire of each wire's latest gate, while it can merge.
    trail: tuple[Any, ...] | None  # (earlier trail, gate number, wire, wire) for each SWAP.


def routes(
    steps: Sequence[Step], n_wires: int, graph: nx.Graph, costs: SwapCosts
) -> Iterator[Route]:
    """Distinct routings of `steps` on the connected `graph`, cheapest first."""
    search = _Search(graph, costs)
    pairs = coupled_pairs(steps)[::-1]
    width = max(1, min(_MAX_WIDTH, _EFFORT // max(len(pairs), 1)))
    beam = [_State(0.0, (_UNPLACED,) * n_wires, (_UNPLACED,) * n_wires, None)]
    for number, (a, b) in enumerate(pairs):
        children: dict[tuple[Any, ...], _State] = {}
        for state in beam:
            for child in search.children(state, number, a, b):
                key = (child.sites, child.partners)
                if key not in children or child.cost < children[key].cost:
                    children[key] = child
        beam = list(children.values())
        if len(beam) > width:
            pulls = _pulls(pairs[number + 1 : number + 1 + _LOOKAHEAD])
            beam = sorted(beam, key=lambda state: search.score(state, pulls))[:width]
    for state in sorted(beam, key=lambda state: state.cost):
        yield _replay(steps, len(pairs), state, search.nodes)


def coupled_pairs(steps: Sequence[Step]) -> list[tuple[int, int]]:
    """The two wires of each step that needs a coupler, in order."""
    return [(a, b) for a, b in map(wires_of, filter(needs_coupler, steps))]


def _pulls(upcoming: Sequence[tuple[int, int]]) -> list[tuple[int, int, float]]:
    """How much each pair of wires wants to be adjacent, given the gates to come."""
    pulls: dict[tuple[int, int], float] = {}
    for wait, (a, b) in enumerate(upcoming):
        pair = (a, b) if a < b else (b, a)
        pulls[pair] = pulls.get(pair, 0.0) + _DECAY**wait
    return [(a, b, min(pull, _MAX_PULL)) for (a, b), pull in pulls.items()]


class _Search:
    """The moves open to a state on one graph."""

    def __init__(self, graph: nx.Graph, costs: SwapCosts) -> None:
        self.nodes = sorted(graph)
        self.costs = costs
        adjacency = nx.to_scipy_sparse_array(graph, self.nodes, weight=None)
        hops = shortest_path(adjacency, unweighted=True)
        self.hops: list[list[float]] = hops.tolist()
        self.neighbours = [[int(site) for site in (row == 1).nonzero()[0]] for row in hops]
        self.centre = int(hops.sum(axis=1).argmin())
        self.known_paths: dict[tuple[frozenset[int], int, int], list[list[int]]] = {}

    def score(self, state: _State, pulls: list[tuple[int, int, float]]) -> float:
        sites, hops = state.sites, self.hops
        tension = 0.0
        for a, b, pull in pulls:
            first, second = sites[a], sites[b]
            if first >= 0 and second >= 0:
                tension += pull * (hops[first][second] - 1)
            elif first != second:
                walled_in = all(site in sites for site in self.neighbours[max(first, second)])
                tension += pull * walled_in
        return state.cost + tension * self.costs.alone / 3

    def children(self, state: _State, number: int, a: int, b: int) -> Iterator[_State]:
        """Every way, by a shortest path, to get from `state` to having run a gate on a and b."""
        first, second = state.sites[a], state.sites[b]
        if first == _UNPLACED or second == _UNPLACED:
            wire, near = (a, second) if first == _UNPLACED else (b, first)
            for site in self._openings(state.sites, near):
                sites = (*state.sites[:wire], site, *state.sites[wire + 1 :])
                yield from self.children(state._replace(sites=sites), number, a, b)
        elif self.hops[first][second] == 1:
            yield self._run(state, number, a, b, ())
        else:
            for path in self._paths(frozenset(state.sites), first, second):
                between = [state.sites.index(site) for site in path]
                for split in range(len(between) + 1):
                    swaps = [(a, wire) for wire in between[:split]]
                    swaps += [(b, wire) for wire in reversed(between[split:])]
                    yield self._run(state, number, a, b, swaps)

    def _run(
        self, state: _State, number: int, a: int, b: int, swaps: Sequence[tuple[int, int]]
    ) -> _State:
        cost, sites, partners, trail = state.cost, [*state.sites], [*state.partners], state.trail
        for x, y in swaps:
            merges = partners[x] == y and partners[y] == x
            cost += self.costs.merged if merges else self.costs.alone
            sites[x], sites[y] = sites[y], sites[x]
            _part(partners, x, y)
            trail = (trail, number, x, y)
        _part(partners, a, b)
        partners[a], partners[b] = b, a
        return _State(cost, tuple(sites), tuple(partners), trail)

    def _openings(self, sites: tuple[int, ...], near: int) -> list[int]:
        """Free sites on the rim of the layout, close to the site `near` if there is one."""
        taken = {site for site in sites if site != _UNPLACED}
        if not taken:
            return [self.centre]
        rim = sorted({free for site in taken for free in self.neighbours[site]} - taken)
        if len(taken) == 1:
            return [max(rim, key=lambda site: len(self.neighbours[site]))]
        if near == _UNPLACED:
            return sorted(rim, key=lambda site: sum(self.hops[site][t] for t in taken))[:8]
        reach = max(2.0, min(self.hops[near][site] for site in rim))
        return [site for site in rim if self.hops[near][site] <= reach]

    def _paths(self, taken: frozenset[int], start: int, goal: int) -> list[list[int]]:
        """The inner sites of a few shortest paths that stay inside the layout."""
        key = (taken, start, goal)
        if key not in self.known_paths:
            level: dict[int, list[list[int]]] = {start: [[]]}
            seen = {start}
            while goal not in level:
                following: dict[int, list[list[int]]] = {}
                for site, paths in level.items():
                    for step in self.neighbours[site]:
                        if step in taken and step not in seen:
                            following.setdefault(step, []).extend([*p, step] for p in paths[:2])
                seen.update(following)
                level = following
            self.known_paths[key] = [path[:-1] for path in level[goal]]
        return self.known_paths[key]


def _part(partners: list[int], *wires: int) -> None:
    for wire in wires:
        other = partners[wire]
        if other != _UNPLACED:
            partners[other] = partners[wire] = _UNPLACED


def _replay(steps: Sequence[Step], n_gates: int, state: _State, nodes: list[Any]) -> Route:
    """Run the backward search's choices forwards."""
    sites = list(range(len(state.sites)))
    routed: list[Step] = []
    trail, number = state.trail, n_gates
    for step in steps:
        routed.append(moved(step, sites))
        if not needs_coupler(step):
            continue
        number -= 1
        while trail is not None and trail[1] == number:
            trail, _, x, y = trail
            routed.append(TwoQubitStep(sites[x], sites[y], is_swap=True))
            sites[x], sites[y] = sites[y], sites[x]
    spare = (node for site, node in enumerate(nodes) if site not in state.sites)
    qubits = [next(spare) if site == _UNPLACED else nodes[site] for site in state.sites]
    return Route(routed, sites, qubits)
