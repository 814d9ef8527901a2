"""`multiplex_fit`."""

import pickle
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import nx_multires as nxm
from tests import several
from tests.cases import ROOT, adjusted_rand, assert_same_draws, interrupt_once, quiet_relations

GRAPHS, BLOCK = several.relations(0, n=90)
DIRECTED = several.relations(1, n=60, directed=True)[0]
GIVEN = {"partition": dict(enumerate(BLOCK)), "sociality": True}  # skips the search for blocks


@pytest.fixture(scope="module")
def fit():
    return quiet_relations(GRAPHS, draws=60, warmup=60)


@pytest.fixture(scope="module")
def directed():
    unanswered = {"help": [(0, node) for node in range(1, 60)], "trade": [(3, 4)]}
    return quiet_relations(DIRECTED, n_blocks=2, missing=unanswered, draws=60, warmup=60)


def on_all_nodes(edges):
    graph = nx.empty_graph(90)
    graph.add_edges_from(edges)
    return graph


def edges_in(multigraph, layer):
    return {(u, v) for u, v, own in multigraph.edges(data="layer") if own == layer}


def test_the_table_says_how_the_relations_differ(fit):
    table = fit.layers
    assert adjusted_rand(fit.membership, dict(enumerate(BLOCK))) > 0.9
    assert table["edges"].to_dict() == {name: graph.size() for name, graph in GRAPHS.items()}
    for name, graph in GRAPHS.items():
        row, edges = table.loc[name], np.array(graph.edges)
        other = GRAPHS[row["goes_with"]]
        counted = {
            "expected_edges": len(edges),
            "within": np.equal(*BLOCK[edges].T).mean(),
            "overlap": np.mean([other.has_edge(*edge) for edge in edges]),
        }
        for column, value in counted.items():
            assert row[f"{column}_hdi_low"] <= value <= row[f"{column}_hdi_high"], (name, column)
    assert table.loc["help", "within"] > table.loc["trade", "within_hdi_high"]
    assert table.loc["trade", "within"] < table.loc["help", "within_hdi_low"]
    assert table.loc["help", "reach"] < 1 < table.loc["trade", "reach"]
    assert table["follows_communities"].all() and "not shared" not in str(fit)


def test_a_fit_of_one_relation_has_no_layers():
    plain = nxm.load_fit(ROOT / "tests" / "fixtures" / "v3_mcmc.npz")
    assert plain.layers is None
    with pytest.raises(ValueError, match="multiplex_fit"):
        plain.predict([plain.nodes[:2]], layer="talk")


def test_a_relation_that_ignores_the_communities_is_named():
    fit = quiet_relations(GRAPHS | {"lottery": nx.gnm_random_graph(90, 120, seed=0)}, **GIVEN)
    assert list(fit.layers.index[~fit.layers["follows_communities"]]) == ["lottery"]
    assert "lottery does not follow these communities" in str(fit)


def test_a_skipped_question_is_predicted_from_the_other_answers():
    skipped = [(u, v) for u, v in combinations(range(90), 2) if u % 9 == 0]
    truth = [GRAPHS["help"].has_edge(*pair) for pair in skipped]
    fit = quiet_relations(GRAPHS, missing={"help": skipped}, **GIVEN)
    chances = fit.predict(skipped, layer="help")
    talks = np.array([GRAPHS["talk"].has_edge(*pair) for pair in skipped])
    assert roc_auc_score(truth, chances) > 0.9
    assert chances.sum() == pytest.approx(sum(truth), rel=0.35)
    assert chances[talks].mean() > 5 * chances[~talks].mean()
    assert fit.layers.loc["help", "edges"] == GRAPHS["help"].size() - sum(truth)


def test_what_is_missing_has_no_say():
    pairs = list(GRAPHS["help"].edges)[::4]
    without = on_all_nodes(GRAPHS["help"].edges - set(pairs))
    first, second = (
        quiet_relations(graphs, missing={"help": pairs}, **GIVEN)
        for graphs in (GRAPHS, GRAPHS | {"help": without})
    )
    assert_same_draws(first, second)


