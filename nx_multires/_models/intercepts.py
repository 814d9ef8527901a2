"""The beta at which a block with fresh latent variables has a given density."""

from typing import Any

import numpy as np
from scipy.special import expit, logit

from nx_multires._arrays import Floats

_SIGMAS = np.append(0, np.geomspace(0.1, 100, 25))
_TRIAL_BLOCKS, _TRIAL_SIZE = 400, 32
_BIN_EDGES = expit(np.linspace(-10, 10, 41))  # fine in the tails, where a sparse block's ties are
_MOST_EXTREME = 1e-9


def sociality_sums(sd: float) -> tuple[Floats, Floats]:
    """Return Gauss-Hermite points and weights for the sum of two nodes' socialities."""
    points, weights = np.polynomial.hermite_e.hermegauss(21 if sd else 1)
    return np.sqrt(2) * sd * points, weights / weights.sum()


def _unit_offsets(within: Any) -> tuple[Floats, Floats]:
    """Return values and weights that approximate a pair's logit at beta = 0 and sigma = 1.

    The logit is linear in sigma, so this one simulation serves every sigma.
    """
    rng, (first, second) = np.random.default_rng(0), np.triu_indices(_TRIAL_SIZE, 1)
    offsets = np.zeros((_TRIAL_BLOCKS, len(first)))
    for row in offsets:
        _, pos, addends = within._draw_latent(_TRIAL_SIZE, (0.0, 1.0), rng)
        row -= np.linalg.norm(pos[first] - pos[second], axis=1)
        for left, right in addends:
            row += (left[first] * right[second]).sum(axis=1)
    bins = np.split(np.sort(offsets, axis=None), (_BIN_EDGES * offsets.size).astype(int))
    return np.array([part.mean() for part in bins]), np.array(list(map(len, bins))) / offsets.size


class Intercepts:
    """A table of expected density by beta and sigma, which is inverted to find beta."""

    def __init__(self, within: Any, sociality: float) -> None:
        (offsets, chances), (sums, weights) = _unit_offsets(within), sociality_sums(sociality)
        self._rows = []
        for sigma in _SIGMAS:
            margin = 15 + sums.max()
            low, high = -sigma * offsets.max() - margin, -sigma * offsets.min() + margin
            betas = np.sinh(np.linspace(np.arcsinh(low / 5), np.arcsinh(high / 5), 150)) * 5
            densities = expit(betas[:, None, None] + sigma * offsets[:, None] + sums)
            self._rows.append((bounded_logit(densities @ weights @ chances), betas))

    def __call__(self, density: float, sigma: float) -> tuple[float, float]:
        """Return the (beta, sigma) that gives this density, with sigma capped at the table's."""
        sigma, wanted = min(sigma, _SIGMAS[-1]), bounded_logit(density)
        above = max(int(np.searchsorted(_SIGMAS, sigma)), 1)
        near = slice(above - 1, above + 1)
        betas = [np.interp(wanted, *row) for row in self._rows[near]]
        return float(np.interp(sigma, _SIGMAS[near], betas)), sigma


def bounded_logit(density: Any) -> Any:
    """Return the logit of a density, clipped so that it is finite."""
    return logit(np.minimum(np.maximum(density, _MOST_EXTREME), 1 - _MOST_EXTREME))
