"""Sampling the blocks and positions of new nodes, given one draw of everything else."""

import math
from typing import NamedTuple

import numpy as np

from nx_multires._arrays import Booleans, Floats, Integers
from nx_multires._inference.moves.metropolis import accept
from nx_multires._inference.moves.positions import PRECISION_PER_TIE
from nx_multires._kernels.jit import compiled, inlined, internal
from nx_multires._kernels.products import add_log_odds, log_of
from nx_multires._kernels.ties import RateList, rate_between

_UNIFORM_WEIGHT = _PRIOR_WEIGHT = 0.25  # against 1 for each tie, as in the membership move
_NEIGHBOUR_DISTANCE = 1.2
_STEP_IN_SDS = 1.2  # of a random walk, in approximate posterior sds
_SOCIALITY_PRECISION_PER_TIE = 0.7
_MOST_LOGIT, _MOST_EXPONENT, _MOST_PRODUCT = 80.0, 700.0, 1e300  # against overflow
UNPLACED = -1
# What pair covariates add: to the logit within a block, to the log rate between blocks, and to
# log F and log B of `terms/roles.py` within a block.
BONUSES = _INSIDE, _OUTSIDE, _FORTH, _BACK = range(4)


class Newcomers(NamedTuple):
    """The ties of all nodes. The new ones come last, each after a neighbour if it has one."""

    first: int
    start: Integers
    partner: Integers


class Pairing(NamedTuple):
    """One draw's effects of covariates and sides. Without any, the per-node arrays are empty."""

    class_of: Integers
    lift: Floats  # by node: what its sums add to its sociality
    values: Floats  # (node, covariate) for "same" and "difference"
    form: Floats  # (covariate, 4): slope * min(gap, cap) + offset, and whether between blocks too
    roles: Floats  # (node, 2): S and R of `terms/roles.py`, or empty
    boosts: Floats  # exp of the two parameters of mutual ties
    link_start: Integers
    link_partner: Integers
    link_bonus: Floats  # (entry, bonus)


class Setting(NamedTuple):
    """One draw's block parameters and rates, which stay fixed while new nodes are placed."""

    beta: Floats
    sigma: Floats
    share: Floats  # the prior weight; 0 where no new node may go
    sociality_sd: float
    rates: RateList
    exposure: Floats  # (block, class): rate times effective propensity, over the nodes outside
    pairing: Pairing


class Crowd(NamedTuple):
    """Each node's block, position and sociality. The last row holds a proposal."""

    block: Integers
    pos: Floats
    sociality: Floats


class Rosters(NamedTuple):
    """Working space: each block's centre, and its members as a linked list."""

    centre: Floats
    head: Integers
    following: Integers
    tied: Booleans  # to the node that moves
    bonus: Floats  # (node, bonus): of its links


@inlined
def _squared_distance(first: Floats, row: int, second: Floats, other: int) -> float:
    """Return the squared distance between `first[row]` and `second[other]`."""
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[row, axis] - second[other, axis]) ** 2
    return total


@inlined
def _log_normal(squares: float, sd: float, dim: int) -> float:
    """Return the log density of an isotropic normal at this squared distance, less a constant."""
    return -0.5 * squares / (sd * sd) - dim * math.log(sd)


@internal
def _with_covariates(
    pairing: Pairing, logit: float, node: int, other: int, inside: bool, arcs: tuple[float, float]
) -> float:
    """Return a pair's logit plus the effects of node covariates and roles.

    Between blocks (not `inside`), `logit` is the log of a factor on the rate. `terms/roles.py` has
    the formula for roles, to whose log F and log B `arcs` is added.
    """
    logit += pairing.lift[node] + pairing.lift[other]
    for index in range(len(pairing.form)):
        gap = abs(pairing.values[node, index] - pairing.values[other, index])
        if not math.isnan(gap) and (inside or pairing.form[index, 3]):
            logit += pairing.form[index, 0] * min(gap, pairing.form[index, 1])
            logit += pairing.form[index, 2]
    if len(pairing.roles):
        forth = pairing.roles[node, 0] * pairing.roles[other, 1]
        back = pairing.roles[other, 0] * pairing.roles[node, 1]
        if arcs[0] or arcs[1]:
            forth, back = forth * math.exp(arcs[0]), back * math.exp(arcs[1])
        mutual = pairing.boosts[1]
        if inside:
            mutual = math.sqrt(1.0 + math.exp(min(logit, _MOST_LOGIT)) * pairing.boosts[0]) - 1.0
        logit += math.log((forth + back + mutual * forth * back) / (2.0 + mutual))
    return logit