def test_the_likeliest_ties_of_a_relation(fit):
    absent = [pair for pair in combinations(range(90), 2) if pair not in GRAPHS["help"].edges]
    best = np.sort(fit.predict(absent, layer="help"))[::-1][:5]
    found = fit.likely_ties(5, layer="help")
    assert not any(GRAPHS["help"].has_edge(u, v) for u, v, _ in found)
    assert [chance for *_, chance in found] == pytest.approx(best, abs=0.03)
    own = fit.likely_ties(3, nodes=[7], layer="help")
    partners = [(7, node) for node in nx.non_neighbors(GRAPHS["help"], 7)]
    best = np.sort(fit.predict(partners, layer="help"))[::-1][:3]
    assert [chance for *_, chance in own] == pytest.approx(best, abs=0.03)
    with pytest.raises(ValueError, match=r"one of \['talk', 'help', 'trade'\], not 'Help'"):
        fit.likely_ties(layer="Help")


def test_simulated_relations_have_their_sizes_and_overlaps(fit):
    drawn = [fit.simulate(seed) for seed in range(20)]
    assert type(drawn[0]) is nx.MultiGraph and list(drawn[0]) == fit.nodes
    for name, graph in GRAPHS.items():
        size = np.mean([len(edges_in(one, name)) for one in drawn])
        assert size == pytest.approx(graph.size(), rel=0.1)
    for first, second in permutations(GRAPHS, 2):
        both = np.mean([len(edges_in(one, first) & edges_in(one, second)) for one in drawn])
        real = len(GRAPHS[first].edges & GRAPHS[second].edges)
        assert abs(both - real) < 0.1 * GRAPHS[first].size()


def test_goodness_of_fit_by_relation(fit):
    table = nxm.goodness_of_fit(fit, layer="help", simulations=20, seed=0, progress=False).table
    row = table.loc["transitivity"].iloc[0]
    assert row["observed"] == pytest.approx(nx.transitivity(GRAPHS["help"]))
    whole = nxm.goodness_of_fit(fit, simulations=20, seed=0, progress=False).table
    assert whole.loc["layer", "observed"].tolist() == [graph.size() for graph in GRAPHS.values()]


def test_directed_relations(directed):
    drawn = [directed.simulate(seed) for seed in range(20)]
    assert type(drawn[0]) is nx.MultiDiGraph
    for name, graph in DIRECTED.items():
        returned = [nx.reciprocity(nx.DiGraph(edges_in(one, name))) for one in drawn]
        assert np.mean(returned) == pytest.approx(nx.reciprocity(graph), abs=0.1)


def test_a_covariate_acts_on_being_tied_at_all():
    rng, kind = np.random.default_rng(0), np.arange(90) % 2
    graphs = {}
    dropped = {(u, v) for u, v in combinations(range(90), 2) if (u + v) % 2 and rng.random() < 0.7}
    for name, graph in GRAPHS.items():
        graphs[name] = on_all_nodes(graph.edges - dropped)
    nx.set_node_attributes(graphs["trade"], dict(enumerate(kind.tolist())), "kind")
    fit = quiet_relations(graphs, covariates={"kind": "same"}, draws=60, warmup=60, **GIVEN)
    assert fit.effects.loc["kind", "hdi_low"] > 0.5


def test_a_multigraph_is_read_like_a_mapping():
    multigraph = nx.empty_graph(90, nx.MultiGraph)
    for name, graph in GRAPHS.items():
        multigraph.add_edges_from(graph.edges, relation=name)
    before = multigraph.copy()
    fit = quiet_relations(multigraph, layer="relation", **GIVEN)
    assert_same_draws(fit, quiet_relations(GRAPHS, **GIVEN))
    assert nx.utils.graphs_equal(multigraph, before)
    assert nx.utils.edges_equal(fit.observed_graph().edges, nx.Graph(multigraph).edges)


