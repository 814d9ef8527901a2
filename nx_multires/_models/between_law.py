"""Distributions of the ties between two blocks, each with its own random effect."""

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.special import betaln, xlog1py, xlogy

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._models.lssbm import block_bounds, draw_between_ties, draw_block_pair_ties
from nx_multires._support.arguments import finite_number, probabilities


@runtime_checkable
class BetweenDistribution(Protocol):
    """What a `MultiresolutionModel` needs of a between-block distribution.

    Add ``log_probability(ties, n)`` to make checks exact. It takes a boolean array of shape
    (graphs, rows, columns), and returns each one's log-probability with the effect integrated out.
    """

    def draw_effect(self, n: int, rng: np.random.Generator) -> Any:
        """Draw two blocks' random effect in a graph of `n` nodes. A projective one ignores `n`."""

    def draw_ties(self, shape: tuple[int, int], effect: Any, rng: np.random.Generator) -> Any:
        """Draw ties as (node of the first block, node of the second) pairs, each counted from 0."""


@dataclass(frozen=True)
class BetweenBlocks:
    """All pairs across two blocks are tied with one probability, tau.

    Parameters
    ----------
    tau : float or (float, float)
        The probability itself, or (a, b) to draw it from Beta(a, b) for each two blocks.
    sparse_above : int, optional
        In a graph of n nodes above this, the mean of tau is multiplied by ``sparse_above / n``.
        Mean degree across blocks then stays bounded, and projectivity holds only within blocks.
    """

    tau: Any
    sparse_above: float | None = None

    def __post_init__(self) -> None:
        if np.shape(self.tau) == (2,):
            tau: Any = tuple(
                finite_number("Each of tau=(a, b)", part, above=0) for part in self.tau
            )
        elif np.shape(self.tau) == ():
            tau = float(probabilities("tau", self.tau))
        else:
            raise ValueError(f"tau must be a probability or a Beta law's (a, b), not {self.tau!r}.")
        object.__setattr__(self, "tau", tau)
        if self.sparse_above is not None:
            finite_number("sparse_above", self.sparse_above, above=0)

    def _tau_at(self, n: int) -> Any:
        """Return tau, or the (a, b) of its Beta distribution, for a graph of `n` nodes."""
        shrink = min(1.0, self.sparse_above / max(n, 1)) if self.sparse_above else 1.0
        if isinstance(self.tau, tuple):
            return self.tau[0], sum(self.tau) / shrink - self.tau[0]
        return self.tau * shrink

    def draw_effect(self, n: int, rng: np.random.Generator) -> float:
        """Draw tau for two blocks of a graph of `n` nodes."""
        law = self._tau_at(n)
        return rng.beta(*law) if isinstance(law, tuple) else law

    def draw_ties(
        self, shape: tuple[int, int], effect: float, rng: np.random.Generator
    ) -> Integers:
        """Draw the ties between two blocks of these sizes."""
        return np.argwhere(rng.random(shape) < effect)

    def log_probability(self, ties: Booleans, n: int) -> Floats:
        """Return the log-probability of each pattern of ties, in a graph of `n` nodes."""
        law, tied, untied = self._tau_at(n), ties.sum(axis=(-2, -1)), (~ties).sum(axis=(-2, -1))
        if isinstance(law, tuple):
            # Rising factorials, because a difference of betaln loses digits that exact checks need.
            steps = np.arange(ties.shape[-2] * ties.shape[-1])
            a, b, both = (
                np.append(0, np.log(start + steps).cumsum()) for start in (*law, sum(law))
            )
            return a[tied] + b[untied] - both[tied + untied]
        return xlogy(tied, law) + xlog1py(untied, -law)

    def _draw_all(self, rng: np.random.Generator, sizes: Integers, sociality: Any) -> Integers:
        """Draw the ties between all blocks, which are sorted by size, on nodes in block order."""
        law, bounds = self._tau_at(int(sizes.sum())), block_bounds(sizes)
        if not len(sociality) and not isinstance(law, tuple):
            return draw_between_ties(rng, bounds, law)
        if not len(sociality) and len(sizes) > _FEW_BLOCKS:
            return _draw_beta_mixture(rng, sizes, *law)
        parts = []
        for start in range(0, len(sizes), _FEW_BLOCKS):
            chunk = np.arange(len(sizes))[start : start + _FEW_BLOCKS, None]
            rows, columns = np.nonzero(chunk < np.arange(len(sizes)))
            tau = (
                rng.beta(law[0], law[1], len(rows))
                if isinstance(law, tuple)
                else np.full(len(rows), law)
            )
            parts.append(draw_block_pair_ties(rng, bounds, rows + start, columns, tau, sociality))
        return np.concatenate(parts)


_FEW_BLOCKS = 100


def _draw_beta_mixture(rng: np.random.Generator, sizes: Integers, a: float, b: float) -> Integers:
    """Draw ties under tau ~ Beta(a, b), without visiting the block pairs that get none.

    Find the block pairs with any tie, then each one's first tie, then its tau given that.
    """
    kinds, first_block = np.unique(-sizes, return_index=True)
    first, second = np.triu_indices(len(kinds))

    def any_tie(trials: Any) -> Floats:
        """Return the beta-binomial probability of at least one tie among so many pairs."""
        return -np.expm1(betaln(a, b + trials) - betaln(a, b))

    chance, kind_bounds = any_tie(kinds[first] * kinds[second]), np.append(first_block, len(sizes))
    found = draw_block_pair_ties(rng, kind_bounds, first, second, chance)
    rows, columns = found[found[:, 0] < found[:, 1]].T
    cells, bounds = sizes[rows] * sizes[columns], block_bounds(sizes)
    low, high, level = np.zeros_like(cells), cells.copy(), rng.random(len(cells)) * any_tie(cells)
    while (high - low > 1).any():  # bisect for the misses before the first tie
        middle = (low + high) // 2
        later = any_tie(middle) <= level
        low, high = np.where(later, middle, low), np.where(later, high, middle)
    leading = np.column_stack(
        [bounds[rows] + low // sizes[columns], bounds[columns] + low % sizes[columns]]
    )

    rest = draw_block_pair_ties(rng, bounds, rows, columns, rng.beta(a + 1, b + low))
    keys, (row, column) = rows * len(sizes) + columns, np.searchsorted(bounds, rest.T, "right") - 1
    order = np.argsort(keys)
    lead = leading[order[np.searchsorted(keys[order], row * len(sizes) + column)]]
    after = (rest - lead) @ [bounds[-1], 1] > 0
    return np.concatenate([leading, rest[after]])