@internal
def _events(setting: Setting, crowd: Crowd, node: int, row: int, other: int) -> float:
    """Return the Poisson mean for a tie between blocks, without the effect of pair covariates.

    `node` has the values in `row`. It is 0 if `other` is in the same block or not yet placed.
    """
    if crowd.block[other] == crowd.block[row] or crowd.block[other] == UNPLACED:
        return 0.0
    power = crowd.sociality[row] + crowd.sociality[other]
    if len(setting.pairing.lift):
        power = _with_covariates(setting.pairing, power, node, other, False, (0.0, 0.0))
    return rate_between(setting.rates, crowd.block[row], crowd.block[other]) * math.exp(power)


@internal
def _log_posterior(
    new: Newcomers, setting: Setting, crowd: Crowd, rosters: Rosters, node: int, row: int
) -> float:
    """Return the log conditional density of the values in `row` for `node`, less a constant."""
    block, social, pairing = crowd.block[row], crowd.sociality[row], setting.pairing
    total = math.log(setting.share[block]) + _log_normal(
        _squared_distance(crowd.pos, row, rosters.centre, block),
        setting.sigma[block],
        crowd.pos.shape[1],
    )
    total -= 0.5 * (social / max(setting.sociality_sd, 1e-9)) ** 2
    if len(pairing.lift):
        total -= (
            math.exp(social + pairing.lift[node]) * setting.exposure[block, pairing.class_of[node]]
        )
    else:
        total -= math.exp(social) * setting.exposure[block, 0]
    for entry in range(pairing.link_start[node], pairing.link_start[node + 1]):
        events = _events(setting, crowd, node, row, pairing.link_partner[entry])
        total -= events * math.expm1(pairing.link_bonus[entry, _OUTSIDE])
    member, product = rosters.head[block], 1.0
    while member >= 0:
        if member != node:
            logit = setting.beta[block] + social + crowd.sociality[member]
            logit -= math.sqrt(_squared_distance(crowd.pos, row, crowd.pos, member))
            if len(pairing.lift):
                logit += rosters.bonus[member, _INSIDE]
                arcs = rosters.bonus[member, _FORTH], rosters.bonus[member, _BACK]
                logit = _with_covariates(pairing, logit, node, member, True, arcs)
            total -= max(-logit if rosters.tied[member] else logit, 0.0)
            product *= 1.0 + math.exp(-abs(logit))
            if product > _MOST_PRODUCT:
                total, product = total - math.log(product), 1.0
        member = rosters.following[member]
    for entry in range(new.start[node], new.start[node + 1]):
        partner = new.partner[entry]
        if crowd.block[partner] != block and crowd.block[partner] != UNPLACED:
            events = _events(setting, crowd, node, row, partner)
            events *= math.exp(rosters.bonus[partner, _OUTSIDE])
            total += log_of(add_log_odds((0.0, 1.0), events))
    return total - math.log(product)


@inlined
def _neighbour_sd(setting: Setting, block: int) -> float:
    """Return the sd of a position that is proposed near a neighbour."""
    return 1.0 / math.sqrt(setting.sigma[block] ** -2 + _NEIGHBOUR_DISTANCE**-2)


@internal
def _log_proposal(
    new: Newcomers, setting: Setting, crowd: Crowd, rosters: Rosters, node: int, row: int
) -> float:
    """Return the log density with which `_propose` draws the values in `row`, less a constant."""
    block, dim, ties = crowd.block[row], crowd.pos.shape[1], 0.0
    prior = _log_normal(
        _squared_distance(crowd.pos, row, rosters.centre, block), setting.sigma[block], dim
    )
    mixture = _PRIOR_WEIGHT
    for entry in range(new.start[node], new.start[node + 1]):
        if crowd.block[new.partner[entry]] == block:
            squares = _squared_distance(crowd.pos, row, crowd.pos, new.partner[entry])
            log_ratio = _log_normal(squares, _neighbour_sd(setting, block), dim) - prior
            mixture += math.exp(min(log_ratio, _MOST_EXPONENT))
            ties += 1
    chosen = ties + _UNIFORM_WEIGHT / len(setting.beta)
    return math.log(chosen) + prior + math.log(mixture / (ties + _PRIOR_WEIGHT))


@internal
def _propose(
    rng: np.random.Generator,
    new: Newcomers,
    setting: Setting,
    crowd: Crowd,
    rosters: Rosters,
    node: int,
) -> None:
    """Write a proposed block and position for the node to the last row of `crowd`.

    The block is usually a random neighbour's, and the position near a neighbour there. Sometimes
    the block is uniform, or the position comes from the prior.
    """
    first, stop, row = new.start[node], new.start[node + 1], len(crowd.block) - 1
    entry = first + int(rng.random() * (stop - first + _UNIFORM_WEIGHT))
    block = (
        crowd.block[new.partner[entry]] if entry < stop else int(rng.random() * len(setting.beta))
    )
    crowd.block[row] = block
    crowd.sociality[row] = crowd.sociality[node]
    weight = _PRIOR_WEIGHT
    anchor = -1
    if block == UNPLACED:
        return
    for entry in range(first, stop):
        if crowd.block[new.partner[entry]] == block:
            weight += 1
            anchor = new.partner[entry] if rng.random() * weight < 1 else anchor
    spread = setting.sigma[block] if anchor < 0 else _neighbour_sd(setting, block)
    for axis in range(crowd.pos.shape[1]):
        middle = rosters.centre[block, axis] if anchor < 0 else crowd.pos[anchor, axis]
        crowd.pos[row, axis] = middle + spread * rng.standard_normal()


