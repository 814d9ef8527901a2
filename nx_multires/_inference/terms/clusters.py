"""The latent position cluster model: positions in a block follow a mixture of normals.

docs/model.md gives the priors, under "Other models".

A node's slot is its index in arrays that keep each block's members adjacent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nx_multires._arrays import Floats
from nx_multires._inference import hooks
from nx_multires._inference.hooks import Stream
from nx_multires._inference.moves.block_parameters import population_log_density
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.plan import Plan
from nx_multires._inference.state import (
    Moves,
    Pairs,
    Space,
    State,
    copy_point,
    copy_slot,
    span_of,
    squared_norm,
)
from nx_multires._inference.terms.groups import (
    Groups,
    blank_groups,
    draw_group,
    draw_group_shares,
    group_size,
    propose_other_group,
    start_groups,
)
from nx_multires._inference.terms.term import Beginning, Shape, Term
from nx_multires._kernels.hooks import answers
from nx_multires._kernels.jit import inlined, internal
from nx_multires._kernels.records import finder
from nx_multires._models.priors import (
    CLUSTER_CENTRE_VARIANCE,
    CLUSTER_VARIANCE_SCALE,
    CLUSTER_VARIANCE_SHAPE,
)


class Clusters(NamedTuple):
    """Each node's cluster, and each cluster's centre and variance."""

    groups: Groups
    centre: Floats  # (block, group, axis), in units of sigma
    variance: Floats  # (block, group)


class ClusterPage(NamedTuple):
    """The draws of each node's cluster."""

    group: NDArray[np.int32]


class ClusterTerm(Term):
    """The term for `within="latent_cluster"`."""

    page, per_node, forbids = ClusterPage, ("group",), ("centre", "spread")

    def applies(self, plan: Plan) -> bool:
        return plan.model.within.has_clusters

    def blank(self, space: Space, pairs: Pairs, plan: Plan) -> Clusters:
        """Return the term's state with neutral values."""
        shape = len(space.size), plan.model.n_groups
        groups = blank_groups(space, plan.model.n_groups)
        return Clusters(groups, np.zeros((*shape, space.dim)), np.full(shape, 0.3))

    def start(self, clusters: Clusters, rng: Stream, state: State, beginning: Beginning) -> None:
        """Assign nodes to clusters by the initial layout, and centre each cluster near them."""
        space, members = state.space, np.ones((*clusters.variance.shape, 1))
        group = start_groups(clusters.groups, rng, space, beginning.layout)
        np.add.at(members, (space.block, group), 1)
        np.add.at(clusters.centre, (space.block, group), beginning.layout[:, : space.dim])
        clusters.centre[:] /= members

    def empty_page(self, plan: Plan, shape: Shape) -> ClusterPage:
        """Return zeroed arrays for the term's draws."""
        return ClusterPage(np.zeros((shape.rows, shape.nodes), np.int32))


_clusters_in = finder(Clusters)


@answers(hooks.record_term, ClusterPage)
@internal
def _record(page: ClusterPage, state: State, draw: int, row: int) -> None:
    """Record each node's cluster."""
    if row < 0:
        return
    for node in range(len(state.space.slot)):
        page.group[row, node] = _clusters_in(state.terms).groups.group[state.space.slot[node]]


@answers(copy_slot, Clusters)
@inlined
def _copy_slot(clusters: Clusters, source: int, target: int) -> None:
    """Copy a node's cluster from one slot to another."""
    clusters.groups.group[target] = clusters.groups.group[source]


@answers(hooks.add_position_prior, Clusters)
@inlined
def _add_log_prior_ratio(
    clusters: Clusters, total: float, state: State, block: int, slot: int
) -> float:
    """Add log Normal(point | its cluster) - log Normal(point | 0, I) to `total`."""
    space, group, squares = state.space, clusters.groups.group[slot], 0.0
    for axis in range(space.dim):
        squares += (space.points[axis, slot] - clusters.centre[block, group, axis]) ** 2
    variance = clusters.variance[block, group]
    return total + 0.5 * (
        squared_norm(space, slot) - squares / variance - space.dim * math.log(variance)
    )


@answers(hooks.add_prior_forces, Clusters)
@inlined
def _add_prior_forces(clusters: Clusters, state: State, block: int, weight: float) -> None:
    """Add the gradient of `_add_log_prior_ratio`, divided by `weight`, to the block's forces."""
    space, (start, stop) = state.space, span_of(state.space, block)
    for slot in range(start, stop):
        group = clusters.groups.group[slot]
        for axis in range(space.dim):
            offset = space.points[axis, slot] - clusters.centre[block, group, axis]
            pull = space.points[axis, slot] - offset / clusters.variance[block, group]
            state.trajectory.push[axis, slot] += pull / weight


