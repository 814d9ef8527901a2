"""A call with no options tells the truth about a part of a network, and about its own doubt."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.special import expit

import nx_multires as nxm
from nx_multires._posterior.checking.reproducibility import Agreement, compare_halves
from nx_multires._posterior.summarising.consensus import OFTEN
from nx_multires._selection import bare
from nx_multires._selection.choice import choose
from tests.cases import adjusted_rand, monks, quick_fit, quiet_fit, sample_of, sparse_quarter

long = pytest.mark.statistical
RUN = {"chains": 4, "warmup": 300, "draws": 300, "thin": 1}


def population(n=2400, seed=2):
    rule = nxm.models.BoundedBlocks(80)
    return nxm.LSSBM(rule, mu=(1.2, 1.0), cov=0.02, tau=1.5 / n).sample(n, seed=seed)


def covers(table, truth):
    return all(
        table.at[name, "hdi_low"] < value < table.at[name, "hdi_high"] for name, value in truth
    )


@long
def test_the_quarters_of_the_nodes_have_the_mu_of_all():
    """One quarter's mu_1 has an sd of 0.17, so the eight of two graphs are judged together."""
    graphs = [population(8000, seed) for seed in (2, 3)]
    quarter = np.random.default_rng(0).permutation(8000) % 4
    members = [np.flatnonzero(quarter == k).tolist() for k in range(4)]
    parts = [graph.subgraph(nodes) for graph in graphs for nodes in members]
    fits = [quiet_fit(part, **RUN) for part in parts]
    assert all(len(fit.set_aside) > 200 for fit in fits)
    assert (abs(np.mean([fit.mu for fit in fits], axis=0) - (1.2, 1.0)) < (0.15, 0.08)).all()
    truth = [("mu_1", 1.2), ("mu_2", 1.0)]
    assert sum(covers(fit.diagnostics(), [pair]) for fit in fits for pair in truth) >= 13


@long
def test_chance_unions_of_sparse_blocks_are_not_taken_for_communities():
    for seed in range(4):
        fit = quick_fit(sparse_quarter(seed), seed=seed)
        [chosen] = fit.selection.query("chosen")["n_blocks"]
        assert chosen == pytest.approx(100, rel=0.25)  # a union has four or five of the blocks


@long
def test_isolates_inform_effects():
    x, estimates = np.arange(140) % 2, []
    for seed in range(6):
        luck = np.random.default_rng(seed).random((140, 140))
        graph = nx.from_numpy_array(np.triu(luck < expit(-3 - 1.5 * (x[:, None] + x)), 1))
        nx.set_node_attributes(graph, dict(enumerate(x.tolist())), "x")
        estimates.append(quiet_fit(graph, covariates={"x": "sum"}, **RUN).effects.at["x", "mean"])
    assert np.mean(estimates) == pytest.approx(-1.5, abs=0.2)  # about three standard errors


def test_a_surplus_of_isolates_is_inactive_and_leaves_mu_alone():
    graph = nxm.generate_lssbm([40] * 4, 2, 1, 0.005, seed=0)
    plain, padded = (quiet_fit(nx.disjoint_union(graph, nx.empty_graph(n)), **RUN) for n in (0, 40))
    assert padded.posterior["inactive_share"].mean() == pytest.approx(0.2, abs=0.03)
    assert "20% of nodes form no ties at all" in str(padded)
    assert (abs(padded.mu - plain.mu) < 0.5 * plain.posterior["mu"].std(axis=(0, 1))).all()
    assert 0 < padded.predict([(0, 199)])[0] < 0.001


@long
def test_lost_isolates_are_noticed():
    whole = sample_of(population(), 4, seed=0)
    listed = nx.Graph(whole.edges)
    assert "add_nodes_from" in str(quick_fit(listed, **RUN))
    assert "add_nodes_from" not in str(quick_fit(whole, **RUN))
    assert "add_nodes_from" not in str(quick_fit(nx.karate_club_graph()))
    joint = nxm.joint_fit({"whole": whole, "listed": listed}, seed=0, progress=False, **RUN)
    assert "add_nodes_from" in str(joint)
    with pytest.warns(UserWarning, match="listed.*add_nodes_from"):
        joint.compare("whole", "listed")


@pytest.mark.parametrize("seed", range(3))
def test_three_blocks_of_six_in_any_order(seed):
    graph = nx.planted_partition_graph(3, 6, 0.85, 0.07, seed=4)
    fit = quiet_fit(sample_of(graph, 1, seed), seed=seed)
    assert sorted(map(sorted, fit.communities)) == sorted(map(sorted, graph.graph["partition"]))


