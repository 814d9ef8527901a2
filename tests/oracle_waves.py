"""Waves of one network in plain NumPy, beside `oracle.py`.

Each wave is a set of draws as in `oracle.py`, on its own nodes. `steps` has what they share.
"""

from types import SimpleNamespace

import numpy as np

from tests import oracle, oracle_details

KEEPS_BLOCK, CORRELATIONS = (4.0, 1.0), np.linspace(0, 0.96, 49)
CARRIED = "sociality", "tilt", "unit"  # in the order of `steps.correlation` and `steps.variance`
# Node 0 leaves, 8 joins, 3 and 5 skip a wave, and 7 comes only once. No two waves list them alike.
MEMBERS = [0, 1, 2, 3, 4, 5, 6], [8, 6, 4, 2, 0, 1, 7], [5, 1, 8, 3, 6, 2, 4]
COVARIATES = {"income": "sum", "age": "sender"}


def appearances():
    """Yield each (wave, index) of a node, and that of its last appearance or None."""
    last = {}
    for wave, nodes in enumerate(MEMBERS):
        for index, node in enumerate(nodes):
            yield (wave, index), last.get(node)
            last[node] = wave, index


def add_covariates(rng, draws, nodes):
    """Numbers count in sds among the wave's nodes, and an absent one is average."""
    income, age = (
        np.nan_to_num((own - np.nanmean(own)) / np.nanstd(own))
        for own in (oracle_details.INCOME[nodes], oracle_details.AGE[nodes])
    )
    none = np.zeros((len(nodes), len(nodes)))
    draws.features = np.array([income[:, None] + income, none])
    draws.arc_features = np.array([none, age[:, None] + none])
    draws.effects = rng.normal(0, oracle_details.EFFECT_SD, (len(draws.mu), 2))


def draw_prior(rng, runs, n_blocks, directed, priors):
    """Return the waves and the steps. Directed waves have `COVARIATES`."""
    steps = SimpleNamespace(
        keep=rng.beta(*KEEPS_BLOCK, (runs, len(MEMBERS))),
        share=rng.dirichlet(np.full(n_blocks, priors["concentration"]), (runs, len(MEMBERS))),
        correlation=rng.choice(CORRELATIONS, (runs, 3)),
        variance=priors["sociality_b"] / rng.gamma(priors["sociality_a"], size=(runs, 2)),
    )
    terms, model = ["direction"] * directed, {"sociality": True, "priors": priors}
    waves = [
        oracle_details.draw_prior(rng, runs, len(nodes), n_blocks, terms, **model)
        for nodes in MEMBERS
    ]
    for draws, nodes in zip(waves, MEMBERS, strict=True):
        if directed:
            add_covariates(rng, draws, nodes)
    for (wave, index), last in appearances():  # this replaces what each wave drew for its nodes
        block = oracle.choose(rng, steps.share[:, wave])
        if last:
            keeps = rng.random(runs) < steps.keep[:, wave]
            block = np.where(keeps, waves[last[0]].block[:, last[1]], block)
        waves[wave].block[:, index] = block
        for name in carried_by(waves):
            mean, variance = law_of(waves, steps, name, (wave, index), last)
            values = getattr(waves[wave], name)[:, index]
            noise = rng.standard_normal(mean.shape)
            values[:] = (mean + np.sqrt(variance) * noise).reshape(values.shape)
    return waves, steps


def carried_by(waves):
    return [name for name in CARRIED if hasattr(waves[0], name)]


def value_at(waves, name, place):
    """(draw, axis), with one axis for all but positions."""
    values = getattr(waves[place[0]], name)[:, place[1]]
    return values.reshape(len(values), -1)


def law_of(waves, steps, name, place, last):
    """The mean and variance of a node's value, given its blocks and its last appearance."""
    kind = CARRIED.index(name)
    variance = 1.0 if name == "unit" else steps.variance[:, kind, None]
    if not last:
        return 0 * value_at(waves, name, place), variance
    r = steps.correlation[:, kind, None]
    if name == "unit":
        r = r * (value_at(waves, "block", place) == value_at(waves, "block", last))
    return r * value_at(waves, name, last), variance * (1 - r * r)


def chance_of_block(waves, steps, place, last):
    """(draw,): of a node's block, given its last appearance."""
    wave, block = place[0], value_at(waves, "block", place)
    share = np.take_along_axis(steps.share[:, wave], block, axis=1)[:, 0]
    if not last:
        return share
    stays = (block == value_at(waves, "block", last))[:, 0]
    return steps.keep[:, wave] * stays + (1 - steps.keep[:, wave]) * share
