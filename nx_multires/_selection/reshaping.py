"""Merging and splitting the blocks that a chain starts from.

One resolution cuts large communities and joins small ones, and moves of single nodes mend neither.
The law of rates between blocks points to the suspects: two blocks with too many ties between them,
or a block with a part that has no more ties to the rest than strangers would. Brief fits of the
whole and of its two parts then decide.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, gammaln

from nx_multires._arrays import Floats, Integers
from nx_multires._fitting.brief import block_evidence, priors_for
from nx_multires._fitting.request import Model
from nx_multires._inference.budget import panel_size
from nx_multires._inference.terms.sociality import guess_sociality
from nx_multires._models.between import BlockPairCounts
from nx_multires._network import Network, pairs_of, symmetric_pattern
from nx_multires._partition.communities import leiden_within
from nx_multires._partition.given import largest_first
from nx_multires._support.parallel import Monitor
from nx_multires._support.tables import row_argmax, table

_MOST_ROUNDS = 4
_PIECE_RESOLUTION, _LEAST_PART = 0.5, 5
_DOUBT_OF_SIZES = 2.0  # as if two more blocks were twice the mean size: few show little
_SUSPECTS_PER_BLOCK = 0.2  # by chance alone
# The nodes that one start may refit: this share of the network, or as many as a small one has.
_REFITTED_SHARE, _REFITTED_AT_LEAST = 0.5, 2000


class Law(NamedTuple):
    """The Gamma law of the rate between two blocks, and the nodes' widths."""

    shape: float
    scale: float
    width: Floats

    def surprise(self, ties: Any, product: Any) -> Floats:
        """The chance of this many ties or more, between blocks with this product of widths."""
        odds = self.scale * product
        return np.where(ties > 0, betainc(np.maximum(ties, 1), self.shape, odds / (1 + odds)), 1.0)

    def log_evidence(self, ties: Any, product: Any) -> Floats:
        arrivals = gammaln(self.shape + ties) - gammaln(self.shape) + ties * np.log(self.scale)
        return arrivals - (self.shape + ties) * np.log1p(self.scale * product)


class Proposals(NamedTuple):
    """Disjoint sets of nodes, each in two parts. Set s has the parts 2s and 2s + 1."""

    part: Integers  # by node; -1 outside all sets
    is_whole: Integers  # by set: 1 if it is one block now


def _suspect_pairs(
    counts: BlockPairCounts, law: Law, labels: Integers, level: float
) -> list[tuple[int, int]]:
    width = np.bincount(labels, law.width)
    surprise = law.surprise(counts.ties, width[counts.rows] * width[counts.columns])
    suspects, taken, found = np.flatnonzero(surprise < level), set[int](), []
    for index in suspects[np.argsort(surprise[suspects], kind="stable")]:
        if taken.isdisjoint(pair := (int(counts.rows[index]), int(counts.columns[index]))):
            found.append(pair)
            taken.update(pair)
    return found


def _loose_parts(
    rng: np.random.Generator, ties: Integers, law: Law, labels: Integers, level: float
) -> Integers:
    """Whether each node is in its block's most loosely attached piece, if that is loose enough."""
    pieces = leiden_within(rng, ties, labels, _PIECE_RESOLUTION)
    block = np.zeros(pieces.max() + 1, np.int64)
    size = np.bincount(pieces)
    width = np.bincount(pieces, law.width)
    block[pieces] = labels
    ends = pieces[ties]
    cut = np.bincount(ends[ends[:, 0] != ends[:, 1]].ravel(), minlength=len(size))
    rest = np.bincount(labels, law.width)[block] - width
    surprise = law.surprise(cut, width * rest.clip(0))
    loose = (surprise > level) & (
        np.minimum(size, np.bincount(labels)[block] - size) >= _LEAST_PART
    )
    worth = np.minimum(width, rest) / (1 + cut) * loose
    best = row_argmax(table(block, np.arange(len(size)), worth))
    return (pieces == best[labels]) & loose[pieces]


def _propose(
    rng: np.random.Generator, ties: Integers, law: Law, labels: Integers, fresh: Integers
) -> Proposals:
    """`fresh` marks the nodes whose blocks have not been tried as they are."""
    count = int(labels.max()) + 1
    level, untried = _SUSPECTS_PER_BLOCK / max(count, 20), np.bincount(labels, fresh) > 0
    counts = BlockPairCounts.tally(labels, ties, ties[:0])
    pairs = [
        pair for pair in _suspect_pairs(counts, law, labels, level) if untried[list(pair)].any()
    ]
    part_of_block = np.full(count, -1)
    part_of_block[np.array(pairs, int).ravel()] = np.arange(2 * len(pairs))
    part = part_of_block[labels]
    inner = ties[
        (labels[ties[:, 0]] == labels[ties[:, 1]]) & ((part < 0) & untried[labels])[ties[:, 0]]
    ]
    loose = _loose_parts(rng, inner, law, labels, level)
    split = np.unique(labels[loose])
    part_of_block[split] = 2 * (len(pairs) + np.arange(len(split)))
    return Proposals(part_of_block[labels] + loose, np.repeat([0, 1], [len(pairs), len(split)]))