@long
def test_the_monks_factions_are_found():
    graph = monks()
    factions = {group: set() for _, group in graph.nodes(data="group")}
    for node, group in graph.nodes(data="group"):
        factions[group].add(node)
    found = quiet_fit(graph).communities
    assert sorted(map(sorted, found)) == sorted(map(sorted, factions.values()))


@long
@pytest.mark.parametrize(("n", "degree"), [(12, 3), (18, 4), (30, 1.5), (30, 8), (200, 3)])
def test_a_random_graph_of_any_size_is_one_block(n, degree):
    assert quick_fit(nx.gnp_random_graph(n, degree / n, seed=n)).n_blocks == 1


@long
def test_the_karate_club_has_one_answer():
    graph = nx.karate_club_graph()
    first, *others = (quiet_fit(sample_of(graph, 1, seed), seed=seed) for seed in range(4))
    assert all(fit.communities == first.communities and fit.reproducible for fit in others)


@long
def test_a_fit_with_another_answer_in_another_order_says_so():
    fits = [
        quiet_fit(sample_of(nx.les_miserables_graph(), 1, seed), seed=seed) for seed in range(4)
    ]
    claims = [fit for fit in fits if fit.checks.at["communities", "reproducible"]]
    assert len(claims) >= 2  # or there would be nothing to compare
    for first, second in combinations(claims, 2):
        assert adjusted_rand(first.membership, second.membership) > 0.7
    assert min(adjusted_rand(fits[0].membership, fit.membership) for fit in fits) > 0.5


def test_chains_split_evenly_between_two_scales_fail_the_check_and_a_clear_lead_passes():
    fine = np.arange(96) // 8

    def agreement(coarse_chains):
        chains = np.array([fine // 4] * coarse_chains + [fine] * (16 - coarse_chains))
        order = np.arange(16).reshape(2, 8).T.ravel()  # so that the halves are alike
        mixed = np.empty_like(chains)
        mixed[order] = chains
        return compare_halves(np.repeat(mixed[:, None], 4, axis=1), 0.0, OFTEN, order)

    assert agreement(6).has_two_scales and agreement(6).communities == 1
    assert not agreement(2).has_two_scales and not agreement(14).has_two_scales


def test_scales_must_agree_better_than_halves():
    assert not Agreement(0.0, communities=0.75, scales=0.85).problems()
    assert Agreement(0.0, communities=0.85, scales=0.75).has_two_scales


@long
def test_either_of_two_scales_can_be_had(monkeypatch):
    chances = np.kron(np.eye(3), np.full((3, 3), 0.12)) + 0.005 + 0.4 * np.eye(9)
    graph = nx.stochastic_block_model([16] * 9, chances, seed=0)
    tie = np.repeat([0.5, 3.0], [100, 156])
    monkeypatch.setattr(bare, "choose", lambda *given: choose(*given)._replace(resolutions=tie))
    with pytest.warns(nxm.ConvergenceWarning, match=r"two scales: fit.mode\(0\)"):
        fit = nxm.multiresolution_fit(graph, seed=0, progress=False)
    assert not fit.reproducible
    assert [len(fit.mode(index).communities) for index in (0, 1)] == [3, 9]


@long
def test_a_leftover_of_loose_nodes_is_no_community():
    for seed in range(3):
        fit = quiet_fit(nx.les_miserables_graph(), seed=seed)
        graph = fit.observed_graph()
        for members in fit.communities:
            tied = sum(degree > 0 for _, degree in graph.subgraph(members).degree)
            assert members == fit.set_aside or tied > len(members) / 2


@long
def test_stability_can_rerun_the_whole_call(monkeypatch):
    graph, sizes = nxm.generate_lssbm([30] * 4, 2, 1.2, 0.01, seed=0), []
    monkeypatch.setattr(
        bare,
        "choose",
        lambda seed, part, *rest: sizes.append(len(part)) or choose(seed, part, *rest),
    )
    options = {"models": "lssbm", "repeats": 2, "seed": 0, "progress": False}
    result = nxm.subsample_stability(graph, [0.6], refit=True, **options)
    assert sorted(sizes) == pytest.approx([72, 72, 120], abs=3)
    assert len(result.trends) == 3 and "drifts" not in result.trends["verdict"].tolist()
    with pytest.raises(ValueError, match="refit=True finds each subgraph's blocks anew"):
        nxm.subsample_stability(graph, n_blocks=4, refit=True)
