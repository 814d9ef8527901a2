"""The blocks of a call that leaves them to the library."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from nx_multires._arrays import Integers
from nx_multires._fitting.brief import compile_for, priors_for
from nx_multires._fitting.request import Initial, Model
from nx_multires._inference.ensemble_budget import LARGE_GRAPH, affords_all_draws
from nx_multires._models.mild_priors import faint_concentration, joint_priors
from nx_multires._network import Network
from nx_multires._partition.components import connected_part
from nx_multires._partition.known import honour_known
from nx_multires._posterior.record import Notes
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._selection.candidates import Cutter, is_too_fine, shared_totals
from nx_multires._selection.choice import Choice, choose, resolution_at
from nx_multires._selection.first_stage import FEW_BLOCKS, SMALL_GRAPH
from nx_multires._selection.one_scale import are_faint, hide_small_ones
from nx_multires._selection.planning import require_room, size_of
from nx_multires._selection.reshaping import reshape
from nx_multires._support.parallel import Monitor, Workers, run_tasks
from nx_multires._support.progress import stage

_COMPANION_RESOLUTIONS = 1, 2, 4, 8, 0.5, 2, 4, 16  # times the chosen one
_MOST_STARTS, _JOINT_STARTS = 160, 8
_SHARE_OF_CHOICE = 0.7  # of the time to find the blocks
_LEAST_BLOCK = 3


class Starter:
    """Makes starts for one network, from partitions of its connected part."""

    def __init__(
        self, network: Network, nodes: Integers, part: Network, total: float | None
    ) -> None:
        self.network, self._nodes, self.part = network, nodes, part
        self.cut = Cutter(part, None, total)

    def start(self, rng: np.random.Generator, labels: Integers, model: Model) -> Initial:
        """A tiny component begins in a random node's block, unless it is the size of one."""
        network = self.network
        if len(self._nodes) < len(network):
            component = connected_components(network.ties, directed=False)[1]
            sizes, dealt = np.bincount(component), rng.choice(labels, component.max() + 1)
            whole = sizes >= max(np.median(np.bincount(labels)) / 2, _LEAST_BLOCK)
            whole[component[self._nodes]] = False
            dealt[whole] = labels.max() + 1 + np.arange(whole.sum())
            dealt = dealt[component]
            dealt[self._nodes], labels = labels, dealt
        labels = honour_known(network, labels)
        return Initial(labels, int(labels.max()) + 1, priors_for(network, labels, model))

    def companion(
        self, rng: np.random.Generator, chosen: float, factor: float, model: Model
    ) -> Initial:
        """At another resolution, if its blocks can still be communities."""
        labels = self.cut(rng, factor * (chosen or 1 / 4))
        return self.start(rng, self.cut(rng, chosen) if is_too_fine(labels) else labels, model)


def _cluster(
    _: Monitor, seed: np.random.SeedSequence, starter: Starter, resolution: float
) -> Integers:
    return starter.cut(np.random.default_rng(seed), resolution)


def _make_start(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    starter: Starter,
    blocks: FoundBlocks,
    resolution: float,
    labels: Integers | None,
) -> Initial:
    rng, model = np.random.default_rng(seed), blocks.model
    labels = starter.cut(rng, resolution) if labels is None else labels
    # A faint block is partly chance, so a split would be judged by the ties that suggested it.
    if not blocks.faint:
        if hide_small_ones(starter.part, labels):
            labels = starter.cut(rng, 2 * resolution)
        labels = reshape(monitor, seed.spawn(1)[0], starter.part.ties_only(), labels, model)
    elif model.priors.concentration is None:
        concentration = faint_concentration(int(labels.max()) + 1)
        model = replace(model, priors=replace(model.priors, concentration=concentration))
    return starter.start(rng, labels, model)._replace(resolution=resolution)


def _start_tasks(starter: Starter, blocks: FoundBlocks, count: int) -> list[Any]:
    """Over resolutions that are spread evenly, as are those of each half of the chains."""
    assert blocks.resolutions is not None
    places = np.append(np.arange(0, count, 2), np.arange(1, count, 2))
    quantiles = (places + 0.5) / count
    return [(starter, blocks, resolution_at(blocks.resolutions, at), None) for at in quantiles]


