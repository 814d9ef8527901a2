"""The evidence of the ties between blocks, with each rate integrated out.

The chance of a tie between two blocks is Beta distributed over the pairs of blocks, so the number
of ties is beta-binomial. Pairs of blocks without a tie are taken together by their sizes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import betaln

from nx_multires._arrays import Floats, Integers
from nx_multires._network import Network

_SHAPES = np.geomspace(0.1, 30, 12)


class RateDistribution(NamedTuple):
    """The Beta distribution of the chance of a tie between two blocks. `shape` is its a.

    A column of shapes stands for several distributions, and gives a row of results for each.
    """

    shape: Any
    mean: float

    def log_chance(self, ties: Any, pairs: Any) -> Floats:
        """Return the log probability of one particular set of `ties` ties among `pairs` pairs.

        This is the beta-binomial probability without its binomial coefficient.
        """
        a, b = self.shape, self.shape * (1 - self.mean) / self.mean
        return betaln(a + ties, b + pairs - ties) - betaln(a, b)


class Contacts(NamedTuple):
    """The pairs of sets of nodes, a row and a column, that have a tie or an unobserved pair."""

    rows: Integers
    columns: Integers
    ties: Floats
    possible: Floats  # pairs of nodes that could be tied
    observed: Floats  # the possible pairs that were observed


def members_of(labels: Integers) -> list[Integers]:
    """Return the nodes of each block."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _indicators(sets: Sequence[Integers], n_nodes: int) -> sparse.csr_array:
    """Return the (set, node) matrix that has a one for each member of each set."""
    nodes, bounds = np.concatenate(sets), np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(len(nodes)), nodes, bounds), shape=(len(sets), n_nodes))


def _sizes(network: Network, sets: Sequence[Integers]) -> Floats:
    """Return the number of nodes by (set, side). A one-mode network has one side."""
    sizes = np.array([len(nodes) for nodes in sets], float)
    if network.side is None:
        return sizes[:, None]
    on_second_side = _indicators(sets, len(network)) @ network.side.astype(float)
    return np.column_stack([sizes - on_second_side, on_second_side])


def _possible_pairs(first: Floats, second: Floats) -> Floats:
    """Return how many pairs could be tied between two sets, given their sizes by side."""
    return (first * second[..., ::-1]).sum(axis=-1)


def _contacts(network: Network, rows: Sequence[Integers], columns: Sequence[Integers]) -> Contacts:
    """Count the ties and pairs between each set in `rows` and each in `columns` that it meets."""
    first, second = (_indicators(sets, len(network)) for sets in (rows, columns))
    # One complex product counts ties and unobserved pairs, and lists both in the same order.
    table = ((first @ network.ties + 1j * (first @ network.missing)) @ second.T).tocoo()
    pairs = _possible_pairs(_sizes(network, rows)[table.row], _sizes(network, columns)[table.col])
    return Contacts(table.row, table.col, table.data.real, pairs, pairs - table.data.imag)


class BetweenBlocks:
    """The ties between a partition's blocks, under the distribution of rates that fits best."""

    def __init__(self, network: Network, labels: Integers) -> None:
        """Count the ties between blocks, and choose the Beta shape of highest evidence."""
        self._network, self.labels, self.blocks = network, labels, members_of(labels)
        self.contacts = contacts = _contacts(network, self.blocks, self.blocks)
        self._sizes = sizes = _sizes(network, self.blocks)
        self._distinct_sizes, self._repeats = np.unique(sizes, axis=0, return_counts=True)
        across = contacts.rows != contacts.columns
        total = sizes.sum(axis=0)
        pairs = _possible_pairs(total, total) - _possible_pairs(sizes, sizes).sum()
        pairs -= (contacts.possible - contacts.observed)[across].sum()
        # Each pair is counted from both ends, and so are one imagined tie and one non-tie.
        mean = (contacts.ties[across].sum() + 2) / (pairs + 4)
        options = RateDistribution(_SHAPES[:, None], mean)
        fits = self._evidence_under(options)
        self.rates = RateDistribution(_SHAPES[fits.argmax()], mean)
        self.evidence = fits.max()

    def _evidence_under(self, options: RateDistribution) -> Floats:
        """Return the evidence of all ties between blocks, under each of several distributions."""
        contacts, distinct, repeats = self.contacts, self._distinct_sizes, self._repeats
        pairs_by_size = _possible_pairs(distinct[:, None], distinct).ravel()
        pairs_of_blocks = (np.outer(repeats, repeats) - np.diag(repeats)).ravel() / 2
        once = contacts.rows < contacts.columns
        not_empty = options.log_chance(contacts.ties[once], contacts.observed[once])
        not_empty -= options.log_chance(0, contacts.possible[once])
        return options.log_chance(0, pairs_by_size) @ pairs_of_blocks + not_empty.sum(axis=1)

    def _with_the_rest(self, sets: Sequence[Integers], own: Integers) -> Floats:
        """Return the evidence of each set's pairs with all blocks but its row of `own`."""
        rates, sizes = self.rates, _sizes(self._network, sets)
        contacts = _contacts(self._network, sets, self.blocks)
        distinct, kind = np.unique(sizes, axis=0, return_inverse=True)
        pairs_by_size = _possible_pairs(distinct[:, None], self._distinct_sizes)
        all_empty = (rates.log_chance(0, pairs_by_size) @ self._repeats)[kind.ravel()]
        with_own = rates.log_chance(0, _possible_pairs(sizes[:, None], self._sizes[own]))
        with_own[:, 1:] *= own[:, 1:] != own[:, :1]  # a block that is named twice counts once
        not_empty = rates.log_chance(contacts.ties, contacts.observed)
        not_empty -= rates.log_chance(0, contacts.possible)
        not_empty[(own[contacts.rows] == contacts.columns[:, None]).any(axis=1)] = 0
        return all_empty - with_own.sum(axis=1) + np.bincount(contacts.rows, not_empty, len(sizes))

    def gain_of_parting(self, firsts: Sequence[Integers], seconds: Sequence[Integers]) -> Floats:
        """Return the gain in evidence between blocks if two sets are two blocks and not one.

        Each first and second set are either whole blocks, or the two parts of one. All other blocks
        stay as they are.
        """
        network, wholes = self._network, list(map(np.append, firsts, seconds))
        own = self.labels[[[one[0], other[0]] for one, other in zip(firsts, seconds, strict=True)]]
        every_set = [*firsts, *seconds, *wholes]
        first, second, whole = self._with_the_rest(every_set, np.tile(own, (3, 1))).reshape(3, -1)
        ties = np.zeros(len(own))
        pairs = _possible_pairs(_sizes(network, firsts), _sizes(network, seconds))
        mutual = _contacts(network, firsts, seconds)
        facing = mutual.rows == mutual.columns
        ties[mutual.rows[facing]] = mutual.ties[facing]
        pairs[mutual.rows[facing]] = mutual.observed[facing]
        return first + second + self.rates.log_chance(ties, pairs) - whole
