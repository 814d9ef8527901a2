"""Where an ERGM's probability lies, by the mean-field approximation.

A phase is a density that reproduces itself: with ties independent at that density, a pair's
expected logit gives the same density again. There are two at most, a sparse and a dense one.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import entr, expit, softmax

from nx_multires._arrays import Floats
from nx_multires._kernels.ergm import Weights
from nx_multires._models.enumeration import pair_count

_LOGITS = np.linspace(-40, 40, 4001)
# A phase this far below another in log mass, beyond the approximation's error, never occurs.
DECISIVE_LEAD = 15.0


class Phases(NamedTuple):
    """The phases that may hold any probability, from sparse to dense."""

    logits: Floats
    log_masses: Floats  # lower bounds
    basin: tuple[float, float]  # densities beyond these lead to a phase that was left out

    @property
    def densities(self) -> Floats:
        """The tie density of each phase."""
        return expit(self.logits)

    @property
    def chances(self) -> Floats:
        """The approximate probability of each phase."""
        return softmax(self.log_masses)


def find_phases(weights: Weights, n: int) -> Phases:
    """Solve the mean-field equation on `n` nodes, and return the phases that may occur.

    The equation is logit p = edges + (n - 2) (2 two_stars p + triangles p^2).
    """
    edges, two_stars, triangles = weights
    density = expit(_LOGITS)
    pull = edges + (n - 2) * (2 * two_stars * density + triangles * density**2) - _LOGITS
    pull[0], pull[-1] = max(pull[0], 1e-9), min(pull[-1], -1e-9)
    turns = np.flatnonzero(np.diff(pull > 0))  # phases, and the watersheds between them
    roots = _LOGITS[turns] - pull[turns] / np.diff(pull)[turns] * np.diff(_LOGITS)[turns]
    logits, watersheds = roots[::2], np.concatenate([[0], expit(roots[1::2]), [1]])
    log_masses, errors = _log_masses(weights, n, logits)
    kept = np.flatnonzero(log_masses + 3 * errors >= log_masses.max() - DECISIVE_LEAD)
    return Phases(logits[kept], log_masses[kept], (watersheds[kept[0]], watersheds[kept[-1] + 1]))


def _log_masses(weights: Weights, n: int, logits: Floats) -> tuple[Floats, Floats]:
    """Return each phase's mean-field log mass, and the second-order term that it omits.

    The log mass is the expected log weight plus the entropy, under independent ties.
    """
    edges, two_stars, triangles = weights
    tied, untied, trios = expit(logits), expit(-logits), pair_count(n) * (n - 2) / 3
    alone = pair_count(n) * (edges * tied + entr(tied) + entr(untied))
    variance = tied * untied
    left_out = 3 * (two_stars + triangles * tied) ** 2 * variance**2 + triangles**2 * variance**3
    return alone + trios * (3 * two_stars * tied**2 + triangles * tied**3), trios * left_out / 2


def bipartite_phase(weights: Weights, n: int) -> tuple[float, float]:
    """Return the best density across two halves with no ties inside, and its log mass.

    Such graphs have two-stars without triangles, which a negative triangle weight may favour.
    """
    tied, across = expit(_LOGITS), (n // 2) * (n - n // 2)
    each = weights[0] * tied + weights[1] * (n - 2) / 2 * tied**2 + entr(tied) + entr(1 - tied)
    halvings = (n - 1) * np.log(2) * (tied > 0.5)  # only dense graphs tell their halves
    log_masses = across * each + halvings
    return float(tied[log_masses.argmax()]), float(log_masses.max())
