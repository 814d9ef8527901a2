"""Several relations on the same nodes. The code calls a relation a layer.

A set of layers is held as the bits of one integer, so a pair takes one entry of a sparse matrix
however many layers there are.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Booleans, Integers

MOST_LAYERS = 60


class Layers(NamedTuple):
    """Which layers each edge has. Both matrices are symmetric unless the network is directed."""

    names: tuple[Hashable, ...]  # by bit, from the rarest layer to the commonest
    given_order: tuple[int, ...]  # the bits, in the order in which the user listed the layers
    present: sparse.csr_array  # the layers in which an edge was observed
    unknown: sparse.csr_array  # those in which the pair was not observed, unless that is all

    @property
    def everything(self) -> int:
        """The set of all layers."""
        return (1 << len(self.names)) - 1

    def counts(self) -> sparse.csr_array:
        """Return a matrix with the number of layers that each edge was observed to have."""
        counts = self.present.astype(float)
        counts.data[:] = np.bitwise_count(self.present.data)
        return counts

    def among(self, nodes: NDArray[Any]) -> "Layers":
        """Return the layers of the subnetwork induced by `nodes`."""
        present, unknown = (
            matrix[nodes][:, nodes].sorted_indices() for matrix in (self.present, self.unknown)
        )
        return self._replace(present=present, unknown=unknown)

    def without(self, pattern: sparse.csr_array) -> "Layers":
        """Return a copy with no entry on the pairs of a boolean pattern."""
        present, unknown = (matrix - matrix * pattern for matrix in (self.present, self.unknown))
        return self._replace(present=present, unknown=unknown)

    def emptied(self, n_nodes: int) -> "Layers":
        """Return the same layers on so many nodes, with no edges."""
        empty = sparse.csr_array((n_nodes, n_nodes), dtype=np.int64)
        return self._replace(present=empty, unknown=empty)

    def bit_of(self, name: Hashable) -> int:
        """Return the bit of the layer with this name, or raise a ValueError that lists them."""
        if name not in self.names:
            known = [self.names[bit] for bit in self.given_order]
            raise ValueError(f"layer must be one of {known!r:.300}, not {name!r:.80}.")
        return self.names.index(name)


def unpack_bits(sets: Integers, count: int) -> Booleans:
    """Return a (layer, set) table that says which of `count` layers each set has."""
    return (sets >> np.arange(count)[:, None] & 1).astype(bool)


def pack_bits(table: Booleans) -> Integers:
    """Return a set for each column of a (layer, set) table."""
    return (1 << np.arange(len(table))) @ table


def pattern_of_layer(sets: sparse.csr_array, layer: int) -> sparse.csr_array:
    """Return the boolean pattern of the entries whose set has this layer."""
    has_layer = (sets.data >> layer & 1).astype(bool)
    pattern = sparse.csr_array((has_layer, sets.indices.copy(), sets.indptr.copy()), sets.shape)
    pattern.eliminate_zeros()
    return pattern