def test_identical_and_nested_relations_stay_so():
    talk = GRAPHS["talk"]
    graphs = {"talk": talk, "again": talk, "part": on_all_nodes(list(talk.edges)[::3])}
    fit = quiet_relations(graphs | {"trade": GRAPHS["trade"]}, draws=60, warmup=60, **GIVEN)
    table = fit.layers
    assert table.loc[["talk", "again"], "goes_with"].tolist() == ["again", "talk"]
    assert (table.loc[["talk", "again", "part"], "overlap"] > 0.95).all()
    np.testing.assert_allclose(table["expected_edges"], table["edges"], rtol=0.1)


def test_a_node_that_one_graph_lacks_has_no_edge_there():
    short = GRAPHS["help"].subgraph(range(1, 90))
    with pytest.warns(UserWarning, match="'help' lacks 1 of the 90 nodes, such as 0"):
        fit = quiet_relations(GRAPHS | {"help": short}, **GIVEN)
    whole = GRAPHS | {"help": on_all_nodes(short.edges)}
    assert_same_draws(fit, quiet_relations(whole, **GIVEN))


@pytest.mark.parametrize(
    ("graphs", "options", "message"),
    [
        (list(GRAPHS.values()), {}, "must map the relations' names"),
        ({"talk": GRAPHS["talk"]}, {}, "two or more relations"),
        (dict.fromkeys(range(61), GRAPHS["talk"]), {}, "at most 60"),
        (GRAPHS["talk"], {}, "'layer'"),
        (GRAPHS | {"help": "edges.csv"}, {}, "In the relation 'help'"),
        (GRAPHS | {"none": nx.empty_graph(90)}, {}, "'none' has no observed edge"),
        (
            GRAPHS | {"help": nx.DiGraph(GRAPHS["help"])},
            {},
            "'help' is directed and 'trade' is not",
        ),
        (GRAPHS, {"layer": "relation"}, "Omit it with a mapping"),
        (GRAPHS, {"missing": {"Help": [(0, 1)]}}, "'Help', which is none of the relations"),
        (GRAPHS, {"missing": {"help": [(0, 90)]}}, "In the relation 'help'.*90"),
        (GRAPHS, {"weight": "weight"}, "weight does not combine"),
        (GRAPHS, {"bipartite": "side"}, "bipartite does not combine"),
        (GRAPHS, {"within": "latent_cluster"}, "'latent_cluster' does not combine"),
        (GRAPHS, {"second_stage": "variational"}, "'variational' does not combine"),
        (GRAPHS, {"layers": "relation"}, r"\['layers'\] are unknown"),
    ],
)
def test_refusals(graphs, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        quiet_relations(graphs, **options)


def test_extend_is_refused_by_name(fit):
    with pytest.raises(ValueError, match="several relations"):
        fit.extend(GRAPHS["talk"])


def test_saving(directed, tmp_path):
    directed.save(tmp_path / "fit.npz")
    pairs = list(permutations(range(6), 2))
    for loaded in (nxm.load_fit(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(directed))):
        assert str(loaded) == str(directed)
        pd.testing.assert_frame_equal(loaded.layers, directed.layers)
        assert nx.utils.graphs_equal(loaded.observed_graph(), directed.observed_graph())
        np.testing.assert_array_equal(
            loaded.predict(pairs, layer="help"), directed.predict(pairs, layer="help")
        )


def test_an_interrupted_fit_resumes_on_any_number_of_workers(tmp_path, monkeypatch):
    options = {"missing": {"help": [(0, node) for node in range(1, 90)]}, "n_blocks": 3}
    unbroken = quiet_relations(GRAPHS, n_jobs=2, **options)
    options |= {"checkpoint": tmp_path / "run", "n_jobs": 1}
    spans = interrupt_once(monkeypatch, lambda spans: spans[-1][0] > 5)
    with pytest.raises(KeyboardInterrupt):
        quiet_relations(GRAPHS, **options)
    stopped = len(spans)
    resumed = quiet_relations(GRAPHS, **options)
    assert spans[stopped][0] > 5
    assert_same_draws(resumed, unbroken)
    same_union = GRAPHS | {"trade": nx.compose(GRAPHS["trade"], GRAPHS["talk"])}
    with pytest.raises(ValueError, match="different"):
        quiet_relations(same_union, **options)
