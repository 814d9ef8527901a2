"""`joint_fit`."""

import pickle

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from tests.cases import adjusted_rand, assert_same_draws, detailed_graph, quiet_joint

pytestmark = pytest.mark.xdist_group("joint")

GRAPHS = {
    name: nxm.generate_lssbm([30] * count, beta, 1.2, 0.3 / (30 * count), seed=count)
    for name, count, beta in [("north", 3, 1.0), (("s", 1), 5, 1.0), ("$east$", 4, 2.5)]
}


@pytest.fixture(scope="module")
def joint():
    return quiet_joint(GRAPHS, sociality=False, draws=100, warmup=50)


def test_each_network_has_its_own_fit(joint):
    assert list(joint) == list(GRAPHS) == list(joint.summary().index)
    for name, graph in GRAPHS.items():
        assert adjusted_rand(joint[name].membership, dict(graph.nodes(data="block"))) > 0.85
        assert set(joint[name].simulate(0)) == set(graph)
        assert joint.summary()["mu_1"].to_dict()[name] == pytest.approx(joint[name].mu[0])
        [chosen] = joint[name].selection.query("chosen")["n_blocks"]
        assert chosen == len(graph.graph["partition"])  # each has a choice of its own
    assert joint.selection.equals(joint["north"].selection)
    with pytest.raises(KeyError, match="none of the networks"):
        joint["west"]


def test_a_difference_is_found_and_size_is_not_one(joint):
    alike, apart = joint.compare("north", ("s", 1)), joint.compare("$east$", ["north", ("s", 1)])
    assert alike.loc["p_tie", "hdi_low"] > 0  # with fewer blocks, more pairs share one
    alike = alike.drop("p_tie")
    assert (alike["hdi_low"] < 0).all() and (alike["hdi_high"] > 0).all()
    assert (apart.loc[["mu_1", "density", "density_at_size"], "hdi_low"] > 0).all()
    assert joint.variation().loc["beta", "share_between_networks"] > 0.5
    table = joint.summary()
    observed = [
        np.mean([nx.density(own.subgraph(block)) for block in own.graph["partition"]])
        for own in GRAPHS.values()
    ]
    assert ((table["density_hdi_low"] < observed) & (observed < table["density_hdi_high"])).all()
    for first, second in [("north", "north"), ("north", "west"), ([], "north")]:
        with pytest.raises(ValueError, match=r"both hold|must name a network"):
            joint.compare(first, second)


def test_a_common_size_removes_what_size_explains():
    graphs = [
        nxm.generate_lssbm(sizes, 5 - 1.2 * np.log(sizes), 1, 0.001, seed=0)
        for sizes in ([12, 15, 20, 25, 30, 40] * 3, [30, 40, 50, 60, 80, 100] * 2)
    ]
    table = quiet_joint(graphs, partition="block", draws=80, warmup=30).compare(0, 1)
    assert table.loc["density", "hdi_low"] > 0 > table.loc["density_at_size", "hdi_low"]
    assert abs(table.loc["density_at_size", "difference"]) < table.loc["density", "difference"] / 2


def test_a_comparison_warns_of_chosen_blocks_of_unlike_size(joint, recwarn):
    joint.compare("north", ("s", 1))
    assert not recwarn
    unlike = nxm.JointFit(dict(joint), joint._level)
    unlike._sizes = dict.fromkeys(GRAPHS, 20) | {"north": 90}
    with pytest.warns(UserWarning, match="90 nodes in first, and 20 in second.*p_tie"):
        unlike.compare("north", ("s", 1))


def test_networks_that_are_pooled_fully_are_alike_at_a_common_size(joint):
    pooled = nxm.JointFit(dict(joint), joint._level | {"between": 1e-12 * joint._level["between"]})
    pooled._sizes = dict(zip(GRAPHS, [10, 30, 90], strict=True))
    table = pooled.summary(block_size=30)
    np.testing.assert_allclose(table["mu_1_at_size"], table["mu_1"], atol=1e-6)


def test_it_saves_loads_and_pickles(joint, tmp_path):
    joint.save(tmp_path / "joint.npz")
    for copy in (nxm.load_fit(tmp_path / "joint.npz"), pickle.loads(pickle.dumps(joint))):
        assert str(copy) == str(joint)
        pd.testing.assert_frame_equal(copy.summary(), joint.summary())
        assert_same_draws(copy["north"], joint["north"])
        assert copy["north"].node_summary().equals(joint["north"].node_summary())


