"""The layers' log-likelihood, predictions and simulation, against `oracle_layers.py`."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from nx_multires._inference.packing import for_one_chain, pack_network
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import Schedule
from nx_multires._inference.terms import PER_NODE
from nx_multires._inference.terms.rates import view_of
from nx_multires._inference.trace import empty_trace
from nx_multires._kernels.lanes import WIDTH
from nx_multires._posterior.predicting.dyads import Dyads
from nx_multires._posterior.predicting.layers import draw_layers, layer_chances
from tests import oracle, oracle_layers
from tests.inference import test_geweke_layers as geweke
from tests.inference.test_geweke import EVERYTHING
from tests.inference.test_geweke_details import BLOCKS, NODES, OBSERVED, PRIORS

PAIRS = np.argwhere(~np.eye(NODES, dtype=bool))
either_kind = pytest.mark.parametrize("directed", [False, True])


@cache
def one_draw(count, directed, gaps):
    """A network as the package reads it, and a chain's draw after a few iterations on it."""
    rng, hidden = np.random.default_rng(0), geweke.hidden_layers(count, directed, gaps)
    edges = rng.random((NODES, NODES, 1)) < 0.6
    layers = edges & (rng.random(hidden.shape) < 0.5) & ~np.eye(NODES, dtype=bool)[..., None]
    layers = geweke.both_ways(layers, directed)
    network = geweke.read_network(layers, hidden, directed)
    layers, hidden = (own[..., list(network.layers.names)] for own in (layers, hidden))
    pairs, plan = for_one_chain(pack_network(network)), geweke.plan_of(count, directed)
    # Small coefficients, so that no outcome is all but certain.
    draws = oracle_layers.draw_prior(rng, 1, NODES, BLOCKS, count, directed, PRIORS, shrink=0.3)
    state, trace = geweke.to_state(draws, 0, plan, pairs), empty_trace(plan, 1, BLOCKS, NODES)
    advance(rng, pairs, geweke.PRIOR, state, Schedule(EVERYTHING, 0, 0, 4), trace, (0, 4))
    geweke.from_state(state, draws, 0)
    same, complete = oracle.same_block(draws)[0], geweke.layers_in(state, pairs, directed)
    assert set(same[complete.any(axis=-1)]) == {False, True}, "ties within blocks and between"
    kept = {name: own[0] for name, own in trace.arrays.items() if own.size}
    view = view_of(state, {name: kept[name] for name in PER_NODE if name in kept})
    return SimpleNamespace(
        network=network,
        layers=layers,
        hidden=hidden,
        complete=complete,
        draws=draws,
        log_likelihood=kept["log_likelihood"],
        view=view,
    )


def enumerated(drawn, directed):
    """All combinations of layers and their chances, with the rates that the view has."""
    tau, (higher, lower) = np.zeros((1, BLOCKS, BLOCKS)), np.divmod(drawn.view["keys"], BLOCKS)
    tau[0, higher, lower] = tau[0, lower, higher] = -np.expm1(-drawn.view["rates"])
    draws = SimpleNamespace(**vars(drawn.draws) | {"tau": tau})
    cases, chances = oracle_layers.enumerate_pairs(draws)
    return geweke.both_ways(cases, directed), chances


def exact_chances(drawn, directed, layer):
    """By pair: the chance of the layer given all else, and whether all else was observed."""
    (cases, chances), hidden = enumerated(drawn, directed), drawn.hidden
    is_other = np.arange(hidden.shape[-1]) != layer
    differs = (cases != drawn.layers) & ~hidden
    clashes, unknown = differs[..., is_other].any(axis=-1), hidden[..., is_other].any(axis=-1)
    if directed:
        clashes |= differs.any(axis=-1).swapaxes(1, 2)
        unknown |= hidden.any(axis=-1).T
    weights = (chances * ~clashes)[:, *PAIRS.T]
    found = (weights * cases[:, *PAIRS.T, layer]).sum(axis=0) / weights.sum(axis=0)
    return found, ~unknown[*PAIRS.T]


@either_kind
@pytest.mark.parametrize("gaps", [False, True])
def test_the_geweke_test_packs_layers_as_the_package_does(directed, gaps):
    drawn = one_draw(3, directed, gaps)
    real = for_one_chain(pack_network(drawn.network))
    own = geweke.to_pairs(drawn.layers, drawn.hidden, directed, real.layers)
    np.testing.assert_equal(own, real)


@either_kind
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("count", [2, 3, WIDTH + 2])
def test_the_recorded_log_likelihood_is_that_of_observed_and_imputed_layers(count, directed, gaps):
    drawn = one_draw(count, directed, gaps)
    assert ((geweke.both_ways(drawn.complete, directed) == drawn.layers) | drawn.hidden).all()
    by_pair = oracle_layers.log_chance_of_pairs(drawn.draws, drawn.complete[None])[0]
    seen = OBSERVED & ~(drawn.hidden & drawn.hidden.swapaxes(0, 1)).all(axis=-1)
    assert drawn.log_likelihood == pytest.approx(np.triu(by_pair * seen, 1).sum(), rel=1e-5)


@either_kind
@pytest.mark.parametrize("layer", range(3))
def test_chances_are_exact_if_all_else_of_a_pair_was_observed(directed, layer):
    drawn = one_draw(3, directed, True)
    exact, is_known = exact_chances(drawn, directed, layer)
    assert is_known.sum() > 10
    found = layer_chances(drawn.network, [drawn.view], PAIRS, layer)
    assert found[is_known] == pytest.approx(exact[is_known], abs=1e-5)


@either_kind
@pytest.mark.parametrize("layer", range(3))
def test_chances_are_close_on_average_if_other_layers_are_unknown(directed, layer):
    """Each view gives a ratio of two small samples, so a little bias remains."""
    drawn = one_draw(3, directed, True)
    exact, is_known = exact_chances(drawn, directed, layer)
    found = layer_chances(drawn.network, [drawn.view] * 200, PAIRS[~is_known], layer)
    assert found == pytest.approx(exact[~is_known], abs=0.02)


@either_kind
def test_drawn_layers_have_the_frequencies_of_the_model(directed):
    drawn, rng, repeats = one_draw(3, directed, False), np.random.default_rng(0), 2000
    cases, chances = enumerated(drawn, directed)
    sets, same = geweke.as_bits(cases), oracle.same_block(drawn.draws)[0]
    within, between = PAIRS[same[*PAIRS.T]], PAIRS[~same[*PAIRS.T]]
    ways = [[True, False], [False, True], [True, True]] if directed else [[True]]
    for first, second in [within[0], within[-1], between[0], between[-1]]:
        ties = np.tile([first, second], (repeats, 1))
        law = Dyads(drawn.network, ties).law(drawn.view)
        for way in ways:
            sides = np.array([sets[:, first, second], sets[:, second, first]][: len(way)]).T
            fits = ((sides > 0) == way).all(axis=1)
            found = draw_layers(rng, drawn.view, ties, law, np.tile(way, (repeats, 1)).T)
            counts = (sides[fits, :, None] == found).all(axis=1).sum(axis=1)
            assert counts.sum() == repeats
            expected = chances[fits, first, second]
            binomial = stats.binom(repeats, expected / expected.sum())
            tails = np.minimum(binomial.cdf(counts), binomial.sf(counts - 1))
            assert tails.min() > stats.norm.sf(oracle.Z_LIMIT)
