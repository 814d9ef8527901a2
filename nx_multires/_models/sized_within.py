"""Within-block distributions whose random effect depends on a block's planned size.

The plan is the same in a graph of any size, so these are as projective as the plain ones.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logsumexp, xlog1py, xlogy

from nx_multires._arrays import Booleans, Floats
from nx_multires._models.examples import Examples
from nx_multires._models.intercepts import Intercepts
from nx_multires._models.plans import BlockPlan
from nx_multires._models.within import ErdosRenyi, LatentCluster, LatentSpace, NestedBlockModel


@dataclass(frozen=True, kw_only=True)
class Sized:
    """A mixin by which a block takes its sigma and density from an observed community.

    Its beta is the one that gives that density.

    The community's own beta would not do: it suits the positions and sociality that its nodes have,
    and those of real communities are far from the normal distributions of new nodes.
    """

    examples: Examples
    sociality: float = 0.0

    @cached_property
    def _intercepts(self) -> Intercepts:
        return Intercepts(self, self.sociality)

    def draw_effect(self, rng: np.random.Generator, plan: BlockPlan | None = None) -> Any:
        """Draw (beta, sigma) for a block with this plan, or like any of the examples."""
        community, sigmas = self.examples.pick(plan, rng), self.examples.sigmas
        sigma = float(sigmas[int(rng.random() * len(sigmas)), community])
        return self._intercepts(self.examples.density(community, plan), sigma)


@dataclass(frozen=True)
class SizedLatentSpace(Sized, LatentSpace):
    """A `LatentSpace` that follows examples. `mu` and `cov` only summarise the blocks."""


@dataclass(frozen=True)
class SizedLatentCluster(Sized, LatentCluster):
    """A `LatentCluster` that follows examples. `mu` and `cov` only summarise the blocks."""


@dataclass(frozen=True)
class SizedNestedBlockModel(Sized, NestedBlockModel):
    """A `NestedBlockModel` that follows examples. `mu` and `cov` only summarise the blocks."""


@dataclass(frozen=True)
class SizedErdosRenyi(Sized, ErdosRenyi):
    """An `ErdosRenyi` that follows examples. `mean` and `sd` only summarise the blocks."""

    def draw_effect(self, rng: np.random.Generator, plan: BlockPlan | None = None) -> float:
        """Draw the logit of a block with this plan."""
        return super().draw_effect(rng, plan)[0]

    def log_probability(self, adjacency: Booleans, plan: BlockPlan | None = None) -> Floats:
        """Return each graph's log-probability without sociality, as a mixture over the examples."""
        chances, size = self.examples.chances(plan), adjacency.shape[-1]
        densities = np.array([self.examples.density(k, plan) for k in range(len(chances))])
        ties = np.arange(size * (size - 1) // 2 + 1)[:, None]
        terms = xlogy(ties, densities) + xlog1py(ties[::-1], -densities)
        return logsumexp(terms, axis=1, b=chances)[adjacency.sum(axis=(-2, -1)) // 2]
