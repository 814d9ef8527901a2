"""One Markov chain of an ERGM, on a table of pairs or on lists of ties."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._kernels.ergm import BITS_PER_WORD, Weights, sweep_and_jump
from nx_multires._kernels.ergm_sparse import TieLists, births_and_deaths
from nx_multires._models.enumeration import pair_count
from nx_multires._support.memory import require_memory

_SECONDS_PER_CALL = 0.2  # so that Ctrl-C is heard
_STEPS_PER_CALL = 500_000


class Course(NamedTuple):
    """A chain's last graph, and its number of edges after each sweep."""

    ties: Integers
    edge_counts: Integers


class TableChain(NamedTuple):
    """A Gibbs sampler that visits every pair in a sweep, and jumps between phases."""

    weights: Weights
    n: int
    logits: Floats

    @property
    def seconds_per_sweep(self) -> float:
        """The estimated running time of one sweep."""
        words = self.n / BITS_PER_WORD if self.weights[2] else 0.0
        return pair_count(self.n) * (20e-9 + 0.5e-9 * words) * len(self.logits)

    def run(self, rng: np.random.Generator, ties: Integers, sweeps: int) -> Course:
        """Run the chain for `sweeps` sweeps, starting from these ties."""
        table = np.zeros((self.n, -(-self.n // BITS_PER_WORD) * BITS_PER_WORD), bool)
        table[ties[:, 0], ties[:, 1]] = table[ties[:, 1], ties[:, 0]] = True
        packed, degree = np.packbits(table, axis=1, bitorder="little"), table.sum(axis=1)
        bits, counts = packed.view(np.int64), np.empty(sweeps, np.int64)
        at_once = max(1, int(_SECONDS_PER_CALL / self.seconds_per_sweep))
        for done in range(0, sweeps, at_once):
            part = counts[done : done + at_once]
            sweep_and_jump(rng, bits, degree, self.weights, self.logits, part)
        return Course(np.argwhere(np.triu(np.unpackbits(packed, 1, bitorder="little"))), counts)


class ListChain(NamedTuple):
    """A birth-death sampler whose sweep proposes to cut about `edges` ties and to add as many."""

    weights: Weights
    n: int
    edges: float

    @property
    def steps_per_sweep(self) -> int:
        return 2 * int(self.edges + 20)

    @property
    def seconds_per_sweep(self) -> float:
        """The estimated running time of one sweep."""
        cache_misses = min(self.n / 1e5, 1) * 300e-9
        return 20e-6 + self.steps_per_sweep * (80e-9 + cache_misses + 8e-9 * self.edges / self.n)

    def run(self, rng: np.random.Generator, ties: Integers, sweeps: int) -> Course:
        """Run the chain for `sweeps` sweeps, starting from these ties."""
        graph, counts = _with_room(ties, self.n), np.empty(sweeps, np.int64)
        for sweep in range(sweeps):
            left = self.steps_per_sweep
            while left:
                left -= births_and_deaths(rng, graph, self.weights, min(left, _STEPS_PER_CALL))
                if _is_full(graph):
                    graph = _with_room(graph.ties[: graph.n_ties[0]], self.n)
            counts[sweep] = graph.n_ties[0]
        return Course(graph.ties[: graph.n_ties[0]], counts)


def _is_full(graph: TieLists) -> bool:
    """Return whether the list of ties, or any node's list of partners, has no room left."""
    return graph.n_ties[0] == len(graph.ties) or graph.degree.max() == graph.partners.shape[1]


def _with_room(ties: Integers, n: int) -> TieLists:
    """Return these ties as lists that have room for about twice as many."""
    nodes, others = ties.ravel(), ties[:, ::-1].ravel()
    degree, order = np.bincount(nodes, minlength=n), np.argsort(nodes, kind="stable")
    room = 2 * int(degree.max()) + 1
    if n * room > 1e7:
        require_memory(8.0 * n * room, f"An ERGM on {n:,} nodes", "Use fewer nodes.")
    partners = np.empty((n, room), np.int64)
    places = np.arange(len(nodes)) - np.repeat(degree.cumsum() - degree, degree)
    partners[nodes[order], places] = others[order]
    rows = np.concatenate([ties, np.empty((len(ties) + 1, 2), np.int64)])
    return TieLists(rows, np.array([len(ties)]), partners, degree, np.zeros(n, np.int64))