def _for_each(
    function: Callable[..., Any],
    seed: np.random.SeedSequence,
    tasks: list[list[Any]],
    workers: Workers,
) -> list[list[Any]]:
    """Run each network's tasks, with a seed for each."""
    flat = [(seed.spawn(1)[0], *task) for some in tasks for task in some]
    results = iter(list(run_tasks(function, flat, len(flat), "Finding blocks", workers)))
    return [[next(results) for _ in some] for some in tasks]


def _outline(
    rng: np.random.Generator,
    starter: Starter,
    partitions: list[Integers],
    model: Model,
    choice: Choice,
    *,
    joint: bool,
) -> FoundBlocks:
    """What two clusterings at the middle resolution tell. The starts are still to come."""
    network = starter.network
    sizes = np.bincount(partitions[0]) * len(network) // len(starter.part)
    small = not joint and len(network) <= SMALL_GRAPH and len(sizes) <= FEW_BLOCKS
    method = "mcmc" if small and affords_all_draws(network, len(sizes)) else "two_stage"
    first, again = partitions
    faint = are_faint(starter.part, first, again, lambda: starter.cut(rng, choice.at(0.5) / 2))
    notes = Notes(selection=choice.table)
    return FoundBlocks(
        method, "posterior", model, [], sizes, notes, faint=faint, resolutions=choice.resolutions
    )


def choose_blocks(
    call: Call, networks: list[Network], seed: np.random.SeedSequence, workers: Workers
) -> list[FoundBlocks]:
    """Choose the blocks and the model of all networks, and find a start for each chain."""
    joint, (choice_seed, seed) = len(networks) > 1, seed.spawn(2)
    require_room(
        call,
        networks[0],
        "mcmc" if len(networks[0]) <= SMALL_GRAPH and not joint else "two_stage",
        1,
    )
    nodes, parts = map(list, zip(*map(connected_part, networks), strict=True))
    sociality = None if call.sociality_open else call.model.sociality
    with stage("Choosing blocks", _SHARE_OF_CHOICE):
        choice = choose(choice_seed, parts, call.model, sociality, workers, call.run.effort)
    priors = joint_priors(call.model.priors) if joint else call.model.priors
    model, middle = replace(call.model, sociality=choice.sociality, priors=priors), choice.at(0.5)
    compile_for(parts[0], model, workers)
    starters = list(map(Starter, networks, nodes, parts, shared_totals(parts)))
    with stage(None, 0.3):
        trials = _for_each(_cluster, seed, [[(one, middle)] * 2 for one in starters], workers)
    found, tasks, rng = [], [], np.random.default_rng(seed)
    for starter, partitions in zip(starters, trials, strict=True):
        found.append(blocks := _outline(rng, starter, partitions, model, choice, joint=joint))
        count = min(size_of(call, starter.network, blocks).chains, _MOST_STARTS)
        if joint:
            count = call.run.chains or (_JOINT_STARTS if len(starter.network) <= LARGE_GRAPH else 2)
        if count <= len(partitions):  # too few chains to stand for a range of resolutions
            tasks.append([(starter, blocks, middle, labels) for labels in partitions[:count]])
        else:
            tasks.append(_start_tasks(starter, blocks, count))
    starts = _for_each(_make_start, seed, tasks, workers)
    found = [blocks._replace(starts=some) for blocks, some in zip(found, starts, strict=True)]
    if joint:
        return found
    count = size_of(call, networks[0], found[0]).companions
    companions = [
        starters[0].companion(rng, middle, factor, model)
        for factor in _COMPANION_RESOLUTIONS[:count]
    ]
    return [found[0]._replace(companions=companions)]


def further_starts(
    seed: np.random.SeedSequence,
    network: Network,
    blocks: FoundBlocks,
    count: int,
    workers: Workers,
) -> list[Initial]:
    """For the chains that a single fit adds in a later round."""
    tasks = _start_tasks(Starter(network, *connected_part(network), None), blocks, count)
    return _for_each(_make_start, seed, [tasks], workers)[0]
