"""Building a chain's first state.

A node's slot is its index in arrays that keep each block's members adjacent.
"""

import numpy as np
from scipy import sparse
from scipy.special import logit

from nx_multires._arrays import Floats, Integers
from nx_multires._inference.cost import GIANT_BLOCK
from nx_multires._inference.plan import Plan
from nx_multires._inference.schedule import Sampler
from nx_multires._inference.slots import END_SLOTS, SPARE_SLOTS
from nx_multires._inference.state import (
    FIRST_STEPS,
    Blocks,
    Pairs,
    Population,
    Space,
    State,
    Trajectory,
)
from nx_multires._inference.terms import terms_of
from nx_multires._inference.terms.term import Beginning
from nx_multires._kernels.pairs import NO_TIE
from nx_multires._kernels.smoothing import smooth_axes

_LAYOUT_LIMIT = 2.5  # in sigmas
_JITTER = 0.2  # the sd of the noise in a first position or log sigma
_LEAST_SIGMA, _MOST_SIGMA, _SIGMA_OF_GIANT_BLOCK = 0.5, 3.0, 0.3
_ASSORTATIVE_MARGIN = 0.1  # by which mu starts inside the assortative set


def arrange(labels: Integers, points: Floats, n_blocks: int, *, movable: bool) -> Space:
    """Return the `Space` of points given in units of sigma, with spare slots if `movable`."""
    count, dim = points.shape
    size = np.bincount(labels, minlength=n_blocks).astype(np.int64)
    packed_start = np.cumsum(size) - size
    room = size + size // 4 + SPARE_SLOTS if movable else size
    start = np.cumsum(room) - room
    spare = count // 4 + SPARE_SLOTS * n_blocks if movable else 0
    slots = count + spare + END_SLOTS
    slot = np.empty(count, np.uint32)
    slot[np.argsort(labels, kind="stable")] = np.arange(count) + np.repeat(
        start - packed_start, size
    )
    occupant = np.zeros(slots, np.uint32)
    occupant[slot] = np.arange(count)
    stored = np.zeros((max(dim, 2), slots), np.float32)  # the kernel unrolls two axes
    stored[:dim, slot] = points.T
    signs = np.full(slots, NO_TIE, np.float32)
    return Space(dim, labels.astype(np.uint32), slot, occupant, start, size, stored, signs)


def blank_state(space: Space, pairs: Pairs, plan: Plan) -> State:
    """Return a state around `space`, with neutral parameters."""
    count = len(space.size)
    return State(
        space,
        Blocks(*(np.zeros(count) for _ in Blocks._fields)),
        Population(np.zeros(2), np.eye(2)),
        np.outer(FIRST_STEPS, np.ones(max(count, 2))),
        np.zeros(count),
        Trajectory(*(np.zeros_like(like) for like in [space.points] * 4 + [space.signs])),
        np.ones(1),
        tuple(term.blank(space, pairs, plan) for term in terms_of(plan)),
    )


def within_ties(pairs: Pairs, labels: Integers) -> sparse.csr_array:
    """Return the adjacency matrix of the ties whose two ends share a block."""
    start, block = pairs.tie_start.astype(np.int32), labels.astype(np.int32)
    partner = pairs.tie_partner[: start[-1]].astype(np.int32)
    within = np.repeat(block, np.diff(start)) == block[partner]
    ties = sparse.csr_array((within, partner, start), shape=(len(block), len(block)))
    ties.eliminate_zeros()
    return ties.astype(np.float64)


def smooth_layout(
    rng: np.random.Generator, within: sparse.csr_array, labels: Integers, dim: int
) -> Floats:
    """Return positions with tied nodes close together, since a random layout can stay folded."""
    size = np.maximum(np.bincount(labels), 1).astype(float)
    axes = np.vstack([np.ones(len(labels)), rng.standard_normal((dim, len(labels)))])
    start, partner, block = (
        part.astype(np.int64) for part in (within.indptr, within.indices, labels)
    )
    smooth_axes(start, partner, block, size, axes, np.empty(len(labels)), np.empty(len(size)))
    layout = np.clip(axes[1:].T, -_LAYOUT_LIMIT, _LAYOUT_LIMIT)
    return layout + _JITTER * rng.standard_normal((len(labels), dim))


def initial_state(
    rng: np.random.Generator,
    pairs: Pairs,
    sampler: Sampler,
    labels: Integers,
    n_blocks: int,
    unlisted: Integers | int = 0,
) -> State:
    """Return a plausible state with this partition, different for each random stream.

    `unlisted` counts each node's ties that `pairs` leaves out.
    """
    prior, dim = sampler.prior, sampler.plan.model.latent_dim
    within = within_ties(pairs, labels)
    layout = smooth_layout(rng, within, labels, max(dim, 2))
    space = arrange(labels, layout[:, :dim], n_blocks, movable=sampler.samples_partition)
    state = blank_state(space, pairs, sampler.plan)
    blocks, mu = state.blocks, state.population.mu
    ends = np.bincount(labels, within.sum(axis=1), n_blocks)
    density_logit = logit((ends + 1) / (space.size * (space.size - 1) + 2))
    # Sparser blocks start more spread out, and beta then gives about the observed density.
    in_a_plane = np.clip(1.0 - 0.5 * density_logit, _LEAST_SIGMA, _MOST_SIGMA)
    spread = in_a_plane * np.sqrt(2 / dim) if dim else 1.0
    if sampler.plan.model.panel:  # a giant block held no communities, so it has little geometry
        spread = np.where(space.size > GIANT_BLOCK, _SIGMA_OF_GIANT_BLOCK, spread)
    blocks.log_sigma[:] = np.log(spread) + _JITTER * rng.standard_normal(n_blocks)
    blocks.beta[:] = density_logit + 0.8 * prior.mean_distance * np.exp(blocks.log_sigma)
    mu[1] = blocks.log_sigma.mean()
    least_assortative = prior.between_logit + prior.mean_distance * np.exp(mu[1])
    mu[0] = max(blocks.beta.mean(), least_assortative + _ASSORTATIVE_MARGIN)
    degree = np.diff(pairs.tie_start).astype(float) + unlisted
    beginning = Beginning(pairs, layout, degree, degree - within.sum(axis=1))
    for term, term_state in zip(terms_of(sampler.plan), state.terms, strict=True):
        term.start(term_state, rng, state, beginning)
    return state