def test_the_forest_leads_with_the_densest(joint):
    [first, *_] = joint.plot()[0].get_yticklabels()
    assert first.get_text() == "$east$" and not first.get_parse_math()
    plt.close("all")


def test_the_forest_shows_p_tie_on_request(joint):
    assert len(joint.plot()) == 3
    ties, _ = joint.plot(measures=["p_tie", "mu_1"])
    table = joint.summary().sort_values("p_tie", ascending=False)
    assert [name.get_text() for name in ties.get_yticklabels()] == list(map(str, table.index))
    np.testing.assert_allclose(ties.lines[-1].get_xdata(), table["p_tie"])
    ends = np.array(ties.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(ends, table[["p_tie_hdi_low", "p_tie_hdi_high"]])
    with pytest.raises(ValueError, match=r"one of 'p_tie'.*not 'nodes'"):
        joint.plot(measures="nodes")
    plt.close("all")


def test_workers_and_checkpoints_leave_the_draws_alone(tmp_path):
    options = {"n_blocks": {"north": 3, ("s", 1): 5, "$east$": 4}, "missing": {"north": [(0, 1)]}}
    alone = quiet_joint(GRAPHS, n_jobs=1, **options)
    paused = quiet_joint(GRAPHS, checkpoint=tmp_path / "run", **options)
    for name in GRAPHS:
        assert_same_draws(alone[name], paused[name])
        np.testing.assert_array_equal(alone[name].predict([(0, 1)]), paused[name].predict([(0, 1)]))
    assert [fit.n_blocks for fit in alone.values()] == [3, 5, 4]
    assert alone.mu.tolist() == paused.mu.tolist()
    with pytest.raises(ValueError, match="different n_blocks"):
        quiet_joint(GRAPHS, checkpoint=tmp_path / "run", **options | {"n_blocks": 3})


def test_an_edge_view_is_missing_in_all():
    joint = quiet_joint(GRAPHS, partition="block", missing=nx.path_graph(3).edges)
    assert all(own.observed_graph().graph["missing"] == [(0, 1), (1, 2)] for own in joint.values())


def test_a_short_run_warns():
    with pytest.warns(nxm.ConvergenceWarning, match="Run longer"):
        nxm.joint_fit(GRAPHS, partition="block", draws=5, warmup=5, chains=2, progress=False)


def test_tiny_and_empty_networks_borrow_from_the_rest():
    graphs = [GRAPHS["north"], nx.empty_graph(1), nx.empty_graph(4), nx.path_graph(2)]
    assert np.isfinite(quiet_joint(graphs, sociality=False).summary().to_numpy()).all()


@pytest.mark.statistical
def test_details_and_every_draw():
    graphs = {name: detailed_graph([30, 30], seed) for seed, name in enumerate("ab")}
    graphs["mutual"] = graphs["a"].to_undirected().to_directed()
    joint = quiet_joint(graphs, 2, method="mcmc", weight="weight", covariates={"kind": "same"})
    assert joint["a"].posterior["block"].shape == (2, 20, 60)
    assert (
        joint["mutual"].effects["mean"]["reciprocity"]
        > joint["a"].effects["mean"]["reciprocity"] + 1
    )


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        (GRAPHS["north"], {}, "use multiresolution_fit"),
        ([GRAPHS["north"]], {}, "two or more"),
        ({"a": GRAPHS["north"], "b": nx.Graph()}, {}, "network 'b': G is empty"),
        ([GRAPHS["north"], nx.DiGraph([(0, 1)])], {}, "1 is directed and 0 is not"),
        (GRAPHS, {"n_blocks": 100}, "network 'north': n_blocks is 100"),
        (GRAPHS, {"partition": {"north": "block"}}, "nothing for the network"),
        (GRAPHS, {"known": {0: "a"}}, "0 is no network"),
        (GRAPHS, {"block": 3}, "unknown"),
        (GRAPHS, {"second_stage": "variational"}, "does not combine"),
    ],
)
def test_refusals_name_the_cause(graphs, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nxm.joint_fit(graphs, **options)
