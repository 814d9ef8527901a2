"""Many chains: their consensus, how they are shown, and when they can be trusted."""

import re
import warnings
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._fitting.request import Growth
from nx_multires._inference.plan import Lengths, ModelPlan, Plan, RunPlan
from nx_multires._network import read_network
from nx_multires._posterior.checking.problems import Check, remedies_for_reproducibility
from nx_multires._posterior.checking.reproducibility import (
    check_estimates,
    compare_halves,
    gap_between_seeds,
)
from nx_multires._posterior.checking.wording import remedy_with_cost
from nx_multires._posterior.summarising.consensus import adjusted_rand, find_consensus
from nx_multires._posterior.summarising.labels import naming_by_community
from nx_multires._selection import budget
from tests import cases
from tests.cases import assert_same_draws, interrupt_once, quick_fit, quiet_fit, three_blocks


@pytest.fixture(scope="module")
def clear():
    with warnings.catch_warnings(action="error", category=nxm.ConvergenceWarning):
        return nxm.multiresolution_fit(nx.barbell_graph(8, 0), 2, seed=0, progress=False)


def test_chains_are_dealt_into_four_rows_but_judged_singly(clear):
    draws, count = clear.posterior, clear._plan.run.chains
    assert count >= 20 and clear.reproducible
    assert all(values.shape[:2] == (4, 1000) for values in draws.values())
    assert (draws["chain"].ravel() == np.repeat(np.arange(count), 4000 // count)).all()
    means = [draws["mu"][draws["chain"] == chain][:, 0].mean() for chain in range(count)]
    error = np.std(means, ddof=1) / np.sqrt(count)
    assert clear.diagnostics().at["mu_1", "mcse"] == pytest.approx(error)
    pytest.importorskip("arviz")
    assert clear.to_arviz().posterior["mu"].shape == (count, 4000 // count, 2)


def test_co_membership_counts_all_draws():
    fit = quick_fit(nx.ring_of_cliques(8, 4), 3, chains=5)
    blocks, pairs = fit.posterior["block"], [(0, 4), (3, 17), (9, 10)]
    expected = [(blocks[..., u] == blocks[..., v]).mean() for u, v in pairs]
    np.testing.assert_allclose(fit.co_membership(pairs), expected)
    fixed = quick_fit(three_blocks(), partition="block", method="two_stage")
    assert fixed.co_membership([(0, 1), (0, 59)]).tolist() == [1, 0]
    assert fit.co_membership([]).shape == (0,)
    with pytest.raises(ValueError, match="pairs"):
        fit.co_membership([(0, "x")])


def noisy_chains(truth, chains=8, draws=20, noise=0.15):
    """Each chain has its own labels, and joins two other blocks."""
    rng, count, found = np.random.default_rng(0), truth.max() + 1, []
    for chain in range(chains):
        own = np.where(truth == chain % count, (chain + 1) % count, truth)
        wrong = rng.random((draws, len(truth))) < noise
        found.append(
            rng.permutation(count)[np.where(wrong, rng.integers(count, size=wrong.shape), own)]
        )
    return np.array(found, np.int32)


def test_the_consensus_is_better_than_every_chain():
    truth = np.repeat(np.arange(8), 12)
    blocks = noisy_chains(truth)
    assert adjusted_rand(find_consensus(blocks.reshape(-1, 96)), truth) == 1


def test_a_large_consensus_joins_and_moves_what_most_chains_do():
    truth = np.repeat(np.arange(6), 20)
    blocks = np.tile(truth, (6, 5, 1)).astype(np.int32)
    for chain in range(6):  # each cuts another block, and misplaces another node
        blocks[chain, :, 20 * chain : 20 * chain + 8] = 6
        blocks[chain, :, 19 + 20 * chain] = (chain + 3) % 6
    network = read_network(nx.caveman_graph(6, 20))
    labels, _, _, membership, _ = naming_by_community(blocks.reshape(-1, 120), network, None)
    assert adjusted_rand(labels, truth) == 1
    assert membership[19, labels[19]] == pytest.approx(5 / 6)


def test_adjusted_rand_matches_its_definition():
    first, second = np.random.default_rng(0).integers(4, size=(2, 50))
    second[:30] = first[:30]
    assert adjusted_rand(first, second) == pytest.approx(
        cases.adjusted_rand(dict(enumerate(first)), dict(enumerate(second)))
    )


def test_few_chains_in_unlike_modes_are_doubted_and_many_are_not():
    rng, truth = np.random.default_rng(0), np.repeat(np.arange(3), 20)
    blocks = np.tile(truth, (400, 4, 1)).astype(np.int32)
    blocks[rng.random(400) < 0.3, :, :6] = 1
    blocks[0, :, :6], blocks[1:4, :, :6] = 1, 0

    def problems_of(chains):
        return compare_halves(blocks[:chains], gap_between_seeds(blocks[:chains])).problems()

    problems = problems_of(4)
    assert problems[0].check == Check.CO_MEMBERSHIP
    plan = Plan(ModelPlan(), RunPlan(chains=4, draws=4, warmup=0, thin=1))
    enough = dict(remedies_for_reproducibility(problems, plan)[0].options)["chains"]
    assert problems_of(enough) == problems_of(400) == []


def test_drift_stray_chains_and_unsteady_predictions_are_doubted(clear):
    posterior = clear._posterior
    draws, forecast = posterior.draws, posterior.forecast

    def checks(**changes):
        found = check_estimates(clear._network, replace(posterior, **changes))
        return {problem.check for problem in found}

    assert checks() == set()
    drifting = draws["mu"] + np.linspace(0, 100, clear._plan.run.draws)[:, None]
    assert checks(draws=draws | {"mu": drifting}) == {Check.DRIFT}
    views = [
        view | {"beta": view["beta"] - 50 * (chain < clear._plan.run.chains / 2)}
        for view, chain in zip(forecast.views, forecast.chains, strict=True)
    ]
    assert checks(forecast=forecast._replace(views=views)) == {Check.PREDICTIONS}
    few = {name: values[:3] for name, values in draws.items()}
    stray = few["mu"] + 100 * np.arange(3)[:, None, None]
    assert checks(draws=few | {"mu": stray}) == {Check.MONTE_CARLO_ERROR}


@pytest.mark.parametrize("n_blocks", [3, None])
@pytest.mark.statistical
def test_runs_cut_short_are_not_reproducible_and_the_remedy_works(n_blocks):
    short = {"chains": 8, "warmup": 50, "draws": 50, "thin": 1 if n_blocks is None else 4}
    fit = quiet_fit(three_blocks(), n_blocks, **short)
    assert not fit.reproducible and "usual length" in fit.checks.at["parameters", "reason"]
    advice = remedy_with_cost(fit._notes.unreproducible, fit._plan)
    longer = {name: int(value) for name, value in re.findall(r"(\w+)=(\d+)", advice)}
    with warnings.catch_warnings(action="error", category=nxm.ConvergenceWarning):
        assert nxm.multiresolution_fit(
            three_blocks(), n_blocks, seed=0, progress=False, **longer
        ).reproducible


def test_a_clustering_that_depends_on_the_seed_is_not_reproducible():
    graph = nx.gnp_random_graph(60, 0.1, seed=0)
    with pytest.warns(nxm.ConvergenceWarning, match="another seed finds blocks.*partition="):
        fit = nxm.multiresolution_fit(graph, first_stage="leiden", seed=0, progress=False)
    assert not fit.reproducible
    assert quiet_fit(three_blocks(), 3, method="two_stage").checks.at["communities", "reproducible"]


@pytest.mark.statistical
def test_modes_are_few_and_pooled():
    fit = quiet_fit(nx.ring_of_cliques(9, 6), 3)
    assert 2 <= len(fit.modes) <= 5 < 40 <= fit._plan.run.chains
    assert not fit.converged
    assert sorted(sum(fit.modes["chains"], ())) == list(range(fit._plan.run.chains))
    assert fit.summary()["stability"].max() < 0.9
    assert (
        fit.co_membership([(1, 2)])
        > 0.9
        > fit.co_membership([(1, 7)])
        > fit.co_membership([(1, 25)])
    )


@pytest.mark.parametrize(
    ("call", "stretches"),
    [("given blocks", 14), ("small", 14), ("small", 44), ("small", 60), ("large", 14)],
)
@pytest.mark.statistical
def test_an_interrupted_ensemble_resumes_to_the_same_fit(call, stretches, tmp_path, monkeypatch):
    def size(*_, **__):
        return budget.Size(4, Lengths(40, 160, 1), 2, 2)

    monkeypatch.setattr(budget, "annealed_ensemble", size)
    monkeypatch.setattr(
        "nx_multires._fitting.stopping.Round.next_growth",
        lambda found: [Growth.CHAINS if found._request.doublings == 2 else Growth.PROLONG],
    )
    if call == "small":
        monkeypatch.setattr(budget, "ensemble_with_all_draws", size)
    monkeypatch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 600 * (call != "large"))
    graph, n_blocks = nx.barbell_graph(7, 1), 2 if call == "given blocks" else None
    options = {"chains": 3, "draws": 90, "warmup": 30, "thin": 2} if call == "large" else {}
    unbroken = quiet_fit(graph, n_blocks, **options)
    spans = interrupt_once(monkeypatch, lambda spans: len(spans) == stretches)
    options |= {"checkpoint": tmp_path / "run", "n_jobs": 1}
    with pytest.raises(KeyboardInterrupt):
        quiet_fit(graph, n_blocks, **options)
    resumed = quiet_fit(graph, n_blocks, **options)
    assert any(first > 0 for first, _ in spans[stretches : stretches + 8])
    assert_same_draws(resumed, unbroken)
    assert resumed.likely_ties(5) == unbroken.likely_ties(5)
    assert quiet_fit(graph, n_blocks, **options | {"draws": 8}).posterior["mu"].shape[1] == 8
