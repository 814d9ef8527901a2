"""Placing new nodes in a run of draws, each given as a view.

A view, or predictive draw, is a dict of all that one draw needs to predict ties. A node's degree
propensity is its factor on the rate of its ties to other blocks.
"""

import numpy as np

from nx_multires._arrays import Arrays, Floats
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.placing import (
    BONUSES,
    UNPLACED,
    Crowd,
    Newcomers,
    Pairing,
    Rosters,
    Setting,
    place,
)
from nx_multires._inference.state import Traits
from nx_multires._inference.terms.covariates import IMPOSSIBLE
from nx_multires._inference.traits import pack_traits
from nx_multires._inference.view import View
from nx_multires._network import Network
from nx_multires._network.covariates import ARC, DIFFERENCE, DIRECTED, KINDS, LINK, ROLES, SAME, SUM
from nx_multires._posterior.predicting.dyads import log_arcs, log_growth, log_roles
from nx_multires._posterior.predicting.views import rate_list
from nx_multires._support.parallel import Monitor

FIRST_SWEEPS = 25
_BINS_PER_E = 5
_SIGMA_LIMITS = 1e-3, 1e3


def _exposure(view: View, felt: Floats) -> Floats:
    """Return, by (block, class), the sum over all other blocks of their rate times `felt`.

    `felt` is each block's total degree propensity toward a node of each class. Pairs of blocks
    without a listed rate take its conditional mean given no tie, a / (b + product of their
    propensities). For those, blocks of nearly equal propensity are summed as one.
    """
    a, b = view["law"]
    width = view["width"]
    total = np.zeros_like(felt)
    rows, columns = np.divmod(view["keys"], len(width))
    rates = view["rates"]
    if len(rows) < len(width) * (len(width) - 1) // 2:
        bins = np.unique((_BINS_PER_E * np.log1p(width.clip(0))).round(), return_inverse=True)[1]
        typical = np.bincount(bins, width) / np.bincount(bins)
        sums = np.column_stack([np.bincount(bins, column) for column in felt.T])
        total = a / (b + np.outer(width, typical)) @ sums - a / (b + width**2)[:, None] * felt
        rates = rates - a / (b + width[rows] * width[columns])
    for kind, column in enumerate(felt.T):
        total[:, kind] += np.bincount(rows, rates * column[columns], len(width))
        total[:, kind] += np.bincount(columns, rates * column[rows], len(width))
    return total.clip(0)


def _link_bonuses(traits: Traits, effects: Floats, roles: Floats, mutual: float) -> Floats:
    """Return `Pairing.link_bonus`, given the nodes' S and R and the m between blocks."""
    kinds, count = np.array(KINDS)[traits.form[:, 0].astype(int)], len(traits.link_partner)
    inside, outside = (
        (own[kinds == LINK] @ traits.linked)[:count] for own in (effects, effects * traits.between)
    )
    arcs = np.array(
        [log_arcs(way.T[:count], effects[kinds == ARC]) for way in (traits.forth, traits.back)]
    )
    if ARC in kinds:
        own = roles.repeat(np.diff(traits.link_start), axis=0)
        forth, back = (own * roles[traits.link_partner, ::-1]).T
        outside += log_growth(forth * np.exp(arcs[0]), back * np.exp(arcs[1]), mutual)
        outside -= log_growth(forth, back, mutual)
    return np.ascontiguousarray(np.column_stack([inside, outside, *arcs]))