def largest_refit(n_nodes: int) -> int:
    """The brief fit of a larger block would be too rough to compare."""
    return 2 * panel_size(n_nodes)


def _affordable(proposals: Proposals, budget: float) -> Proposals:
    """The smallest sets, up to this many nodes, and none that is too large."""
    part, is_whole = proposals
    sizes = np.bincount(part[part >= 0] // 2)
    order = np.argsort(sizes, kind="stable")
    order = order[(np.cumsum(sizes[order]) <= budget) & (sizes[order] <= largest_refit(len(part)))]
    number = np.full(len(sizes) + 1, -1)
    number[order] = np.arange(len(order))
    return Proposals(
        np.where(number[part // 2] >= 0, 2 * number[part // 2] + part % 2, -1), is_whole[order]
    )


def _side_by_side(network: Network, nodes: Integers, part: Integers) -> tuple[Network, Integers]:
    """The sets' networks apart from each other, then their parts' likewise, and these as blocks."""
    among, count = network.among(nodes), len(nodes)
    labels, patterns = np.concatenate([part // 2, part + part.max() // 2 + 1]), []
    for pattern in (among.ties, among.missing):
        pairs = np.concatenate([listed := pairs_of(pattern), listed + count])
        patterns.append(symmetric_pattern(pairs[np.equal(*labels[pairs].T)], 2 * count))
    return Network(
        list(range(2 * count)), patterns[0], patterns[1], attributed=network.attributed
    ), labels


def _gain_of_splitting(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    model: Model,
    law: Law,
    part: Integers,
) -> Floats:
    """For each set, the log Bayes factor of two blocks against one."""
    nodes, ties, count = np.flatnonzero(part >= 0), pairs_of(network.ties), part.max() // 2 + 1
    evidence = block_evidence(monitor, seed, *_side_by_side(network, nodes, part[nodes]), model)
    ends = part[ties]
    across = ties[(ends[:, 0] >= 0) & (ends[:, 0] ^ 1 == ends[:, 1])]
    owner = part[across[:, 0]] // 2
    product = np.bincount(part[nodes], law.width[nodes]).reshape(-1, 2).prod(axis=1)
    between = law.log_evidence(np.bincount(owner, minlength=count), product)
    between += np.bincount(owner, np.log(law.width[across]).sum(axis=1), count)
    return evidence[count:].reshape(-1, 2).sum(axis=1) + between - evidence[:count]


def concentration_of(sizes: Integers) -> float:
    """Of a Dirichlet law for the blocks' shares: 1, or more if their sizes are alike."""
    spread = (np.square(sizes / sizes.mean() - 1).sum() + _DOUBT_OF_SIZES) / len(sizes)
    return max(1 / spread, 1.0)


def prior_odds_of_splitting(
    parts: Integers, n_blocks: Any, n_nodes: int, concentration: float
) -> Floats:
    """The log odds of two parts of these sizes against their whole, which is one of `n_blocks`.

    All numbers of blocks are taken as equally likely, and their shares as Dirichlet.
    """

    def filling(size: Any, blocks: Any = 1) -> Floats:
        return gammaln(size + blocks * concentration) - gammaln(blocks * concentration)

    sharing = filling(parts).sum(axis=1) - filling(parts.sum(axis=1))
    more = filling(n_nodes, n_blocks) - filling(n_nodes, n_blocks + 1)
    return sharing + more + np.log(n_blocks + 1)  # there are more ways to number the blocks


def reshape(
    monitor: Monitor, seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model
) -> Integers:
    """Merge and split blocks by their evidence, for a few rounds."""
    rng = np.random.default_rng(seed)
    ties = pairs_of(network.ties)
    fresh = np.ones(len(labels), bool)
    width = np.exp(guess_sociality(np.diff(network.ties.indptr)) * model.sociality)
    budget = max(_REFITTED_SHARE * len(labels), _REFITTED_AT_LEAST)
    for _ in range(_MOST_ROUNDS if labels.any() else 0):
        priors = priors_for(network, labels, model)
        assert priors.tau_a and priors.tau_b
        law = Law(priors.tau_a, 1 / priors.tau_b, width)
        part, is_whole = _affordable(_propose(rng, ties, law, labels, fresh), budget)
        budget -= (part >= 0).sum()
        if not len(is_whole):
            break
        gain = _gain_of_splitting(monitor, seed.spawn(1)[0], network, model, law, part)
        parts, alike = np.bincount(part[part >= 0]), concentration_of(np.bincount(labels))
        n_blocks = labels.max() + is_whole
        gain += prior_odds_of_splitting(parts.reshape(-1, 2), n_blocks, len(labels), alike)
        fresh = (part >= 0) & ((gain > 0) == is_whole)[part // 2]
        if not fresh.any():
            break
        new = labels.max() + 1 + np.where(is_whole[part // 2], part, part // 2 * 2)
        labels = largest_first(np.where(fresh, new, labels))
    return labels
