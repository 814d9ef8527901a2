"""The partitions from which the chains of a call with no options start.

A *search* clusters the network, and then joins and splits blocks by their evidence. That costs more
than a short chain does, so only a few starts have a search of their own. The others take a fresh
clustering, and follow a search where it changed something.

Short chains are brief extra chains that count for communities and predictions, but not for mu.
Companions are extra chains that serve only to predict. Blocks are faint if they are so weakly
separated that two clusterings disagree.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._arrays import Booleans, Integers
from nx_multires._fitting.request import Initial, Model
from nx_multires._fitting.start_priors import priors_for
from nx_multires._inference.cost import scoring_seconds
from nx_multires._models.mild_priors import faint_concentration
from nx_multires._network import Network
from nx_multires._partition.components import connected_part
from nx_multires._partition.given import largest_first
from nx_multires._partition.known import honour_known
from nx_multires._selection.call import FoundBlocks
from nx_multires._selection.candidates import (
    LEAST_BLOCK,
    Cutter,
    is_too_fine,
    needs_sample,
    stronger_half,
)
from nx_multires._selection.choice import resolution_at
from nx_multires._selection.evidence import partition_evidence
from nx_multires._selection.one_scale import refinement_for_small_blocks
from nx_multires._selection.reshaping import reshape
from nx_multires._support.parallel import Monitor, Workers, run_tasks
from nx_multires._support.progress import stage
from nx_multires._support.tables import row_argmax, table

# The searches for one round of chains may take as long as these seconds of scoring, within limits.
_SECONDS_FOR_SEARCHES, _LEAST_SEARCHES, _MOST_SEARCHES = 1.2, 4, 12
_HUB_TIES_TO_A_BLOCK, _ABOUT_AS_MANY = 15, 0.9
_NOISE_OF_A_SCORE = 0.08  # nats per node
_SHARE_OF_SEARCHES = 0.7  # of the time to make the starts
_RESOLUTION_OF_ONE_BLOCK = 1 / 4  # stands in for 0, which a companion could not multiply


class Starter:
    """Makes starts for one network, from partitions of its connected part.

    Before clustering, the weaker half of the ties is dropped `halvings` times.
    """

    def __init__(self, network: Network, halvings: int) -> None:
        self.network = network
        self._nodes, self.part = connected_part(network)
        for _ in range(halvings):
            self.part = stronger_half(self.part) or self.part
        self.cut = Cutter(self.part)

    def start(self, rng: np.random.Generator, labels: Integers, model: Model) -> Initial:
        """Return a start for the whole network, from the labels of its connected part.

        A tiny component begins in a random node's block, unless it is the size of a block.
        """
        network = self.network
        if len(self._nodes) < len(network):
            component = connected_components(network.ties, directed=False)[1]
            sizes = np.bincount(component)
            dealt = rng.choice(labels, component.max() + 1)
            whole = sizes >= max(np.median(np.bincount(labels)) / 2, LEAST_BLOCK)
            whole[component[self._nodes]] = False
            dealt[whole] = labels.max() + 1 + np.arange(whole.sum())
            dealt = dealt[component]
            dealt[self._nodes] = labels
            labels = dealt
        labels = honour_known(network, labels)
        return Initial(labels, int(labels.max()) + 1, priors_for(network, labels, model))

    def companion(
        self, rng: np.random.Generator, chosen: float, factor: float, model: Model
    ) -> Initial:
        """Return a companion's start, at `factor` times the `chosen` resolution.

        If those blocks are too fine to be communities, it starts at the chosen resolution.
        """
        labels = self.cut.raw(rng, factor * (chosen or _RESOLUTION_OF_ONE_BLOCK))
        return self.start(rng, self.cut(rng, chosen) if is_too_fine(labels) else labels, model)


class Search(NamedTuple):
    """What joins and splits have made of a clustering of the connected part."""

    refinement: int  # the clustering had this many times the chosen resolution
    labels: Integers
    changed: Booleans  # by node: whether its block is no longer the clustering's


def _search(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    starter: Starter,
    model: Model,
    resolution: float,
) -> Search:
    """Cluster the connected part at this resolution, and join and split its blocks.

    If block sizes are unequal, start from a finer clustering, unless that ends clearly worse.
    """
    rng, network = np.random.default_rng(seed), starter.part

    def reshaped(clusters: Integers, refinement: int) -> Search:
        """Join and split these clusters, and note the nodes whose block changed in size."""
        labels = reshape(monitor, seed.spawn(1)[0], network, clusters, model)
        changed = np.bincount(labels)[labels] != np.bincount(clusters)[clusters]
        return Search(refinement, labels, changed)

    coarse = starter.cut(rng, resolution)
    if (refinement := refinement_for_small_blocks(network, coarse)) == 1:
        return reshaped(coarse, 1)
    from_fine = reshaped(starter.cut(rng, refinement * resolution), refinement)
    if needs_sample(network):
        return from_fine
    # Pieces stay cut if they are no closer than usual, as those of a block with most of the ties.
    from_coarse = reshaped(coarse, 1)
    both = [from_fine.labels, from_coarse.labels]
    fine, coarse_evidence = partition_evidence(monitor, seed.spawn(1)[0], network, both, model)
    is_worse = fine < coarse_evidence - _NOISE_OF_A_SCORE * len(network)
    return from_coarse if is_worse else from_fine


def follow(search: Search, clusters: Integers) -> Integers:
    """Give the search's blocks to those clusters that lie mostly where it changed something."""
    follows = np.bincount(clusters, search.changed) > np.bincount(clusters) / 2
    usual_block = row_argmax(table(clusters, search.labels, search.changed * 1.0))
    followed = np.where(search.changed, search.labels, usual_block[clusters])
    return largest_first(np.where(follows[clusters], followed, search.labels.max() + 1 + clusters))