def _pairing(view: View, network: Network, traits: Traits | None) -> tuple[Pairing, Floats]:
    """Return a draw's effects of covariates, and their factor on rates by (class, class)."""
    if traits is None:
        none, table, starts = np.zeros(0), np.zeros((0, 0)), np.zeros(len(network) + 1, np.int64)
        indices = np.zeros(0, np.int64)
        plain = Pairing(indices, none, table, table, table, none, starts, indices, table)
        return plain, np.ones((1, 1))
    covariates = network.attributes.covariates
    kinds = np.array(KINDS)[traits.form[:, 0].astype(int)]
    sides = len(kinds) - len(covariates)
    effects = np.append(view.get("effects", ()), [IMPOSSIBLE] * sides)
    paired, same = np.isin(kinds, [SAME, DIFFERENCE]), kinds == SAME
    slope, offset = np.where(same, -effects, effects), effects * (same - traits.form[:, 1])
    form = np.column_stack([slope, np.where(same, 1, np.inf), offset, traits.between])[paired]
    known = np.nan_to_num(traits.values)
    boosts = np.exp(view.get("mutual", np.zeros(2)))
    log_factor = np.tensordot(effects[paired], traits.by_class, 1)
    roles = np.zeros((0, 2))
    if np.isin(kinds, DIRECTED).any():
        by_role = np.array([effects * (kinds == role) for role in ROLES])
        roles = np.exp(log_roles(known.T, by_role.T))
        forth = np.outer(*np.exp(log_roles(traits.class_mean.T, by_role.T)).T)
        log_factor += log_growth(forth, forth.T, boosts[1])
    pairing = Pairing(
        traits.class_of.astype(np.int64),
        (effects * (kinds == SUM)) @ known,
        np.ascontiguousarray(traits.values[paired].T),
        form.astype(float),
        np.ascontiguousarray(roles),
        boosts,
        traits.link_start.astype(np.int64),
        traits.link_partner.astype(np.int64),
        _link_bonuses(traits, effects, roles, boosts[1]),
    )
    return pairing, np.exp(log_factor)


def _setting(
    view: View, pairing: Pairing, factor: Floats, crowd: Crowd, rosters: Rosters
) -> Setting:
    """Return what one draw holds fixed for the new nodes, and fill in `rosters.centre`.

    New nodes are taken to spread over the blocks as the old do.
    """
    block, count, old = view["block"], len(view["beta"]), len(view["block"])
    sizes = np.bincount(block, minlength=count)
    width = np.exp(crowd.sociality[:old])
    for axis in range(crowd.pos.shape[1]):
        rosters.centre[:, axis] = np.bincount(block, crowd.pos[:old, axis], count) / sizes.clip(1)
    cells = block.astype(np.int64) * len(factor)
    if len(pairing.lift):
        cells = cells + pairing.class_of[:old]
        width = width * np.exp(pairing.lift[:old])
    felt = np.bincount(cells, width, count * len(factor)).reshape(count, -1) @ factor
    return Setting(
        np.array(view["beta"]),
        view["sigma"].clip(*_SIGMA_LIMITS),
        sizes * view["open"].astype(float),
        float(view["sociality_sd"]),
        rate_list(view | {"rates": view["rates"].astype(float)}),
        _exposure(view, felt) * (len(crowd.block) - 2) / old,
        pairing,
    )


def place_along(
    monitor: Monitor,
    seed: np.random.SeedSequence,
    network: Network,
    views: list[View],
    sweeps: int,
) -> Arrays:
    """Sample the new nodes' "block", "pos" and "sociality", a row for each predictive draw.

    The new nodes come last in `network`, each after a neighbour if it has one. Each of `views` also
    needs "sigma", "sociality_sd", and which blocks are "open" to new nodes. Each starts from where
    the last left them, so the views must share their labels and axes.
    """
    rng = chain_stream(seed)
    lists = (np.array(part, np.int64) for part in (network.ties.indptr, network.ties.indices))
    old, n_blocks = len(views[0]["block"]), len(views[0]["beta"])
    dim = views[0]["pos"].shape[1] if "pos" in views[0] else 0
    new = Newcomers(old, *lists)
    has_traits = bool(network.attributes.covariates) or network.side is not None
    traits = pack_traits(network) if has_traits else None
    count = len(new.start)  # one more than the nodes
    crowd = Crowd(np.full(count, UNPLACED), np.zeros((count, dim)), np.zeros(count))
    rosters = Rosters(
        centre=np.zeros((n_blocks, dim)),
        head=np.zeros(n_blocks, np.int64),
        following=np.zeros(count, np.int64),
        tied=np.zeros(count, bool),
        bonus=np.zeros((count, len(BONUSES))),
    )
    found = []
    for index, view in enumerate(views):
        for name, values in crowd._asdict().items():
            values[:old] = view.get(name, 0)
        setting = _setting(view, *_pairing(view, network, traits), crowd, rosters)
        place(rng, new, setting, crowd, rosters, sweeps if index else FIRST_SWEEPS)
        found.append([values[old:-1].copy() for values in crowd])
        monitor.reach(0)
    return dict(zip(Crowd._fields, map(np.array, zip(*found, strict=True)), strict=True))
