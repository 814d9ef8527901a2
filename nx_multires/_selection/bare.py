"""The blocks of a call that leaves them to the library."""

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
from nx_multires._selection.candidates import (
    LEIDEN,
    ONE_BLOCK,
    Candidate,
    Cutter,
    is_too_fine,
    shared_totals,
)
from nx_multires._selection.choice import choose
from nx_multires._selection.first_stage import FEW_BLOCKS, SMALL_GRAPH
from nx_multires._selection.one_scale import are_faint
from nx_multires._selection.planning import require_room, size_of
from nx_multires._selection.reshaping import reshape
from nx_multires._support.parallel import Monitor, Workers, run_tasks

_COMPANION_RESOLUTIONS = 1, 2, 4, 8, 0.5, 2, 4, 16  # times the chosen one
_MOST_STARTS, _JOINT_STARTS = 160, 8


class Starter:
    """Makes starts for one network from partitions of its connected part."""

    def __init__(self, network: Network, total: float | None) -> None:
        self.network, (self._nodes, self.part) = network, connected_part(network)
        self.cut = Cutter(self.part, None, total)

    def start(self, rng: np.random.Generator, labels: Integers, model: Model) -> Initial:
        """Each tiny component begins in the block of a random node."""
        network = self.network
        if len(self._nodes) < len(network):
            component = connected_components(network.ties, directed=False)[1]
            dealt = rng.choice(labels, component.max() + 1)[component]
            dealt[self._nodes], labels = labels, dealt
        labels = honour_known(network, labels)
        return Initial(labels, int(labels.max()) + 1, priors_for(network, labels, model))

    def companion(
        self, rng: np.random.Generator, winner: Candidate, factor: float, model: Model
    ) -> Initial:
        """At another resolution, if its blocks can still be communities."""
        base = 1 / 4 if winner.blocks == ONE_BLOCK else winner.resolution or 1.0
        labels = self.cut(rng, Candidate(LEIDEN, factor * base))
        return self.start(rng, self.cut(rng, winner) if is_too_fine(labels) else labels, model)


def _cluster(
    _: Monitor, seed: np.random.SeedSequence, starter: Starter, candidate: Candidate
) -> Integers:
    return starter.cut(np.random.default_rng(seed), candidate)


def _make_start(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    starter: Starter,
    labels: Integers,
    model: Model,
    faint: bool,
) -> Initial:
    # A faint block is partly chance, so a split would be judged by the ties that suggested it.
    if not faint:
        labels = reshape(monitor, seed.spawn(1)[0], starter.part.ties_only(), labels, model)
    elif model.priors.concentration is None:
        model = replace(
            model, priors=replace(model.priors, concentration=faint_concentration(labels.max() + 1))
        )
    return starter.start(np.random.default_rng(seed), labels, model)


def _method(network: Network, n_blocks: int) -> str:
    small = len(network) <= SMALL_GRAPH and n_blocks <= FEW_BLOCKS
    return "mcmc" if small and affords_all_draws(network, n_blocks) else "two_stage"


def choose_blocks(
    call: Call, networks: list[Network], seed: np.random.SeedSequence, workers: Workers
) -> list[FoundBlocks]:
    """Choose the blocks and the model of all networks, and find a start for each chain."""
    joint, (choice_seed, seed) = len(networks) > 1, seed.spawn(2)
    if not joint:
        require_room(
            call, networks[0], "mcmc" if len(networks[0]) <= SMALL_GRAPH else "two_stage", 1
        )
    totals = shared_totals(networks)
    starters = list(map(Starter, networks, totals))
    sociality = None if call.sociality_open else call.model.sociality
    choice = choose(
        choice_seed, [starter.part for starter in starters], call.model, sociality, workers, totals
    )
    winner, priors = choice.winner, joint_priors(call.model.priors) if joint else call.model.priors
    model = replace(call.model, sociality=winner.sociality, priors=priors)
    compile_for(starters[0].part, model)

    def for_each(function: Any, tasks: list[list[Any]]) -> list[list[Any]]:
        """Run each network's tasks, which each get a seed and that network's starter."""
        flat = [
            (seed.spawn(1)[0], starter, *task)
            for starter, some in zip(starters, tasks, strict=True)
            for task in some
        ]
        results = iter(list(run_tasks(function, flat, len(flat), "Finding blocks", workers)))
        return [[next(results) for _ in some] for some in tasks]

    found, partitions, counts = [], for_each(_cluster, [[(winner,)] * 2] * len(networks)), []
    for starter, (labels, again) in zip(starters, partitions, strict=True):
        network, notes = starter.network, Notes(selection=choice.table)
        sizes = np.bincount(labels) * len(network) // len(labels)
        method = "two_stage" if joint else _method(network, len(sizes))
        found.append(
            FoundBlocks(
                method,
                "posterior",
                model,
                [],
                sizes,
                notes,
                faint=are_faint(starter.part, labels, again),
            )
        )
        chains = (
            (_JOINT_STARTS if len(network) <= LARGE_GRAPH else 2)
            if joint
            else size_of(call, network, found[-1]).most_chains
        )
        counts.append(min(chains, _MOST_STARTS))
    more = for_each(_cluster, [[(winner,)] * (count - 2) for count in counts])
    tasks = [
        [(labels, model, blocks.faint) for labels in (first + later)[:count]]
        for blocks, first, later, count in zip(found, partitions, more, counts, strict=True)
    ]
    found = [
        blocks._replace(starts=starts)
        for blocks, starts in zip(found, for_each(_make_start, tasks), strict=True)
    ]
    if joint:
        return found
    rng, factors = (
        np.random.default_rng(seed),
        _COMPANION_RESOLUTIONS[: size_of(call, networks[0], found[0]).companions],
    )
    return [
        found[0]._replace(
            companions=[starters[0].companion(rng, winner, factor, model) for factor in factors]
        )
    ]
