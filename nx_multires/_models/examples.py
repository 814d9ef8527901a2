"""Observed communities, as examples for new blocks of about their size."""

import numpy as np

from nx_multires._arrays import Floats, Integers
from nx_multires._models.plans import BlockPlan

# In log size: a community a quarter larger than the plan is taken 0.54 times as often.
_BANDWIDTH = 0.2


class Examples:
    """Communities with their sizes, densities and a (draw, community) array of sigma."""

    def __init__(self, sizes: Integers, densities: Floats, sigmas: Floats) -> None:
        self.n_nodes, self.sigmas = int(sizes.sum()), sigmas
        self._sizes, self._ties = sizes, densities * sizes * (sizes - 1) / 2
        self._by_size = np.argsort(sizes, kind="stable")
        kinds, self._firsts, self._repeats = np.unique(
            sizes[self._by_size], return_index=True, return_counts=True
        )
        self._log_kinds, self._growth = np.log(kinds), _growth_of_degree(sizes, self._ties)

    def __repr__(self) -> str:
        return f"<{len(self._sizes):,} communities of {self.n_nodes:,} nodes>"

    def _size_probabilities(self, plan: BlockPlan | None) -> Floats:
        """Return the probability of each distinct size, by a normal kernel on log size."""
        gaps = 0.0 if plan is None else (self._log_kinds - np.log(max(plan.size, 1))) ** 2
        weights = self._repeats * np.exp((np.min(gaps) - gaps) / (2 * _BANDWIDTH**2))
        return weights / weights.sum()

    def chances(self, plan: BlockPlan | None) -> Floats:
        """Return the probability that `pick` chooses each community."""
        each = np.repeat(self._size_probabilities(plan) / self._repeats, self._repeats)
        return each[np.argsort(self._by_size)]

    def pick(self, plan: BlockPlan | None, rng: np.random.Generator) -> int:
        """Draw a community, favouring those whose size is near the planned one."""
        kind = np.searchsorted(self._size_probabilities(plan).cumsum()[:-1], rng.random(), "right")
        return int(self._by_size[self._firsts[kind] + int(rng.random() * self._repeats[kind])])

    def density(self, community: int, plan: BlockPlan | None) -> float:
        """Return the density of a planned block like this community, adjusted for its size."""
        size = self._sizes[community]
        planned, pairs = plan or (size, size * (size - 1) / 2)
        ties = self._ties[community] * (planned / size) ** (1 + self._growth)
        return min(ties / pairs, 1.0) if pairs else 0.0


def _growth_of_degree(sizes: Integers, ties: Floats) -> float:
    """Estimate the exponent with which degree within a community grows with its size.

    It is 0 for a constant degree and 1 for a constant density. The estimate is a weighted
    regression of log degree on log size.

    A weak pull towards 0.5 decides where the sizes are too alike to tell.
    """
    tied = ties > 0
    if not tied.any():
        return 0.5
    log_size, log_degree = np.log(sizes[tied]), np.log(ties[tied] / sizes[tied])
    weights = sizes[tied] / sizes[tied].mean()
    centred = log_size - np.average(log_size, weights=weights)
    slope = (weights * centred @ log_degree + 0.5 * 0.1) / (weights @ centred**2 + 0.1)
    return float(np.clip(slope, 0, 1))
