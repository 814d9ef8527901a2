"""The blocks of a call that leaves them to the library."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from nx_multires._fitting.block_evidence import compile_for
from nx_multires._fitting.request import Initial, Model
from nx_multires._inference.cost import LARGE_GRAPH
from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.plan import Lengths
from nx_multires._models.mild_priors import joint_priors
from nx_multires._network import Network
from nx_multires._partition.components import connected_part
from nx_multires._posterior.record import Notes
from nx_multires._selection.budget import Size, affords_all_draws
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._selection.choice import Choice, choose, given_choice
from nx_multires._selection.first_stage import FEW_BLOCKS, SMALL_GRAPH
from nx_multires._selection.one_scale import are_faint
from nx_multires._selection.planning import require_room, require_room_for_all, size_of
from nx_multires._selection.selection_table import selection_rows
from nx_multires._selection.starts import Starter, make_starts
from nx_multires._support.parallel import INLINE, Monitor, Workers, run_tasks
from nx_multires._support.progress import stage

_COMPANION_RESOLUTIONS = 1, 2, 4, 8, 0.5, 2, 4, 16  # times the chosen one
_JOINT_STARTS, _JOINT_STARTS_IF_LARGE = 8, 2
_JOINT_EFFORT = 0.25  # on each network's choice, as a share of a single fit's
_SHARE_OF_CHOICE = 0.5  # of the time to find the blocks


def _outline(
    rng: np.random.Generator,
    call: Call,
    starter: Starter,
    model: Model,
    choice: Choice,
) -> FoundBlocks:
    """Return `FoundBlocks` without starts, from two clusterings at the median resolution."""
    network, middle = starter.network, choice.at(0.5)
    first, again = starter.cut(rng, middle), starter.cut(rng, middle)
    sizes = np.bincount(first) * len(network) // len(starter.part)
    small = len(network) <= SMALL_GRAPH and len(sizes) <= FEW_BLOCKS
    return FoundBlocks(
        method="mcmc" if small and affords_all_draws(network, len(sizes)) else "two_stage",
        source="posterior",
        model=model,
        starts=[],
        sizes=sizes,
        faint=are_faint(starter.part, first, again, lambda: starter.cut(rng, middle / 2)),
        resolutions=choice.resolutions,
        halvings=choice.halvings,
        scale_given=call.resolution is not None,
    )


def find_blocks(
    seed: np.random.SeedSequence,
    call: Call,
    network: Network,
    model: Model,
    workers: Workers,
    *,
    size_of: Callable[[FoundBlocks], Size],
    share_of_effort: float = 1.0,
) -> FoundBlocks:
    """Choose one network's resolutions, and make the starts of the run that `size_of` gives."""
    choice_seed, start_seed, other_seed = seed.spawn(3)
    rng = np.random.default_rng(other_seed)
    part = connected_part(network)[1]
    with stage("Choosing blocks", _SHARE_OF_CHOICE):
        if call.resolution is None:
            effort = EFFORTS[call.run.effort].scoring * share_of_effort
            choice = choose(choice_seed, part, model, workers, effort)
        else:
            choice = given_choice(choice_seed, part, call.resolution)
    starter = Starter(network, choice.halvings)
    blocks = _outline(rng, call, starter, model, choice)
    size = size_of(blocks)
    counts = [size.chains, size.short_chains]
    starts, short_starts = make_starts(start_seed, starter, blocks, counts, workers)
    companions = [
        starter.companion(rng, choice.at(0.5), factor, model)
        for factor in _COMPANION_RESOLUTIONS[: size.companions]
    ]
    notes = Notes(selection=selection_rows(choice, sociality=model.sociality))
    return blocks._replace(
        starts=starts, short_starts=short_starts, companions=companions, notes=notes
    )


def _find_blocks_of_one(
    monitor: Monitor, seed: np.random.SeedSequence, call: Call, network: Network, model: Model
) -> FoundBlocks:
    """Find the blocks of one network of a joint fit, as a worker's task."""
    usual = _JOINT_STARTS if len(network) <= LARGE_GRAPH else _JOINT_STARTS_IF_LARGE
    size = Size(call.run.chains or usual, Lengths(0, 0, 1))  # the lengths are settled for all
    with monitor.watching():
        blocks = find_blocks(
            seed,
            call,
            network,
            model,
            INLINE,
            size_of=lambda _: size,
            share_of_effort=_JOINT_EFFORT,
        )
    return blocks._replace(method="two_stage")


def bare_model(call: Call) -> Model:
    """Return the call's model, with sociality unless the call has turned that off."""
    return replace(call.model, sociality=call.model.sociality or call.sociality_open)


def choose_blocks(
    call: Call, networks: list[Network], seed: np.random.SeedSequence, workers: Workers
) -> list[FoundBlocks]:
    """Choose each network's blocks by its own ties, and find a start for each chain."""
    joint, first = len(networks) > 1, networks[0]
    if joint:
        require_room_for_all(call, networks)
    else:
        require_room(call, first, "mcmc" if len(first) <= SMALL_GRAPH else "two_stage", 1)
    model = bare_model(call)
    compile_for(first, model, workers)
    if not joint:
        return [
            find_blocks(seed, call, first, model, workers, size_of=partial(size_of, call, first))
        ]
    model = replace(model, priors=joint_priors(model.priors))
    plain = replace(call, named=None)
    tasks = [(seed.spawn(1)[0], plain, network, model) for network in networks]
    return list(run_tasks(_find_blocks_of_one, tasks, len(tasks), "Finding blocks", workers))


def further_starts(
    seed: np.random.SeedSequence,
    network: Network,
    blocks: FoundBlocks,
    count: int,
    workers: Workers,
) -> list[Initial]:
    """Return starts for the `count` chains that a single fit adds in a later round."""
    return make_starts(seed, Starter(network, blocks.halvings), blocks, [count], workers)[0]
