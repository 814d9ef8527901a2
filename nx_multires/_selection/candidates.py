"""The partitions and models that a call with no options compares."""

from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._network import Network
from nx_multires._partition.communities import Clusterer, label_propagation
from nx_multires._partition.components import connected_part
from nx_multires._partition.given import largest_first

ONE_BLOCK, LEIDEN, PROPAGATION = "one block", "leiden", "label propagation"


class Candidate(NamedTuple):
    """A way to find blocks, and a model to fit to them."""

    blocks: str
    resolution: float | None = None
    sociality: bool = True


def is_too_fine(labels: Integers) -> bool:
    """Blocks of fewer than three nodes on average are no communities. They predict by degree."""
    return bool(labels.any() and len(labels) < 3 * (labels.max() + 1))


class Cutter:
    """Makes candidates' partitions of one network. The options are those of `Clusterer`."""

    def __init__(
        self, network: Network, degree: Integers | None = None, total: float | None = None
    ) -> None:
        self._ties = network.affinity()
        self._clusterer = Clusterer(self._ties, degree, total)

    def __call__(self, rng: np.random.Generator, candidate: Candidate, rounds: int = 2) -> Integers:
        if candidate.blocks == ONE_BLOCK:
            return np.zeros(self._ties.shape[0], np.int64)
        if candidate.blocks == PROPAGATION:
            return largest_first(label_propagation(rng, self._ties))
        return largest_first(self._clusterer.leiden(rng, candidate.resolution or 1.0, rounds))


def shared_totals(networks: list[Network]) -> list[float | None]:
    """For each network, the sum of degrees with which a resolution means the same density in all.

    Modularity compares a block's density with its network's, so it finds larger blocks in larger
    graphs. A density is what neither a sample of the nodes nor further blocks change.
    """
    if len(networks) == 1:
        return [None]
    parts = [connected_part(network)[1] for network in networks]
    degrees = np.array([max(part.ties.nnz, 1) / len(part) for part in parts])
    typical = np.exp(np.log(degrees / list(map(len, parts))).mean())
    return (degrees**2 / typical).tolist()
