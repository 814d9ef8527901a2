"""Joining and splitting the blocks of a clustering, wherever the evidence asks for it.

One resolution cuts wide communities and joins small ones, and moves of single nodes mend neither.
"""

import numpy as np
from scipy.special import entr

from nx_multires._arrays import Booleans, Integers
from nx_multires._fitting.block_evidence import BlockEvidence, block_evidence
from nx_multires._fitting.request import Model
from nx_multires._inference.cost import panel_size
from nx_multires._network import Network
from nx_multires._partition.given import largest_first
from nx_multires._selection.between_blocks import BetweenBlocks
from nx_multires._selection.borders import Border, BorderFinder, key_of
from nx_multires._selection.evidence import concentration_of, prior_odds_of_splitting
from nx_multires._support.parallel import Monitor

_MOST_ROUNDS = 6
# The estimates are noisy, so a change must gain this share of what all the positions cost, and at
# least 3 nats, which is odds of 20 to 1.
_MARGIN_FOR_A_CHANGE, _STRONG_EVIDENCE = 0.03, 3.0
# A wide latent space is fitted less well than its pieces are: a brief chain leaves it partly
# folded, and real positions are not normal. So a border that surely has too many ties across goes,
# unless it gains a margin. For each nat that it takes to say who is on which side, that is a share
# of what one position costs, up to a limit.
_MARGIN_IF_SUSPECT, _MOST_MARGIN = 0.15, 0.6
# The nodes that one search may fit as wholes: each so often, or each once and so many more.
_FITS_OF_A_NODE, _FURTHER_FITS = 3, 5000


def largest_refit(n_nodes: int) -> int:
    """Return the size of a block beyond which a brief fit is too rough to compare."""
    return 2 * panel_size(n_nodes)


class _Judge:
    """Weighs borders by the evidence. No set of nodes is fitted twice."""

    def __init__(
        self, monitor: Monitor, seed: np.random.SeedSequence, network: Network, model: Model
    ) -> None:
        self._monitor, self._seed, self._network, self._model = monitor, seed, network, model
        self._fitted: dict[bytes, tuple[float, float]] = {}
        self._budget = min(_FITS_OF_A_NODE * len(network), len(network) + _FURTHER_FITS)

    def affordable(self, borders: list[Border]) -> list[Border]:
        """Return the smallest borders that the budget allows, and charge them to it.

        Borders whose two sets together exceed `largest_refit` are left out.
        """
        kept = []
        for border in sorted(borders, key=lambda border: len(border.whole)):
            size = len(border.whole)
            if size <= min(largest_refit(len(self._network)), self._budget):
                self._budget -= size
                kept.append(border)
        return kept

    def _evidence_of(self, sets: list[Integers]) -> BlockEvidence:
        """Return the evidence of each set as a block, fitting only the sets that are new."""
        if new := [nodes for nodes in sets if key_of(nodes) not in self._fitted]:
            seed = self._seed.spawn(1)[0]
            found = block_evidence(self._monitor, seed, self._network, new, self._model)
            self._fitted.update(zip(map(key_of, new), zip(*found, strict=True), strict=True))
        return BlockEvidence(*np.transpose([self._fitted[key_of(nodes)] for nodes in sets]))

    def should_part(self, between: BetweenBlocks, borders: list[Border]) -> Booleans:
        """Return, for each border, whether its two sets do better as two blocks than as one."""
        firsts, seconds, is_drawn, is_suspect = map(list, zip(*borders, strict=True))
        fitted = self._evidence_of(firsts + seconds + [border.whole for border in borders])
        first, second, whole = fitted.evidence.reshape(3, -1)
        sizes = np.bincount(between.labels)
        parts = np.array([(len(border.first), len(border.second)) for border in borders])
        n_blocks = len(sizes) - np.array(is_drawn)  # with the two as one
        gain = first + second - whole + between.gain_of_parting(firsts, seconds)
        gain += prior_odds_of_splitting(parts, n_blocks, int(sizes.sum()), concentration_of(sizes))

        n_nodes = parts.sum(axis=1)
        cost_of_sides = n_nodes * entr(parts / n_nodes[:, None]).sum(axis=1)
        position_cost = fitted.position_cost.reshape(3, -1)[2]
        per_nat = np.minimum(_MARGIN_IF_SUSPECT * position_cost / n_nodes, _MOST_MARGIN)
        for_a_change = np.maximum(_MARGIN_FOR_A_CHANGE * position_cost, _STRONG_EVIDENCE)
        suspicion = np.array(is_suspect)
        if_drawn = suspicion * per_nat * cost_of_sides - (1 - suspicion) * for_a_change
        return gain > np.where(is_drawn, if_drawn, for_a_change)


def reshape(
    monitor: Monitor, seed: np.random.SeedSequence, network: Network, labels: Integers, model: Model
) -> Integers:
    """Return the labels after rounds of joining and splitting blocks by their evidence."""
    find_borders = BorderFinder(np.random.default_rng(seed), network, sociality=model.sociality)
    judge = _Judge(monitor, seed, network, model)
    if not labels.any():
        return labels
    for _ in range(_MOST_ROUNDS):
        between = BetweenBlocks(network, labels)
        if not (borders := judge.affordable(find_borders(between))):
            break
        labels = labels.copy()
        for border, part in zip(borders, judge.should_part(between, borders), strict=True):
            if part:
                labels[border.first] = labels.max() + 1
                find_borders.note_kept(border)
            else:
                labels[border.first] = labels[border.second[0]]
        labels = largest_first(labels)
    return labels
