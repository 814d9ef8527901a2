"""Drawing from an ERGM that is too large to list: which chain, from where, and how reliably."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.special import expit

from nx_multires._arrays import Integers
from nx_multires._kernels.ergm import Weights
from nx_multires._kernels.ties import draw_rectangle_ties
from nx_multires._models.enumeration import pair_count
from nx_multires._models.ergm_chain import ListChain, TableChain
from nx_multires._models.ergm_phases import DECISIVE_LEAD, bipartite_phase, find_phases
from nx_multires._support.memory import require_memory

_BYTES_PER_EDGE, _BYTES_PER_NODE = 300, 400  # of a NetworkX graph and the arrays before it
_SECONDS_PER_EDGE = 1e-6
_NEVER = 1e-9  # a chance too small to run a chain for
_SECONDS_OF_TRIALS, _MOST_TRIALS = 0.2, 100
# Lists are slow to empty a dense graph, and a table of this many nodes costs little anyway.
_DENSEST_LISTS, _ALWAYS_TABLE = 0.1, 100


def independent_ties(rng: np.random.Generator, n: int, density: float) -> Integers:
    """Draw the ties of an Erdos-Renyi graph with this density."""
    cells = draw_rectangle_ties(rng, np.array([[0, n, 0, n]]), np.array([density], float))
    return cells[cells[:, 0] < cells[:, 1]]


def _bipartite_ties(rng: np.random.Generator, n: int, density: float) -> Integers:
    """Draw independent ties between the first and the second half of the nodes."""
    return draw_rectangle_ties(rng, np.array([[0, n // 2, n // 2, n]]), np.array([density], float))


class Sampler:
    """Draws graphs of one size. Chains start in each phase as often as it seems to occur."""

    def __init__(self, weights: Weights, n: int, sweeps: int) -> None:
        self.weights, self.n, self.sweeps = weights, n, sweeps
        self.phases = find_phases(weights, n)
        absent = pair_count(n) * expit(-self.phases.logits[0])
        self.complete = min(weights[1:]) >= 0 and absent < _NEVER
        self.independent = self.complete or not any(weights[1:])
        self.edges = pair_count(n) * float(self.phases.densities[-1])
        require_memory(
            _BYTES_PER_EDGE * self.edges + _BYTES_PER_NODE * n,
            f"This ERGM's graph of {n:,} nodes and about {self.edges:,.0f} edges",
            "Use fewer nodes or lower weights.",
        )

    @cached_property
    def chain(self) -> TableChain | ListChain:
        """The kind of Markov chain that suits this model: the faster one, if both would do."""
        table = TableChain(self.weights, self.n, self.phases.logits)
        # The approximation overstates what a strongly negative weight does to a sparse graph.
        mild = self.weights[0], max(self.weights[1], -1.0), max(self.weights[2], -1.0)
        density = max(find_phases(mild, self.n).densities[-1], self._bipartite_density or 0)
        if self.n <= _ALWAYS_TABLE or len(self.phases.logits) > 1 or density > _DENSEST_LISTS:
            return table
        lists = ListChain(self.weights, self.n, pair_count(self.n) * density)
        return lists if lists.seconds_per_sweep < table.seconds_per_sweep else table

    def seconds(self, graphs: int) -> float:
        """Estimate the time to draw so many graphs, including the trials behind `caution`."""
        each = _SECONDS_PER_EDGE * self.edges
        if self.independent:
            return graphs * each
        trials = 2 + (self._bipartite_density is not None)
        return (graphs + trials) * (each + self.sweeps * self.chain.seconds_per_sweep)

    def draw(self, rng: np.random.Generator) -> Integers:
        """Draw the ties of one graph."""
        if self.independent:
            return independent_ties(rng, self.n, 1.0 if self.complete else expit(self.weights[0]))
        density = rng.choice(self.phases.densities, p=self.phases.chances)
        return self.chain.run(rng, independent_ties(rng, self.n, density), self.sweeps).ties

    @cached_property
    def _bipartite_density(self) -> float | None:
        """The density across the halves if a bipartite phase may occur, and otherwise None."""
        if self.weights[2] >= 0:
            return None
        density, log_mass = bipartite_phase(self.weights, self.n)
        return density if log_mass > self.phases.log_masses.max() - DECISIVE_LEAD else None

    def _extreme_starts(self, rng: np.random.Generator) -> list[Integers]:
        """Return starting graphs that differ most, without entering a negligible phase."""
        densities, (floor, ceiling) = self.phases.densities, self.phases.basin
        low = (floor + densities[0]) / 2 if floor > 0 else 0.0
        high = (ceiling + densities[-1]) / 2 if ceiling < 1 else 1.0
        if self.n > _ALWAYS_TABLE:
            high = min(high, 4 * densities[-1])
        starts = [independent_ties(rng, self.n, density) for density in (low, high)]
        if self._bipartite_density is not None:
            starts.append(_bipartite_ties(rng, self.n, self._bipartite_density))
        return starts

    @cached_property
    def caution(self) -> str | None:
        """A warning if trial chains from different starts disagree, and otherwise None."""
        if self.independent:
            return None
        rng = np.random.default_rng(0)  # the finding belongs to the model, not to a call's seed
        trials = int(np.clip(_SECONDS_OF_TRIALS / self.seconds(0), 1, _MOST_TRIALS))
        courses = [
            [self.chain.run(rng, ties, self.sweeps).edge_counts for ties in starts]
            for starts in (self._extreme_starts(rng) for _ in range(trials))
        ]
        late = np.array(courses)[:, :, self.sweeps // 2 :]  # (trial, start, sweep)
        means, spread = late.mean(axis=(0, 2)), np.sqrt(late.var(axis=(0, 2)).mean() + 1)
        if np.ptp(means) <= 4 * np.sqrt(2 / trials) * spread:
            return None
        return (
            f"This ERGM's graphs on {self.n:,} nodes depend on where the sampler starts: they end "
            f"with about {means.min():,.0f} edges from one start and {means.max():,.0f} from "
            "another, so they do not follow the model. Raise sweeps, or use weights nearer 0 for "
            "two-stars and triangles."
        )


sampler_for = lru_cache(maxsize=1024)(Sampler)