def _deal_hubs(rng: np.random.Generator, network: Network, labels: Integers) -> Integers:
    """Move each hub to a random one of the blocks that have about as many of its ties as any.

    No chain moves a hub, since its many ties would all have to fit a new place at once. Only
    different starts can show the doubt about it.
    """
    hubs = np.flatnonzero(np.diff(network.ties.indptr) >= 2 * _HUB_TIES_TO_A_BLOCK)
    if not len(hubs):
        return labels
    ends = network.ties[hubs].tocoo()
    counts = table(ends.row, labels[ends.col], shape=(len(hubs), labels.max() + 1))
    most = counts.max(axis=1).toarray().ravel()
    counts = counts.tocoo()
    rivals = counts.data >= np.maximum(_ABOUT_AS_MANY * most[counts.row], _HUB_TIES_TO_A_BLOCK)
    lots = table(counts.row, counts.col, rivals * (1 + rng.random(len(rivals))), counts.shape)
    torn = np.bincount(counts.row, rivals, len(hubs)) > 1
    labels = labels.copy()
    labels[hubs[torn]] = row_argmax(lots)[torn]
    return largest_first(labels)


def _make_start(
    _: Monitor,
    seed: np.random.SeedSequence,
    starter: Starter,
    blocks: FoundBlocks,
    resolution: float,
    search: Search | None,
) -> Initial:
    """Return one chain's start: a fresh clustering, which follows `search` if there is one."""
    rng, model = np.random.default_rng(seed), blocks.model
    if search is None:
        labels = starter.cut(rng, resolution)
    else:
        labels = follow(search, starter.cut(rng, search.refinement * resolution))
    if starter.part.weights is None:  # otherwise the number of ties is not what placed a hub
        labels = _deal_hubs(rng, starter.part, labels)
    if blocks.faint and model.priors.concentration is None:
        concentration = faint_concentration(int(labels.max()) + 1)
        model = replace(model, priors=replace(model.priors, concentration=concentration))
    return starter.start(rng, labels, model)._replace(resolution=resolution)


def _spread(blocks: FoundBlocks, count: int) -> list[list[float]]:
    """Return evenly spread resolutions for `count` chains, as two halves that are spread alike."""
    assert blocks.resolutions is not None
    found = [resolution_at(blocks.resolutions, (place + 0.5) / count) for place in range(count)]
    return [found[::2], found[1::2]]


def _searches(
    seed: np.random.SeedSequence, starter: Starter, blocks: FoundBlocks, most: int, workers: Workers
) -> list[list[Search]]:
    """Return separate searches for each half of the chains, since the halves check each other."""
    # A faint block is partly chance, so a split would be judged by the ties that suggested it.
    if blocks.faint or blocks.scale_given:
        return [[], []]
    affordable = _SECONDS_FOR_SEARCHES / scoring_seconds(starter.part)
    count = min(int(np.clip(affordable, _LEAST_SEARCHES, _MOST_SEARCHES)), most)
    first, second = _spread(blocks, count)
    tasks = [(seed.spawn(1)[0], starter, blocks.model, value) for value in first + second]
    with stage(None, _SHARE_OF_SEARCHES):
        found = list(run_tasks(_search, tasks, count, "Finding blocks", workers))
    return [found[: len(first)], found[len(first) :]]


def make_starts(
    seed: np.random.SeedSequence,
    starter: Starter,
    blocks: FoundBlocks,
    counts: list[int],
    workers: Workers,
) -> list[list[Initial]]:
    """Return a list of starts for each number in `counts`. Each follows the nearest search."""
    searches = _searches(seed, starter, blocks, max(counts), workers)
    tasks = []
    for count in counts:
        for own_searches, resolutions in zip(searches, _spread(blocks, count), strict=True):
            for place, resolution in enumerate(resolutions):
                nearest = int((place + 0.5) / len(resolutions) * len(own_searches))
                search = own_searches[nearest] if own_searches else None
                tasks.append((seed.spawn(1)[0], starter, blocks, resolution, search))
    starts = iter(list(run_tasks(_make_start, tasks, len(tasks), "Finding blocks", workers)))
    return [[next(starts) for _ in range(count)] for count in counts]