@answers(hooks.propose_in_block, Clusters)
@inlined
def _propose_cluster(clusters: Clusters, rng: Stream, block: int, slot: int) -> None:
    """Draw a cluster from the block's mixture weights, for a node that is proposed to join it."""
    clusters.groups.group[slot] = draw_group(rng, clusters.groups, block)


@answers(hooks.move_members, Clusters)
@internal
def _move_members(
    clusters: Clusters,
    moved: bool,
    rng: Stream,
    pairs: Pairs,
    state: State,
    moves: Moves,
    block: int,
) -> bool:
    """Make a Metropolis update of each member's cluster. Always return True."""
    (start, stop), proposal = span_of(state.space, block), len(state.space.signs) - 1
    for slot in range(start, stop if moves.term_members else start):
        new, log_ratio = propose_other_group(rng, clusters.groups, block, slot)
        copy_point(state.space, state.terms, slot, proposal)
        clusters.groups.group[proposal] = new
        log_ratio += _add_log_prior_ratio(clusters, 0.0, state, block, proposal)
        log_ratio -= _add_log_prior_ratio(clusters, 0.0, state, block, slot)
        if accept(rng, log_ratio):
            clusters.groups.group[slot] = new
    return True


@internal
def draw_clusters(rng: Stream, space: Space, clusters: Clusters, block: int) -> None:
    """Draw each cluster's centre, then its variance, from their conjugate conditionals."""
    span, group_of = span_of(space, block), clusters.groups.group
    for group in range(clusters.variance.shape[1]):
        size, variance = group_size(clusters.groups, span, group), clusters.variance[block, group]
        precision, squares = 1 / CLUSTER_CENTRE_VARIANCE + size / variance, 0.0
        for axis in range(space.dim):
            centre = rng.standard_normal() / math.sqrt(precision)
            for slot in range(span[0], span[1]):
                if group_of[slot] == group:
                    centre += space.points[axis, slot] / (variance * precision)
            for slot in range(span[0], span[1]):
                if group_of[slot] == group:
                    squares += (space.points[axis, slot] - centre) ** 2
            clusters.centre[block, group, axis] = centre
        gamma = rng.standard_gamma(CLUSTER_VARIANCE_SHAPE + 0.5 * size * space.dim)
        clusters.variance[block, group] = (CLUSTER_VARIANCE_SCALE + 0.5 * squares) / gamma


@internal
def rescale_clusters(rng: Stream, state: State, clusters: Clusters, block: int) -> None:
    """Make a Metropolis update of log sigma that keeps positions and clusters fixed.

    They are stored in units of sigma, so the stored values are rescaled. The likelihood does not
    change, and the ratio has only the priors and the Jacobian of that rescaling.
    """
    space, blocks, count = state.space, state.blocks, clusters.variance.shape[1]
    beta, log_sigma = blocks.beta[block], blocks.log_sigma[block]
    step = 0.6 * rng.standard_normal() / math.sqrt(count)
    shrink = math.exp(-step)
    log_ratio = population_log_density(state.population, beta, log_sigma + step)
    log_ratio -= population_log_density(state.population, beta, log_sigma)
    for group in range(count):
        log_ratio += (2 * CLUSTER_VARIANCE_SHAPE - space.dim) * step
        log_ratio -= CLUSTER_VARIANCE_SCALE / clusters.variance[block, group] * (shrink**-2 - 1)
        for axis in range(space.dim):
            squares = clusters.centre[block, group, axis] ** 2
            log_ratio -= 0.5 * squares / CLUSTER_CENTRE_VARIANCE * (shrink**2 - 1)
    if not accept(rng, log_ratio):
        return
    blocks.log_sigma[block] += step
    blocks.tie_length[block] *= shrink
    for group in range(count):
        clusters.variance[block, group] *= shrink**2
    for axis in range(space.dim):
        for group in range(count):
            clusters.centre[block, group, axis] *= shrink
        for slot in range(space.start[block], space.start[block] + space.size[block]):
            space.points[axis, slot] *= shrink


@answers(hooks.move_block, Clusters)
@internal
def _move_block(
    clusters: Clusters, rng: Stream, pairs: Pairs, state: State, moves: Moves, block: int
) -> None:
    """Update a block's mixture weights, its clusters' centres and variances, and its sigma."""
    for _ in range(moves.term_parameters):
        draw_group_shares(rng, state.space, clusters.groups, block)
        draw_clusters(rng, state.space, clusters, block)
    for _ in range(moves.term_spread):
        rescale_clusters(rng, state, clusters, block)
