"""The arrays behind a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_multires._network import Integers

Floats = NDArray[np.float64]


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """Aligned draws and their summaries. Blocks run from the largest to those with no member."""

    draws: dict[str, NDArray[Any]]  # (chain, draw, ...)
    labels: Integers  # each node's most probable block
    positions: Floats  # (node, axis), means within that block
    snapshots: dict[str, NDArray[Any]]  # (snapshot, node, ...), where `draws` has nothing per node
    snapshot_draws: Integers  # each snapshot's index among the draws, chain after chain

    def flat(self, name: str) -> NDArray[Any]:
        """One parameter's draws, chain after chain."""
        values = self.draws[name]
        return values.reshape(-1, *values.shape[2:])

    def latent_draws(self) -> dict[str, NDArray[Any]]:
        """Per-node values, such as "pos", for each of `snapshot_draws`."""
        return self.snapshots or {"pos": self.flat("pos")}

    def certainty(self) -> Floats:
        """Each node's probability of being in its most probable block."""
        if "block" not in self.draws:
            return np.ones(len(self.labels))
        return (self.flat("block") == self.labels).mean(axis=0)
