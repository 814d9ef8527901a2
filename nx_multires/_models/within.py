"""Distributions of the ties within one block, each with its own random effect."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy.special import log_expit, logsumexp

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._kernels.ties import (
    Addend,
    by_partners_group,
    draw_latent_ties,
    latent_record,
    sum_of_both,
)
from nx_multires._models.priors import (
    CLUSTER_CENTRE_VARIANCE,
    CLUSTER_VARIANCE_SCALE,
    CLUSTER_VARIANCE_SHAPE,
    GROUP_CONCENTRATION,
)
from nx_multires._support.arguments import finite_number, normal_law, whole_number

_Latent = tuple[float, Floats, list[Addend]]  # beta, positions, and what else adds to logits


@runtime_checkable
class WithinDistribution(Protocol):
    """What a `MultiresolutionModel` needs of a within-block distribution.

    Add ``log_probability(adjacency)`` to make checks exact. It takes a boolean array of shape
    (graphs, size, size), and returns each graph's log-probability with the effect integrated out.
    """

    def draw_effect(self, rng: np.random.Generator) -> Any:
        """Draw one block's random effect, which may be any object."""

    def draw_ties(self, size: int, effect: Any, rng: np.random.Generator) -> Any:
        """Draw one block's ties, as (i, j) pairs of numbers below `size`."""


class LogitDistribution:
    """A distribution whose ties are independent given the nodes' latent variables."""

    def draw_ties(self, size: int, effect: Any, rng: np.random.Generator) -> Integers:
        """Draw one block's ties."""
        return self._draw_social_ties(size, effect, rng, ())

    def _draw_social_ties(
        self, size: int, effect: Any, rng: np.random.Generator, sociality: Any
    ) -> Integers:
        """Draw one block's ties, with these socialities added to the logits if there are any."""
        beta, pos, addends = self._draw_latent(size, effect, rng)
        if len(sociality):
            addends = [*addends, sum_of_both(sociality)]
        latent = latent_record(pos, addends)
        return draw_latent_ties(rng, latent, np.array([0, size]), np.array([beta], float))

    def _draw_latent(self, size: int, effect: Any, rng: np.random.Generator) -> _Latent:
        """Draw a block's latent variables, and return its beta, positions and other addends."""
        return effect, np.empty((size, 0)), []


@dataclass(frozen=True)
class ErdosRenyi(LogitDistribution):
    """All pairs of a block are alike. Their logit is Normal(mean, sd^2) over blocks.

    Parameters
    ----------
    mean, sd : float
        The normal distribution of a block's logit. With sd 0 all blocks are alike.
    """

    mean: float
    sd: float = 0.0

    def __post_init__(self) -> None:
        finite_number("mean", self.mean)
        if finite_number("sd", self.sd) < 0:
            raise ValueError(f"sd must not be negative, but it is {self.sd}.")

    def draw_effect(self, rng: np.random.Generator) -> float:
        """Draw a block's logit."""
        return rng.normal(self.mean, self.sd)

    def log_probability(self, adjacency: Booleans) -> Floats:
        """Return each graph's log-probability, by Gauss-Hermite quadrature over the logit."""
        size, (points, weights) = adjacency.shape[-1], np.polynomial.hermite_e.hermegauss(100)
        logits, ties = self.mean + self.sd * points, np.arange(size * (size - 1) // 2 + 1)[:, None]
        terms = ties * log_expit(logits) + ties[::-1] * log_expit(-logits)
        return logsumexp(terms, axis=1, b=weights / weights.sum())[
            adjacency.sum(axis=(-2, -1)) // 2
        ]


@dataclass(frozen=True)
class _NormalEffect(LogitDistribution):
    """A distribution whose random effect (beta, log sigma) is Normal(mu, cov)."""

    mu: Any
    cov: Any = 0.0

    def __post_init__(self) -> None:
        mu, cov = normal_law("mu", self.mu, "cov", self.cov)
        if np.linalg.eigvalsh(cov)[0] < -1e-12:
            raise ValueError("cov must be a covariance: no variance may be negative.")
        object.__setattr__(self, "mu", tuple(mu.tolist()))
        object.__setattr__(self, "cov", tuple(map(tuple, cov.tolist())))
        for name in vars(self).keys() & {"dim", "n_groups"}:
            whole_number(name, getattr(self, name))

    def draw_effect(self, rng: np.random.Generator) -> tuple[float, float]:
        """Draw a block's (beta, sigma)."""
        beta, log_sigma = rng.multivariate_normal(
            self.mu, self.cov, method="eigh", check_valid="ignore"
        )
        return beta, np.exp(min(log_sigma, 60))


def _draw_groups(size: int, count: int, rng: np.random.Generator) -> Integers:
    """Draw Dirichlet mixture weights, and then a group for each of `size` nodes."""
    return rng.choice(count, size, p=rng.dirichlet(np.full(count, GROUP_CONCENTRATION)))


@dataclass(frozen=True)
class LatentSpace(_NormalEffect):
    """logit P(tie) = beta - distance, with positions from Normal(0, sigma^2 I).

    Parameters
    ----------
    mu : pair of floats
        The mean of (beta, log sigma) over blocks.
    cov : float or 2 x 2 array
        Their covariance. A number scales the identity, and 0 makes all blocks alike.
    dim : int
        The dimension of the space.
    """

    _: KW_ONLY
    dim: int = 2

    def _draw_latent(self, size: int, effect: Any, rng: np.random.Generator) -> _Latent:
        return effect[0], effect[1] * rng.standard_normal((size, self.dim)), []


@dataclass(frozen=True)
class LatentCluster(_NormalEffect):
    """A `LatentSpace` whose positions come from a mixture of `n_groups` normal clusters."""

    _: KW_ONLY
    dim: int = 2
    n_groups: int = 3

    def _draw_latent(self, size: int, effect: Any, rng: np.random.Generator) -> _Latent:
        group = _draw_groups(size, self.n_groups, rng)
        centres = rng.normal(0, np.sqrt(CLUSTER_CENTRE_VARIANCE), (self.n_groups, self.dim))
        variances = CLUSTER_VARIANCE_SCALE / rng.gamma(CLUSTER_VARIANCE_SHAPE, size=self.n_groups)
        return (
            effect[0],
            effect[1] * rng.normal(centres[group], np.sqrt(variances)[group, None]),
            [],
        )


@dataclass(frozen=True)
class NestedBlockModel(_NormalEffect):
    """Each block has `n_groups` groups, and each two groups a logit from Normal(beta, sigma^2).

    `mu` and `cov` are as in `LatentSpace`.
    """

    _: KW_ONLY
    n_groups: int = 3

    def _draw_latent(self, size: int, effect: Any, rng: np.random.Generator) -> _Latent:
        group = _draw_groups(size, self.n_groups, rng)
        upper = np.triu(rng.normal(0, effect[1], (self.n_groups, self.n_groups)))
        affinity = (upper + np.triu(upper, 1).T)[group]
        return effect[0], np.empty((size, 0)), [by_partners_group(affinity, group)]
