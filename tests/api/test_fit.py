import itertools
import pickle
import random
from copy import deepcopy

import joblib
import networkx as nx
import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.spatial import procrustes

import nx_multires as nxm
from nx_multires._posterior.summarising.modes import find_modes
from tests import cases
from tests.cases import assert_same_draws, quick_fit, quiet_fit, three_blocks

METHODS = ["mcmc", "two_stage"]


def test_interface(fit):
    graph = three_blocks()
    assert fit.communities == sorted(graph.graph["partition"], key=len, reverse=True)
    assert all(node in fit.communities[block] for node, block in fit.membership.items())
    table = fit.membership_probabilities
    assert table.idxmax(axis=1).to_dict() == fit.membership
    np.testing.assert_allclose(table.sum(axis=1), 1)
    shapes = {"beta": (3,), "sigma": (3,), "mu": (2,), "cov": (2, 2), "log_likelihood": ()}
    if fit.method == "mcmc":
        shapes |= {"pi": (3,), "tau": (3, 3), "block": (60,), "pos": (60, 2)}
    assert {name: draws.shape for name, draws in fit.posterior.items()} == {
        name: (2, 300, *shape) for name, shape in shapes.items()
    }
    np.testing.assert_allclose(fit.beta, fit.posterior["beta"].mean(axis=(0, 1)))
    cut = nx.cut_size(graph, fit.communities[0], fit.communities[2])
    assert fit.tau[0, 2] == fit.tau[2, 0] == pytest.approx(cut / (26 * 14), abs=0.003)
    assert not any(word in repr(fit) for word in (fit.method, "chain", "thin ", "modes"))


def test_summary(fit):
    summary, graph = fit.summary(), three_blocks()
    assert summary["size"].tolist() == [26, 20, 14]
    np.testing.assert_allclose(
        summary["density"], [nx.density(graph.subgraph(c)) for c in fit.communities]
    )
    for name in ("beta", "sigma"):
        draws = fit.posterior[name]
        inside = (draws >= summary[f"{name}_hdi_low"].values) & (
            draws <= summary[f"{name}_hdi_high"].values
        )
        np.testing.assert_allclose(inside.mean(axis=(0, 1)), 0.95, atol=0.005)
    above = np.log(fit.posterior["sigma"]) > fit.posterior["mu"][..., 1:]
    np.testing.assert_allclose(summary["p_log_sigma_above_mu"], above.mean(axis=(0, 1)))
    series = np.array([fit.posterior[name] for name in ("beta", "sigma")]).transpose(0, 3, 1, 2)
    np.testing.assert_allclose(summary["r_hat"], array_stats.rhat(series).max(axis=0))
    np.testing.assert_allclose(summary["ess"], array_stats.ess(series).min(axis=0))


@pytest.mark.statistical
@pytest.mark.parametrize("sociality", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_simulated_graphs_have_the_predicted_ties(method, sociality):
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"n{node}")
    fit = quick_fit(graph, 4, method=method, sociality=sociality)
    chance = fit.predict(itertools.combinations(graph, 2))
    counts = sum(nx.to_numpy_array(fit.simulate(seed), list(graph)) for seed in range(1500))
    scores = (counts[np.triu_indices(34, 1)] - 1500 * chance) / np.sqrt(
        1500 * chance * (1 - chance) + 2
    )
    assert abs(scores).max() < 5
    assert list(fit.simulate(1).edges) == list(fit.simulate(1).edges)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.statistical
def test_the_papers_simulation(method):
    graph = cases.simulation(0)
    options = {"partition": "block"} if method == "two_stage" else {"draws": 300, "warmup": 400}
    fit = quiet_fit(graph, 5, method=method, **options)
    assert cases.adjusted_rand(fit.membership, dict(graph.nodes(data="block"))) >= 0.95
    errors = fit.beta[cases.true_blocks(fit, graph)] - cases.SIMULATION_BETA
    assert np.sqrt(np.mean(errors**2)) <= 0.4
    widest = sorted(graph.graph["partition"][4])
    assert (
        procrustes([graph.nodes[n]["pos"] for n in widest], [fit.pos[n] for n in widest])[2] < 0.15
    )


