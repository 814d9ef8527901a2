"""The priors of the LS-SBM."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import digamma

from nx_multires._support.arguments import finite_number, normal_law

# Ten times the density is no probability for a dense graph, and no Beta mean for an edgeless one.
_TAU_MEAN_LIMITS = (1e-3, 0.2)
_NO_RESTRICTION = -1e30  # finite, since the compiled code assumes that numbers are

# Groups within a block: their shares are Dirichlet. In units of sigma, a cluster's centre is normal
# and its variance inverse gamma, so that a position has variance 1 overall, as without clusters.
GROUP_CONCENTRATION = 3.0
CLUSTER_CENTRE_VARIANCE = 0.8
CLUSTER_VARIANCE_SHAPE, CLUSTER_VARIANCE_SCALE = 3.0, 0.4

# The sd of reciprocity, and of a covariate's effect: per sd of a number, or of a category or link.
EFFECT_SD = 5.0
BLOCK_LEAN_SD = 0.75  # half the log ratio of the one-way ties from one block to another, and back
# The Beta prior of the inactive fraction. Half of it lies below 1 in 1,000, so isolates count
# for mu unless they are clearly too many.
INACTIVE_SHARE = 0.1, 2.0
NETWORK_SD_SCALES = 1.0, 0.5  # of the half-t priors for how networks differ in mu
# Of standardised log weights: the slope's mean and sd, and the inverse gamma priors of variances.
WEIGHT_SLOPE, WEIGHT_LEVEL_SD = (0.3, 0.5), 2.0
WEIGHT_NOISE, WEIGHT_SPREAD = (2.0, 0.5), (2.0, 0.1)
# Of the layers' regressions: the sds of coefficients, and the inverse gamma prior of leanings.
LAYER_EFFECT_SD, LAYER_DISTANCE_SD, LEANING_VARIANCE = 3.0, 0.5, (2.0, 0.5)
# From wave to wave: the Beta prior of the chance that a node keeps its block, and the equally
# likely values of each correlation. Nearer to 1, a node could move only in all its waves at once.
KEEPS_BLOCK, CORRELATIONS = (4.0, 1.0), np.linspace(0, 0.96, 49)


@dataclass(frozen=True, kw_only=True)
class Priors:
    """Hyperparameters of the LS-SBM. Whatever is left as None takes its default.

    Parameters
    ----------
    tau_a, tau_b : float, optional
        Each between-block probability is Beta(tau_a, tau_b). By default `tau_b` is 1, and `tau_a`
        puts the mean at ten times the graph's density, kept between 0.001 and 0.2. A two-stage fit
        with 20 or more blocks estimates both from the data unless one is given.
    concentration : float, optional
        Block shares are Dirichlet(concentration, ...). Default: the number of blocks.
    mu0 : pair of floats, optional
        Prior mean of mu, the population mean of (beta, log sigma). Default: (0, 0).
    s0 : float, optional
        mu has covariance Cov / s0. Default: 0.01.
    psi0 : float or 2 x 2 array, optional
        Cov is InverseWishart(psi0, nu0). A number scales the identity. Default: 5.1.
    nu0 : float, optional
        Degrees of freedom, above 1. Default: 5.1.
    sociality_a, sociality_b : float, optional
        The variance of sociality is InverseGamma(sociality_a, sociality_b). Defaults: 1 and 0.05.

    Raises
    ------
    ValueError
        If a value is outside its range.

    Examples
    --------
    >>> nxm.Priors(tau_a=1, tau_b=20).tau_b
    20.0
    """

    tau_a: float | None = None
    tau_b: float | None = None
    concentration: float | None = None
    mu0: Any = None
    s0: float | None = None
    psi0: Any = None
    nu0: float | None = None
    sociality_a: float | None = None
    sociality_b: float | None = None

    def __post_init__(self) -> None:
        for name in ("tau_a", "tau_b", "concentration", "s0", "nu0", "sociality_a", "sociality_b"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, finite_number(name, value, above=int(name == "nu0")))
        mu0, psi0 = normal_law("mu0", _or(self.mu0, (0, 0)), "psi0", _or(self.psi0, 1))
        if np.linalg.eigvalsh(psi0)[0] <= 0:
            raise ValueError("psi0 must be a positive number or a positive definite matrix.")
        if self.mu0 is not None:
            object.__setattr__(self, "mu0", tuple(mu0.tolist()))
        if self.psi0 is not None:
            object.__setattr__(self, "psi0", tuple(map(tuple, psi0.tolist())))


class Hyperparameters(NamedTuple):
    """The priors with every value filled in, as a record that compiled code can take."""

    tau_a: float
    tau_b: float
    concentration: float
    mu0: tuple[float, float]
    s0: float
    psi0: tuple[float, float, float]  # entries (1, 1), (1, 2) and (2, 2)
    nu0: float
    sociality_a: float
    sociality_b: float
    between_logit: float  # E logit(tau)
    mean_distance: float  # E |z_i - z_j| / sigma
    # In a joint fit s0 is 0, and mu has this precision about mu0 instead. Entries are as in psi0.
    mu_precision: tuple[float, float, float] = (0.0, 0.0, 0.0)


def _or(value: Any, default: Any) -> Any:
    """Return `value`, or `default` if it is None."""
    return default if value is None else value


def with_defaults(priors: Priors, n_blocks: int, density: float) -> Priors:
    """Fill in every hyperparameter that the user left open."""
    tau_mean = float(np.clip(10 * density, *_TAU_MEAN_LIMITS))
    tau_b = _or(priors.tau_b, 1.0)
    return replace(
        priors,
        tau_a=_or(priors.tau_a, tau_b * tau_mean / (1 - tau_mean)),
        tau_b=tau_b,
        concentration=_or(priors.concentration, n_blocks),
        mu0=_or(priors.mu0, (0.0, 0.0)),
        s0=_or(priors.s0, 0.01),
        psi0=_or(priors.psi0, 5.1),
        nu0=_or(priors.nu0, 5.1),
        sociality_a=_or(priors.sociality_a, 1.0),
        sociality_b=_or(priors.sociality_b, 0.05),
    )


def mean_distance(dim: int) -> float:
    """Return the mean distance between two standard normal points: sqrt(2) times a chi mean."""
    return 2 * math.exp(math.lgamma((dim + 1) / 2) - math.lgamma(dim / 2)) if dim else 0.0


def hyperparameters(priors: Priors, dim: int, *, restricted: bool = True) -> Hyperparameters:
    """Flatten priors that have been through `with_defaults`.

    If `restricted`, mu must keep the mean logit within blocks above that between them, as in the
    paper. Far pairs dominate that mean, so it also rules out wide blocks that are assortative.
    """
    full: Any = priors
    between_logit = float(digamma(full.tau_a) - digamma(full.tau_b))
    return Hyperparameters(
        tau_a=full.tau_a,
        tau_b=full.tau_b,
        concentration=full.concentration,
        mu0=full.mu0,
        s0=full.s0,
        psi0=(full.psi0[0][0], full.psi0[0][1], full.psi0[1][1]),
        nu0=full.nu0,
        sociality_a=full.sociality_a,
        sociality_b=full.sociality_b,
        between_logit=between_logit if restricted else _NO_RESTRICTION,
        mean_distance=mean_distance(dim),
    )
