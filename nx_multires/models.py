"""The parts that a `MultiresolutionModel` is composed of."""

from nx_multires._models.assignment import BoundedBlocks, CategoricalBlocks, FixedBlocks
from nx_multires._models.between_law import BetweenBlocks, BetweenDistribution
from nx_multires._models.within import (
    ErdosRenyi,
    LatentCluster,
    LatentSpace,
    NestedBlockModel,
    WithinDistribution,
)

__all__ = [
    "BetweenBlocks",
    "BetweenDistribution",
    "BoundedBlocks",
    "CategoricalBlocks",
    "ErdosRenyi",
    "FixedBlocks",
    "LatentCluster",
    "LatentSpace",
    "NestedBlockModel",
    "WithinDistribution",
]