@pytest.mark.statistical
def test_a_clear_graph_converges_from_starts_far_apart(recwarn):
    graph = nxm.generate_lssbm([40, 30, 20], 2, 1, 0.02, seed=0)
    fit = nxm.multiresolution_fit(graph, 3, seed=0, progress=False)
    assert (fit.method, fit.converged, fit.communities) == ("mcmc", True, graph.graph["partition"])
    assert not recwarn


def test_a_short_run_warns_with_a_remedy():
    with pytest.warns(nxm.ConvergenceWarning, match="Run longer") as caught:
        fit = nxm.multiresolution_fit(three_blocks(), 3, draws=10, warmup=10, thin=1, seed=0)
    assert fit.converged is False
    assert caught[0].filename == __file__


def test_one_chain_never_vouches_for_a_partition():
    assert not quiet_fit(three_blocks(), 3, chains=1).converged


def test_the_most_typical_mode_leads_whatever_its_log_likelihood():
    fit = quick_fit(nx.ring_of_cliques(6, 5), 2, chains=3)
    draws = {name: values.copy() for name, values in fit.posterior.items()}
    # Three ways to halve the ring. The second lies between the others.
    for chain, turn in enumerate([0, 2, 4]):
        draws["block"][chain] = np.roll(np.arange(30) // 15, turn)
    draws["sigma"][:], draws["pi"][:] = 1, 0.5
    draws["log_likelihood"][:] = [[-100], [-103], [-101]]
    assert find_modes(draws, fit._network)[1] == 0


def test_unlike_modes_are_pooled_and_can_be_taken_apart():
    fit = quiet_fit(nx.ring_of_cliques(8, 6), 3, draws=100, warmup=100, thin=2, chains=6)
    assert not fit.converged
    assert len(fit.modes) > 1
    assert sorted(sum(fit.modes["chains"], ())) == list(range(6))
    np.testing.assert_allclose(fit.beta, fit.posterior["beta"].mean(axis=(0, 1))[: len(fit.beta)])
    other = fit.mode(1)
    assert sorted(map(sorted, other.communities)) != sorted(map(sorted, fit.mode(0).communities))
    np.testing.assert_array_equal(
        other.posterior["mu"], fit.posterior["mu"][list(fit.modes["chains"][1])]
    )
    with pytest.raises(ValueError, match="index"):
        fit.mode(9)


@pytest.mark.parametrize("method", METHODS)
def test_same_seed_for_any_workers(method):
    def run(**options):
        return quick_fit(three_blocks(), 3, method=method, warmup=200, chains=3, **options)

    serial = run(n_jobs=1)
    assert_same_draws(serial, run(n_jobs=3))
    with joblib.parallel_config(backend="loky", n_jobs=2, max_nbytes=0):
        assert_same_draws(serial, run())
    assert not np.array_equal(serial.beta, run(seed=1).beta)


@pytest.mark.parametrize(
    "options", [{}, {"first_stage": "label_propagation"}, {"first_stage": "leiden"}], ids=str
)
def test_graph_and_global_random_state_are_untouched(options):
    graph = nx.karate_club_graph()
    before = deepcopy(graph), random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    quick_fit(graph, seed=None, missing=[(0, 1)], **options).simulate()
    assert nx.utils.graphs_equal(graph, before[0])
    assert (random.getstate(), pickle.dumps(np.random.get_state())) == before[1:]  # noqa: NPY002


@pytest.mark.parametrize("method", METHODS)
def test_missing_pairs_say_nothing(method):
    graph, hidden = three_blocks(), cases.hold_out(three_blocks(), 0.2, 0)
    first = quick_fit(graph, 3, missing=hidden, method=method)
    graph.add_edges_from(hidden)
    assert_same_draws(
        first, quick_fit(graph, 3, missing=(p[::-1] for p in hidden * 2), method=method)
    )


def test_forms_of_partition_agree():
    graph = three_blocks()
    by_name = quick_fit(graph, partition="block")
    assert (by_name.posterior["block"] == list(by_name.membership.values())).all()
    assert_same_draws(by_name, quick_fit(graph, partition=iter(graph.graph["partition"])))
    assert_same_draws(
        by_name, quick_fit(graph, partition={n: (b, "x") for n, b in graph.nodes(data="block")})
    )


def test_spare_blocks_are_not_communities():
    fit = quick_fit(nx.complete_graph(8), 8, priors=nxm.Priors(concentration=1e-3), warmup=400)
    assert all(fit.communities)
    assert (
        len(fit.communities) == len(fit.beta) == len(fit.summary()) == len(fit.tau) < fit.n_blocks
    )
    assert all(np.isfinite(draws).all() for draws in fit.posterior.values())


def test_every_draw_of_mu_is_assortative():
    fit = quick_fit(three_blocks(), 3, priors=nxm.Priors(tau_a=3, tau_b=1), draws=300)
    mu = fit.posterior["mu"]
    slack = mu[..., 0] - np.sqrt(np.pi) * np.exp(mu[..., 1]) - 1.5  # digamma(3) - digamma(1)
    assert 0 <= slack.min() < 0.05


@pytest.mark.parametrize(
    "wrong",
    [
        {"n_blocks": 0},
        {"n_blocks": 7},
        {"n_blocks": 2.0},
        {"n_blocks": 3, "partition": [{0, 1, 2}, {3, 4, 5}]},
        {"n_blocks": 2, "first_stage": "leiden"},
        {"method": "gibbs"},
        {"within": "tree"},
        {"n_groups": 2},
        {"n_groups": 1, "within": "block_model"},
        {"sociality": "yes"},
        {"dim": 0},
        {"draws": 0},
        {"warmup": -1},
        {"thin": 0},
        {"chains": True},
        {"n_jobs": 0},
        {"seed": 1.5},
        {"priors": {"s0": 1}},
        {"missing": [(0, 9)]},
        {"missing": (0, 1)},
        {"missing": [(0, 1, 2)]},
        {"partition": [{0, 1}, {2, 3}]},
        {"partition": [{0, 1, 2}, {2, 3, 4, 5}]},
        {"partition": [set(range(7))]},
        {"partition": [0, 0, 0, 1, 1, 1]},
        {"partition": "colour"},
        {"partition": dict.fromkeys(range(6), np.nan)},
        {"max_block_size": 3, "method": "mcmc"},
        {"second_stage": "variational", "sociality": True},
        {"checkpoint": 3},
        {"draws": 10**12},
    ],
    ids=str,
)
def test_wrong_arguments_are_named_before_anything_runs(wrong, monkeypatch):
    for step in ("given_blocks.find_partitions", "bare.choose"):
        monkeypatch.setattr(f"nx_multires._selection.{step}", lambda *_: pytest.fail("ran"))
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        nxm.multiresolution_fit(nx.path_graph(6), **wrong)


@pytest.mark.parametrize(
    "wrong",
    [
        {"tau_a": 0},
        {"tau_b": np.nan},
        {"s0": -1},
        {"nu0": 1},
        {"mu0": 3},
        {"psi0": [[1, 2], [2, 1]]},
        {"psi0": 0},
    ],
    ids=str,
)
def test_wrong_priors_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        nxm.Priors(**wrong)


def test_wrong_pairs_are_named(fit):
    for pairs in ([(0, "x")], [(3, 3)], (0, 1)):
        with pytest.raises(ValueError, match="pairs"):
            fit.predict(pairs)
    assert fit.predict([]).shape == (0,)
