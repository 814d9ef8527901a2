"""The models that a fit can have inside its blocks, and the facts about each."""

from enum import StrEnum, auto
from typing import Any

import numpy as np

from nx_multires._arrays import Floats
from nx_multires._models import sized_within


class Within(StrEnum):
    """A value of the option `within`. Other code asks for its properties, and not for its name."""

    LATENT_SPACE = auto()
    ERDOS_RENYI = auto()
    LATENT_CLUSTER = auto()
    BLOCK_MODEL = auto()

    def __repr__(self) -> str:
        return repr(self.value)

    @property
    def has_positions(self) -> bool:
        """Whether each node has a place in its block's latent space."""
        return self in (Within.LATENT_SPACE, Within.LATENT_CLUSTER)

    @property
    def has_groups(self) -> bool:
        """Whether the members of a block fall into smaller groups."""
        return self in (Within.LATENT_CLUSTER, Within.BLOCK_MODEL)

    @property
    def has_sigma(self) -> bool:
        """Whether the pairs of a block differ in their chance of a tie, on the scale sigma."""
        return self.has_positions or self.has_groups

    @property
    def has_clusters(self) -> bool:
        """Whether groups are clusters of positions."""
        return self.has_groups and self.has_positions

    @property
    def has_affinities(self) -> bool:
        """Whether each two groups have a logit of their own, in place of a distance."""
        return self.has_groups and not self.has_positions

    def in_words(self, dim: int, n_groups: int) -> str:
        """Describe what a block holds, for the printed fit."""
        space = f"a {dim}-dimensional latent space"
        return {
            Within.LATENT_SPACE: space,
            Within.ERDOS_RENYI: "one chance of a tie",
            Within.LATENT_CLUSTER: f"{space} with {n_groups} groups",
            Within.BLOCK_MODEL: f"{n_groups} groups",
        }[self]

    def distribution(self, mu: Floats, cov: Floats, dim: int, n_groups: int, **shared: Any) -> Any:
        """Return the distribution from which a fit's population model draws its blocks."""
        match self:
            case Within.LATENT_SPACE:
                return sized_within.SizedLatentSpace(mu, cov, dim=dim, **shared)
            case Within.ERDOS_RENYI:
                mean, sd = float(mu[0]), float(np.sqrt(cov[0, 0]))
                return sized_within.SizedErdosRenyi(mean, sd, **shared)
            case Within.LATENT_CLUSTER:
                return sized_within.SizedLatentCluster(
                    mu, cov, dim=dim, n_groups=n_groups, **shared
                )
            case Within.BLOCK_MODEL:
                return sized_within.SizedNestedBlockModel(mu, cov, n_groups=n_groups, **shared)
