"""Survey data as people have it: codes, spellings, dates, tables of pairs and other libraries."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from tests.cases import quick_fit

RNG = np.random.default_rng(0)
AGES = RNG.integers(18, 80, 120).tolist()


def with_values(values):
    graph = nx.cycle_graph(len(values))
    nx.set_node_attributes(graph, dict(enumerate(values)), "x")
    return graph


def read(values, kind):
    return read_observed(with_values(values), covariates={"x": kind}).attributes.covariates


@pytest.mark.parametrize(
    ("values", "kind", "named"),
    [
        ([-999, *AGES], "difference", "is -999 for 1 node"),
        ([999, 999, *AGES], "sum", "is 999 for 2 nodes"),
        ([-1, *AGES], "sum", "is -1 for 1 node"),
        ([9, *[1, 2, 3, 4, 5] * 9], "sum", "is 9 for 1 node"),
        ([1975, *AGES], "sum", "is 1975 for 1 node"),
        (["f", "F", "f ", "m"] * 9, "same", "'F' and 'f ' and 'f'"),
        ([1, "1", 2] * 9, "same", "'1' and 1"),
        (["f", "m", "NA"] * 9, "same", "has 'NA'"),
        (["f", "m", "nan"] * 9, "activity", "has 'nan'"),
        ([1, 2, -99] * 9, "same", "has -99"),
    ],
)
def test_suspect_values_are_named_with_a_remedy(values, kind, named):
    caution = read(values, kind)[0].caution
    assert named in caution and ("None" in caution or "spell them alike" in caution)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (AGES, "sum"),
        ([99, *range(18, 98)], "sum"),
        (RNG.lognormal(10, 0.7, 200).tolist(), "sum"),
        (RNG.normal(size=200).tolist(), "difference"),
        ([-1, 0, 1] * 9, "sum"),
        ([0] * 50 + [1], "sum"),
        (list(range(1, 10)) * 3, "same"),
        ([1, 2.0, 2, None, np.nan, "", pd.NA, pd.NaT] * 3, "same"),
    ],
)
def test_ordinary_values_raise_no_alarm(values, kind):
    assert not read(values, kind)[0].caution


def test_the_fit_warns_and_prints_what_it_read():
    graph = with_values([-999, None, *AGES[:28]])
    with pytest.warns(UserWarning, match="-999"):
        fit = quick_fit(graph, 1, covariates={"x": "sum"})
    assert f"from -999 to {max(AGES[:28])}, absent for 1 node" in " ".join(str(fit).split())


@pytest.mark.parametrize(
    ("value", "remedy"),
    [
        (pd.Timestamp("2001-05-06"), "dt.year"),
        (np.datetime64("2001-05-06T00:00:00.000000000"), "dt.year"),
        ("2001-05-06", "dt.year"),
        (np.timedelta64(5, "ns"), "Timedelta"),
        ("24,5", "decimal=','"),
        ("24 years", "Remove the units"),
        ("n/a", "na_values"),
        ("old", "'same' or 'activity'"),
    ],
    ids=str,
)
def test_text_under_a_numeric_kind_gets_its_own_remedy(value, remedy):
    with pytest.raises(ValueError, match=remedy):
        read([value, *AGES], "sum")


def test_categories_get_a_row_each_but_the_commonest():
    found = read([1, 1, 1, 2.0, 3, None] * 5, "activity")
    assert [own.name for own in found] == ["x:activity:2", "x:activity:3"]
    assert [own.name for own in read(AGES, ["difference", "sum"])] == ["x:difference", "x:sum"]
    with pytest.raises(ValueError, match="no edge that runs one way only"):
        read(AGES, "sender")


def test_the_advice_for_an_attribute_of_one_side_works():
    graph = nx.davis_southern_women_graph()
    women = graph.graph["top"]
    nx.set_node_attributes(graph, dict(zip(women, AGES, strict=False)), "age")
    with pytest.raises(ValueError, match="Use 'activity'"):
        read_observed(graph, bipartite=women, covariates={"age": "difference"})
    assert read_observed(graph, bipartite=women, covariates={"age": "activity"}).attributed


def distances(size=12):
    places = np.random.default_rng(1).random(size)
    return pd.DataFrame(abs(places[:, None] - places))


def test_every_form_of_values_by_pair_reads_alike():
    table, pairs = distances(), np.column_stack(np.triu_indices(12, 1))
    forms = [
        table,
        table.iloc[::-1, RNG.permutation(12)],
        table.where(np.tri(12, dtype=bool)),
        table.astype(str),
        (nx.from_pandas_adjacency(table), "weight"),
    ]
    wanted = table.to_numpy()[tuple(pairs.T)]
    for form in forms:
        (found,) = read_observed(nx.cycle_graph(12), covariates={"km": form}).attributes.covariates
        np.testing.assert_allclose(
            found.of_pairs(pairs) * found.unit, wanted - wanted.mean(), atol=1e-6
        )


def test_a_bare_graph_with_weights_warns():
    other = nx.from_pandas_adjacency(distances().where(lambda km: km < 0.3, 0))
    with pytest.warns(UserWarning, match=r"pass 'km': \(graph, 'weight'\)"):
        quick_fit(nx.cycle_graph(12), 1, covariates={"km": other})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (distances() + np.tri(12), "A pair has one value"),
        (distances().rename(columns=str), "table.columns = table.index"),
        (distances().rename(index={1: 0}), "repeats a label"),
        (distances().where(lambda km: km < 0.5, np.inf), "infinite"),
        ((nx.path_graph(12), "km"), "no edge of its graph"),
    ],
)
def test_unusable_values_by_pair_are_refused(table, message):
    with pytest.raises(ValueError, match=message):
        read_observed(nx.cycle_graph(12), covariates={"km": table})


@pytest.mark.parametrize(
    ("given", "conversion"),
    [
        (igraph.Graph.Ring(5), "to_networkx"),
        (np.eye(5), "from_numpy_array"),
        ("edges.csv", "Read the file first"),
        (nx.to_scipy_sparse_array(nx.path_graph(5)), "from_scipy_sparse_array"),
        (nx.to_pandas_edgelist(nx.path_graph(5)), "from_pandas_edgelist"),
        (nx.to_pandas_adjacency(nx.path_graph(5)), "from_pandas_adjacency"),
    ],
)
def test_what_is_no_networkx_graph_is_told_its_conversion(given, conversion):
    with pytest.raises(TypeError, match=conversion):
        nxm.multiresolution_fit(given)


def test_a_partition_may_be_the_sets_of_an_lfr_graph():
    graph, blocks = nx.ring_of_cliques(3, 6), [set(range(start, start + 6)) for start in (0, 6, 12)]
    nx.set_node_attributes(graph, {node: blocks[node // 6] for node in graph}, "community")
    assert sorted(quick_fit(graph, partition="community").communities, key=min) == blocks
