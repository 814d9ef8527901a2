"""The partitions and models that a call with no options compares."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network import Network
from nx_multires._partition.communities import Clusterer
from nx_multires._partition.given import largest_first


class Candidate(NamedTuple):
    """Leiden's blocks at a resolution, or one block if that is 0, and a model to fit to them."""

    resolution: float
    sociality: bool = True


def is_too_fine(labels: Integers) -> bool:
    """Blocks of fewer than three nodes on average are no communities. They predict by degree."""
    return bool(labels.any() and len(labels) < 3 * (labels.max() + 1))


class Cutter:
    """Makes candidates' partitions of one network. The options are those of `Clusterer`."""

    def __init__(
        self, network: Network, degree: Integers | None = None, total: float | None = None
    ) -> None:
        self._size, self._clusterer = len(network), Clusterer(network.affinity(), degree, total)

    def __call__(self, rng: np.random.Generator, resolution: float, rounds: int = 2) -> Integers:
        if not resolution:
            return np.zeros(self._size, np.int64)
        return largest_first(self._clusterer.leiden(rng, resolution, rounds))


def shared_totals(networks: list[Network]) -> list[float | None]:
    """For each network, the sum of degrees with which a resolution means the same density in all.

    Modularity compares a block's density with its network's, so it finds larger blocks in larger
    graphs. A density is what neither a sample of the nodes nor further blocks change.
    """
    if len(networks) == 1:
        return [None]
    degrees = np.array([max(part.ties.nnz, 1) / len(part) for part in networks])
    typical = np.exp(np.log(degrees / list(map(len, networks))).mean())
    return (degrees**2 / typical).tolist()