@internal
def _adopt_proposal(crowd: Crowd, rosters: Rosters, node: int) -> None:
    """Give the node the proposal's values, and move it to its new block's list.

    New nodes come first in the lists, so the search for its old place is short.
    """
    row, old = len(crowd.block) - 1, crowd.block[node]
    block = crowd.block[row]
    if old != block:
        if old != UNPLACED and rosters.head[old] == node:
            rosters.head[old] = rosters.following[node]
        elif old != UNPLACED:
            before = rosters.head[old]
            while rosters.following[before] != node:
                before = rosters.following[before]
            rosters.following[before] = rosters.following[node]
        rosters.following[node], rosters.head[block] = rosters.head[block], node
    crowd.block[node], crowd.sociality[node] = block, crowd.sociality[row]
    for axis in range(crowd.pos.shape[1]):
        crowd.pos[node, axis] = crowd.pos[row, axis]


@internal
def _move(
    rng: np.random.Generator,
    new: Newcomers,
    setting: Setting,
    crowd: Crowd,
    rosters: Rosters,
    node: int,
) -> None:
    """Update a new node: a jump to a block and position, then a step of position and sociality."""
    row, placed = len(crowd.block) - 1, crowd.block[node] != UNPLACED
    _propose(rng, new, setting, crowd, rosters, node)
    while not placed and (crowd.block[row] == UNPLACED or setting.share[crowd.block[row]] == 0):
        _propose(rng, new, setting, crowd, rosters, node)
    here = _log_posterior(new, setting, crowd, rosters, node, node) if placed else -math.inf
    if crowd.block[row] != UNPLACED:
        there = _log_posterior(new, setting, crowd, rosters, node, row)
        back = _log_proposal(new, setting, crowd, rosters, node, node) if placed else 0.0
        forth = _log_proposal(new, setting, crowd, rosters, node, row)
        if not placed or accept(rng, there - here + back - forth):
            _adopt_proposal(crowd, rosters, node)
            here = there
    block, degree = crowd.block[node], new.start[node + 1] - new.start[node]
    crowd.block[row] = block
    width = _STEP_IN_SDS / math.sqrt(setting.sigma[block] ** -2 + PRECISION_PER_TIE * degree)
    for axis in range(crowd.pos.shape[1]):
        crowd.pos[row, axis] = crowd.pos[node, axis] + width * rng.standard_normal()
    narrowing = 1 + _SOCIALITY_PRECISION_PER_TIE * degree * setting.sociality_sd**2
    width = _STEP_IN_SDS * setting.sociality_sd / math.sqrt(narrowing)
    crowd.sociality[row] = crowd.sociality[node] + width * rng.standard_normal()
    if accept(rng, _log_posterior(new, setting, crowd, rosters, node, row) - here):
        _adopt_proposal(crowd, rosters, node)


@internal
def _mark(new: Newcomers, pairing: Pairing, rosters: Rosters, node: int, on: bool) -> None:
    """Write, or clear, the node's ties and pair covariates in the working space."""
    for entry in range(new.start[node], new.start[node + 1]):
        rosters.tied[new.partner[entry]] = on
    for entry in range(pairing.link_start[node], pairing.link_start[node + 1]):
        partner = pairing.link_partner[entry]
        for column in range(rosters.bonus.shape[1]):
            rosters.bonus[partner, column] = pairing.link_bonus[entry, column] if on else 0.0


@compiled
def place(
    rng: np.random.Generator,
    new: Newcomers,
    setting: Setting,
    crowd: Crowd,
    rosters: Rosters,
    sweeps: int,
) -> None:
    """Run `sweeps` updates of each new node. `rosters.centre` must be filled in."""
    count = len(crowd.block) - 1
    for block in range(len(rosters.head)):
        rosters.head[block] = -1
    for node in range(count):
        block = crowd.block[node]
        if block != UNPLACED and node >= new.first and setting.share[block] == 0:
            crowd.block[node] = UNPLACED
        elif block != UNPLACED:
            rosters.following[node], rosters.head[block] = rosters.head[block], node
    for _ in range(sweeps):
        for node in range(new.first, count):
            _mark(new, setting.pairing, rosters, node, True)
            _move(rng, new, setting, crowd, rosters, node)
            _mark(new, setting.pairing, rosters, node, False)
