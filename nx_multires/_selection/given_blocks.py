"""The blocks of a call that sets their number, their members, or the method.

The panel size is the size of a block above which its non-ties are subsampled.
"""

import logging
from dataclasses import replace

import numpy as np

from nx_multires._arrays import Integers
from nx_multires._fitting.request import Initial
from nx_multires._inference.cost import panel_size
from nx_multires._models.between import count_between, estimate_beta_prior
from nx_multires._models.priors import Priors, with_defaults
from nx_multires._network import Network, pairs_of
from nx_multires._partition.given import largest_first
from nx_multires._partition.known import at_most, honour_known
from nx_multires._posterior.record import Notes
from nx_multires._selection.call import Call, FoundBlocks
from nx_multires._selection.first_stage import (
    FEW_BLOCKS,
    SMALL_GRAPH,
    FirstStage,
    check_clustering,
    check_spectral_cost,
    find_partitions,
    limit_block_sizes,
    plan_first_stage,
)
from nx_multires._selection.planning import even_sizes, require_room
from nx_multires._support.parallel import Workers

# Chains cycle through this many clusterings, each from its own k-means start.
_SPECTRAL_STARTS, _MOST_STARTS = 21, 81
_LEAST_BLOCKS_TO_ESTIMATE_PRIOR = 20


def _choose_method(call: Call, n_nodes: int, stage: FirstStage) -> str:
    """Return "mcmc" or "two_stage": the call's method, or the one that "auto" stands for."""
    two_stage_asked = call.run.second_stage != "sampling" or call.max_block_size is not None
    if call.method == "mcmc" and two_stage_asked:
        raise ValueError("second_stage and max_block_size need method='two_stage'.")
    if call.method != "auto":
        return call.method
    small = n_nodes <= SMALL_GRAPH and (stage.n_blocks or 1) <= FEW_BLOCKS
    clustered = call.first_stage != "auto" or stage.name == "label_propagation"
    method = "mcmc" if small and not clustered and not two_stage_asked else "two_stage"
    logging.getLogger("nx_multires").info("method=%r for %d nodes", method, n_nodes)
    return method


def _is_sampled(call: Call, network: Network, method: str, *, joint: bool) -> bool:
    """Return whether the chains may change the partition."""
    if network.known is not None:
        return call.method != "two_stage"
    if joint and call.method == "auto":  # no choice may depend on a network's size
        return call.partition is None and call.first_stage == "auto" and not call.max_block_size
    return method == "mcmc" and call.partition is None


def _paper_priors(
    given: Priors, network: Network, labels: Integers, n_blocks: int, method: str
) -> Priors:
    """Return the `given` priors, with the paper's defaults for those that are left open.

    A two-stage fit with many blocks estimates the prior of tau from the ties between them.
    """
    left_open = given.tau_a is None and given.tau_b is None
    if method != "mcmc" and left_open and labels.max() + 1 >= _LEAST_BLOCKS_TO_ESTIMATE_PRIOR:
        tau_a, tau_b = estimate_beta_prior(count_between(network, labels))
        given = replace(given, tau_a=tau_a, tau_b=tau_b * network.possible_share)
    return with_defaults(given, n_blocks, network.density)


def _cut_blocks(
    seed: np.random.SeedSequence, network: Network, stage: FirstStage, found: Integers
) -> tuple[Integers, Notes, int]:
    """Return a two-stage fit's partition with large blocks cut, its notes, and its panel size."""
    labels = limit_block_sizes(seed, network, stage, found)
    notes = Notes(
        unreproducible=check_clustering(seed, network, stage, found, labels),
        uncut=found if labels.max() > found.max() else None,
    )
    # A hub with more leaves than the limit could not be cut.
    panel = panel_size(len(labels))
    uncuttable = stage.may_cut and np.bincount(labels).max() > max(stage.size_limit, panel)
    return labels, notes, panel if uncuttable else 0


def find_given_blocks(
    call: Call, network: Network, seed: np.random.SeedSequence, workers: Workers, *, joint: bool
) -> FoundBlocks:
    """Choose the method and find the blocks, after refusing what cannot be done."""
    name = call.first_stage
    if joint and name == "auto" and call.n_blocks is None and call.partition is None:
        name = "label_propagation"
    stage = plan_first_stage(network, name, call.n_blocks, call.partition, call.max_block_size)
    method = _choose_method(call, len(network), stage)
    if joint and call.method == "auto":
        method = "two_stage"
    require_room(call, network, method, stage.n_blocks or 1)
    if stage.name == "spectral" and stage.n_blocks:
        check_spectral_cost(len(network), stage.n_blocks, insist=call.first_stage == "spectral")
    sampled = _is_sampled(call, network, method, joint=joint)
    first_seed, cut_seed = seed.spawn(2)
    several = sampled and (method == "mcmc" or len(network) <= SMALL_GRAPH)
    count = min(call.run.chains or _SPECTRAL_STARTS, _MOST_STARTS) if several else 1
    partitions, n_blocks = find_partitions(first_seed, network, stage, count, workers)
    notes, panel = Notes(), 0
    if method != "mcmc" and not several:
        partitions[0], notes, panel = _cut_blocks(cut_seed, network, stage, partitions[0])
        n_filled = int(partitions[0].max()) + 1
        n_blocks = max(n_filled, n_blocks) if sampled else n_filled
    if network.known is not None:
        partitions = [honour_known(network, labels) for labels in partitions]
        n_blocks = call.n_blocks or max(int(labels.max()) + 1 for labels in partitions)
        partitions = [at_most(n_blocks, labels, pairs_of(network.ties)) for labels in partitions]
    if not sampled:
        partitions = [largest_first(partitions[0])]
        n_blocks = int(partitions[0].max()) + 1
    priors = _paper_priors(call.model.priors, network, partitions[0], n_blocks, method)
    starts = [Initial(labels, n_blocks, priors) for labels in partitions]
    if sampled:
        return FoundBlocks(
            method, "posterior", call.model, starts, even_sizes(len(network), n_blocks), panel=panel
        )
    return FoundBlocks(
        method, stage.name, call.model, starts, np.bincount(partitions[0]), notes, panel
    )
