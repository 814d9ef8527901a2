"""A fit says which of its results can be used."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._posterior.checking.firmness import best_overlaps
from nx_multires._posterior.checking.problems import Check, Problem
from nx_multires._posterior.checking.wording import not_reproducible
from nx_multires._posterior.record import Partitions
from nx_multires._selection.starts import Search, follow
from tests.cases import quick_fit, quiet_fit, quiet_joint, three_blocks

DRIFT = Problem(Check.DRIFT, "mu_1", 0.4, 0.1)
HALVES = Problem(Check.HALVES, "", 0.5, 0.7)


def with_problems(fit, *problems):
    notes = replace(fit._notes, unreproducible=list(problems))
    return nxm.MultiresolutionFit(fit._network, fit._plan, fit.priors, fit._posterior, notes)


@pytest.fixture(scope="module")
def fit():
    return quick_fit(three_blocks(), covariates={"block": "sum"})


@pytest.mark.parametrize(
    ("problem", "failing"),
    [
        (DRIFT, ["parameters"]),
        (HALVES, ["communities"]),
        (Problem(Check.PREDICTIONS, "", 0.2, 0.1), ["predictions"]),
        (Problem(Check.MONTE_CARLO_ERROR, "the effect of mu_1", 0.3, 0.1), ["effects"]),
        (Problem(Check.ONE_CHAIN), ["communities", "parameters", "predictions", "effects"]),
    ],
)
def test_a_failed_check_marks_only_the_results_that_it_bears_on(fit, problem, failing):
    doubtful = with_problems(fit, problem)
    checks = doubtful.checks
    assert checks.columns.tolist() == ["reproducible", "reason"]
    assert checks.index[~checks["reproducible"]].tolist() == failing
    assert ((checks["reason"] != "") == ~checks["reproducible"]).all()
    assert not doubtful.reproducible
    assert with_problems(fit).checks["reproducible"].all()


def test_given_blocks_are_firm_and_have_no_row_for_effects():
    given = quick_fit(three_blocks(), partition="block", chains=1)
    assert given.checks["reproducible"].to_dict() == {
        "communities": True,
        "parameters": False,
        "predictions": False,
    }
    assert given.summary()["firm"].all()


def test_a_warning_says_what_can_be_used_then_what_cannot_then_the_remedy(fit):
    drifting, plan = with_problems(fit, DRIFT), fit._plan.with_run(effort="normal")
    message = not_reproducible([DRIFT], drifting._verdicts, plan)
    assert message.startswith("You can use the communities, the predictions and the effects.")
    assert "might change the parameters: mu_1 moves by +0.40" in message
    assert message.endswith('about 10 times the time. Use effort="thorough".')


def test_the_printed_fit_says_what_can_be_used_above_its_table(fit):
    above = " ".join(str(with_problems(fit, DRIFT)).split("stability")[0].split())
    assert "can be used communities, predictions, effects not steady" in above
    assert "might change the parameters (see checks)" in above
    assert "not steady" not in str(with_problems(fit))


def test_the_printed_fit_keeps_the_firm_communities_if_only_some_nodes_are_in_doubt(fit):
    printed = " ".join(str(with_problems(fit, HALVES)).split())
    assert fit.summary()["firm"].any() and "can be used firm communities, parameters" in printed
    assert "might change the communities of some nodes" in printed


def test_a_drifting_mu_is_marked_beside_the_number(fit):
    drifting = with_problems(fit, DRIFT)
    assert "(still drifting)" in str(drifting) and "drifting" not in str(with_problems(fit))
    assert drifting.diagnostics().query("drifting").index.tolist() == ["mu_1"]
    with pytest.warns(nxm.ConvergenceWarning, match="first may be unreliable"):
        table = nxm.compare_fits(drifting, with_problems(fit, HALVES))
    assert table.query("drifting").index.tolist() == ["mu_1"]


def test_overlaps_are_jaccard_indices():
    labels, others = np.array([0, 0, 0, 1, 1, 2]), np.array([1, 1, 0, 0, 0, 0])
    np.testing.assert_allclose(best_overlaps(labels, others), [2 / 3, 2 / 4, 1 / 4])


def test_a_community_is_firm_only_if_both_halves_of_the_chains_have_it():
    fit = quick_fit(three_blocks())
    assert fit.summary()["firm"].all()
    blocks = fit._posterior.partitions.main.copy()
    blocks[1][:, fit._posterior.labels == 2] = blocks[1][:, fit._posterior.labels == 1][:, :1]
    posterior = replace(fit._posterior, partitions=fit._posterior.partitions._replace(main=blocks))
    split = nxm.MultiresolutionFit(fit._network, fit._plan, fit.priors, posterior, fit._notes)
    assert split.summary()["firm"].tolist() == [True, False, False]
    assert "1 of 3, with 43% of the placed nodes" in str(split)
    assert "Firm: 1 of 3" in split.plot().axes[0].get_title("left")
    assert not quick_fit(three_blocks(), chains=1).summary()["firm"].any()


def test_each_half_of_the_pooled_chains_has_its_own_half_of_both_kinds():
    main = np.arange(2).repeat(6).reshape(2, 6, 1) * 10 + np.arange(6)[:, None]
    short = np.full((4, 3, 1), 100) + np.arange(4)[:, None, None]
    pooled = Partitions(main, short).pooled()[..., 0]
    assert pooled[:, 0].tolist() == [1, 100, 101, 11, 102, 103]
    assert pooled[0].tolist() == [1, 3, 5]


def test_a_fresh_clustering_follows_a_search_only_where_that_changed_something():
    joined = np.array([0] * 8 + [1] * 4 + [2] * 4)
    search = Search(1, joined, changed=joined == 0)
    fresh = np.array([0] * 3 + [1] * 6 + [2] * 2 + [3] * 5)
    assert follow(search, fresh).tolist() == [0] * 9 + [2] * 2 + [1] * 5


@pytest.mark.statistical
def test_short_chains_count_for_communities_and_survive_saving_and_extending(tmp_path):
    graph = nxm.generate_lssbm([45] * 16, 1.2, 2.7, 0.002, seed=0)
    part = graph.subgraph([node for node in graph if node % 45])
    fit = quiet_fit(part)
    assert len(fit._posterior.partitions.short) >= 20
    assert fit.posterior["mu"].shape[0] == fit._plan.run.chains
    table, truth = fit.membership_probabilities, dict(graph.nodes(data="block"))
    home = {k: np.bincount([truth[v] for v in c]).argmax() for k, c in enumerate(fit.communities)}
    placed = [node for node in part if node not in fit.set_aside]
    right = np.mean([home[fit.membership[node]] == truth[node] for node in placed])
    assert table.loc[placed].max(axis=1).mean() == pytest.approx(right, abs=0.04)

    grown = fit.extend(graph, seed=0, progress=False)
    grown.save(tmp_path / "fit.npz")
    loaded, pairs = nxm.load_fit(tmp_path / "fit.npz"), [(1, 2), (1, 50), (46, 47)]
    np.testing.assert_array_equal(loaded.co_membership(pairs), fit.co_membership(pairs))
    assert loaded.summary()["firm"].tolist() == grown.summary()["firm"].tolist()
    assert loaded.summary()["firm"].mean() > 0.5


def test_a_joint_fit_says_for_what_it_is_reproducible():
    joint = quiet_joint({"a": three_blocks(), "b": nx.karate_club_graph()})
    fits = {"a": with_problems(joint["a"]), "b": with_problems(joint["b"], HALVES)}
    joint = nxm.JointFit(fits, joint._level)
    assert joint.checks.at["communities", "reason"].startswith("they could change in 1 of the 2")
    assert joint.checks.at["predictions", "reproducible"]
    assert joint.checks.at["parameters", "reproducible"] == joint.reproducible
    assert "communities reproducible in 1, and predictions reproducible in 2" in str(joint)
