"""The arrays behind a fit. They have one layout, whatever the call.

A snapshot is a draw at which each node's values are kept. Short chains are brief extra chains that
count for communities and predictions, but not for mu.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from nx_multires._arrays import Arrays, Booleans, Floats, Integers
from nx_multires._inference.view import View
from nx_multires._posterior.checking.problems import Check, Problem

Labels = NDArray[np.int32]


def end_to_end(values: NDArray[Any]) -> NDArray[Any]:
    """Reshape (chain, draw, ...) values to (draw, ...), chain after chain."""
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


def pool_chains(main: NDArray[Any], short: NDArray[Any]) -> NDArray[Any]:
    """Join the rows of main and short chains, with half of each kind in each half of the result.

    The checks compare those two halves.
    """
    halves = zip(np.array_split(main, 2), np.array_split(short, 2), strict=True)
    return np.concatenate([part for half in halves for part in half])


def no_partitions() -> Labels:
    """Return an empty array of (chain, snapshot, node) labels."""
    return np.zeros((0, 0, 0), np.int32)


class Partitions(NamedTuple):
    """The kept partitions, as (chain, snapshot, node) labels in each chain's own numbers.

    `consensus.name_views` gives any of them the numbers of the communities.
    """

    main: Labels  # a single row, if all draws have the same
    short: Labels = no_partitions()  # of the short chains

    def pooled(self) -> Labels:
        """Return those of all chains, with the main chains thinned to the length of the short."""
        if not len(self.short):
            return self.main
        count = self.short.shape[1]
        rows = (np.arange(1, count + 1) * self.main.shape[1] - 1) // count
        return pool_chains(self.main[:, rows], self.short)

    def of_nodes(self, nodes: Integers) -> "Partitions":
        """Return the partitions of these nodes, in this order."""
        return Partitions(*(part.take(nodes, axis=2) if len(part) else part for part in self))


def implied_partitions(named: Labels | None, labels: Integers) -> Labels:
    """Return the main partitions where they need no array of their own.

    They are `named` if the chains' blocks match the communities one to one. Without that they are
    the fixed `labels`, as a single row.
    """
    return labels[None, None].astype(np.int32) if named is None else named


def with_blocks(snapshots: Arrays, blocks: Labels | None) -> Arrays:
    """Return the snapshots with these (chain, snapshot, node) labels as "block", if given."""
    return snapshots if blocks is None else snapshots | {"block": blocks}


class Forecast(NamedTuple):
    """The draws used for prediction. `_inference/view.py` says what each one holds."""

    views: list[View]
    chains: Integers  # each view's chain, or -1 for a short chain's or a companion's
    aligned: bool = False  # the views number their blocks as the fit does

    def take(self, rows: Integers) -> "Forecast":
        """Return a forecast with only the predictive draws at these indices."""
        return Forecast([self.views[row] for row in rows], self.chains[rows], self.aligned)

    def thinned(self, most: int | None) -> "Forecast":
        """Return a forecast with at most `most` evenly spaced draws, or with all if it is None."""
        count = len(self.views)
        return self.take(np.linspace(0, count - 1, min(most or count, count)).astype(int))

    def of_chains(self, chains: Integers) -> "Forecast":
        """Return a forecast with only these chains, given in rising order and renumbered from 0."""
        part = self.take(np.flatnonzero(np.isin(self.chains, chains)))
        return part._replace(chains=np.searchsorted(chains, part.chains))


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """Draws and their summaries. Blocks run from the largest to those with no member.

    A mode is a group of chains that agree on the partition, and mode 0 is the leading one. Unless
    chains are `pooled`, as those of format version 1 were not, whatever depends on block labels
    describes that mode alone.
    """

    draws: Arrays  # (chain, draw, ...): what blocks and the whole network have
    snapshots: Arrays  # (chain, kept draw, node, ...): what nodes have, apart from their block
    kept: Integers  # the draws that have a snapshot
    partitions: Partitions
    # The main partitions in the numbers of the communities, where `fit.posterior` shows them.
    named: Labels | None = None
    # "beta", "sigma" and "tau" in the chains' own numbers, unless blocks and communities match one
    # to one.
    raw: Arrays = field(default_factory=dict)
    forecast: Forecast
    labels: Integers  # each node's most probable block
    membership: sparse.csr_array  # (node, block) probabilities
    positions: Floats  # (node, axis), means within that block
    mode_of_chain: Integers
    aside: int | None = None  # the block that lists the nodes with no place in a community
    pooled: bool = True
    # The nodes that a fit of format version 2 left out of its likelihood.
    unmodelled: Integers = field(default_factory=lambda: np.zeros(0, np.int64))

    def flat(self, name: str) -> NDArray[Any]:
        """Return one parameter's (draw, ...) values from all chains."""
        return end_to_end(self.draws[name])

    def leading_chains(self, name: str) -> NDArray[Any]:
        """Return a parameter's (chain, draw, ...) values: of all chains if pooled, else mode 0."""
        values = self.draws[name]
        return values if self.pooled else values[self.mode_of_chain == 0]

    def leading(self, name: str) -> NDArray[Any]:
        """Return a parameter's (draw, ...) values from the chains that give the communities."""
        return end_to_end(self.leading_chains(name))

    def node_means(self, name: str) -> Floats:
        """Return each node's posterior mean of a per-node parameter."""
        return self.snapshots[name].mean(axis=(0, 1), dtype=float)

    def certainty(self) -> Floats:
        """Return each node's probability of being in its most probable block."""
        # SciPy cannot index with an unpickled array.
        return self.membership[np.arange(len(self.labels)), self.labels.copy()]

    def stability(self) -> Floats:
        """Return, for each block, its members' mean probability of belonging to it."""
        return np.bincount(self.labels, self.certainty()) / np.bincount(self.labels)

    def fitted_blocks(self) -> list[int]:
        """Return the numbers of the communities, without the block of the nodes set aside."""
        return [block for block in range(self.labels.max() + 1) if block != self.aside]

    def is_aside(self) -> Booleans:
        """Return whether each node is set aside, with no place in a community."""
        return self.labels == (-1 if self.aside is None else self.aside)


class SharedFrame(NamedTuple):
    """The communities of all waves, by which each wave's figures are coloured and laid out."""

    numbers: Integers  # the shared number of each of this wave's communities
    sizes: Integers  # by shared number: the most members in any wave
    ties: Integers  # rows of (lower number, higher number, ties between them in all waves)


@dataclass(frozen=True, kw_only=True, eq=False)
class Notes:
    """How a fit came about, and how far it can be trusted."""

    unconverged: list[Problem] = field(default_factory=list)  # where single chains disagree
    unreproducible: list[Problem] = field(default_factory=list)  # where another run might
    selection: list[dict[str, Any]] = field(default_factory=list)  # a row for each candidate
    uncut: Integers | None = None  # the labels before large communities were cut
    names: list[Any] = field(default_factory=list)  # the user's, or None, for each community
    frame: SharedFrame | None = None  # of one wave among several

    @classmethod
    def restored(cls, **fields: Any) -> "Notes":
        """Rebuild the notes from a saved fit, in which each problem is a list."""
        for name in ("unconverged", "unreproducible"):
            fields[name] = [Problem(Check(check), *rest) for check, *rest in fields[name]]
        return cls(**fields)
