"""Values by pair reach the pairs that they are meant for, or the user is told."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from nx_multires._api.reading.network import read_observed
from tests.cases import quick_fit

PLACES = np.random.default_rng(1).random(12)
KM = abs(PLACES[:, None] - PLACES)
FROM_0, FROM_1 = list(range(12)), list(range(1, 13))


def read(nodes, given, **options):
    graph = nodes if isinstance(nodes, nx.Graph) else nx.cycle_graph(nodes)
    return read_observed(graph, covariates={"km": given}, **options).attributes.covariates[0]


def near(labels):
    return nx.from_numpy_array((KM < 0.3) & (KM > 0), edge_attr=None, nodelist=labels)


@pytest.mark.parametrize(
    ("nodes", "given", "said"),
    [
        (FROM_1, pd.DataFrame(KM), "rows .* from 0 to 11.* include 12"),
        (FROM_0, pd.DataFrame(KM, FROM_1, FROM_1), "rows .* from 1 to 12.* include 0"),
        (FROM_1, pd.DataFrame(KM, index=FROM_1), "columns .* from 0 to 11"),
        (FROM_1, pd.DataFrame(KM, columns=FROM_1).where(np.tri(12, dtype=bool)), "rows "),
        (list(range(0, 24, 2)), pd.DataFrame(KM), "rows .* include 12"),
        (FROM_1, near(FROM_0), "nodes .* from 0 to 11.*relabel_nodes"),
        (FROM_1, (nx.from_numpy_array(KM), "weight"), "nodes .* from 0 to 11"),
    ],
)
def test_labels_that_count_off_the_nodes_are_refused(nodes, given, said):
    with pytest.raises(ValueError, match=said) as refusal:
        read(nodes, given)
    assert "'km'" in str(refusal.value)


def test_a_file_read_with_the_wrong_separator_is_named_as_the_cause():
    table = pd.read_csv(io.StringIO(pd.DataFrame(KM).to_csv(sep=";")), index_col=0)
    with pytest.raises(ValueError, match="name the separator"):
        read(FROM_0, table)


def test_one_side_of_an_oblong_table_is_checked_too():
    people, events = [1, 2, 3, 4], list("abc")
    graph = nx.Graph([(1, "a"), (2, "a"), (2, "b"), (3, "c"), (4, "c")])
    with pytest.raises(ValueError, match=r"from 0 to 3.* include 4"):
        read(graph, pd.DataFrame(KM[:4, 4:7], columns=events), bipartite=people)
    assert not read(graph, pd.DataFrame(KM[:4, 4:7], people, events), bipartite=people).caution


@pytest.mark.parametrize(
    ("nodes", "given", "said"),
    [
        (FROM_1[2:], pd.DataFrame(KM), "9 of G's pairs, such as those of the node 12"),
        (FROM_0, pd.DataFrame(KM[1:, 1:]), "11 of G's pairs, such as those of the node 11"),
        (FROM_0, pd.DataFrame(KM).rename(index={3: "3"}, columns={3: "3"}), "the label '3'"),
        (FROM_1, near(FROM_0).subgraph(range(9)), "one lower"),
        (FROM_0, (nx.from_numpy_array(KM[3:, 3:], nodelist=FROM_1[3:]), "weight"), "one higher"),
    ],
)
def test_labels_that_may_be_wrong_are_warned_of(nodes, given, said):
    with pytest.warns(UserWarning, match=rf"covariates\['km'\].*{said}"):
        quick_fit(nx.cycle_graph(nodes), 1, covariates={"km": given})


@pytest.mark.parametrize(
    ("nodes", "given"),
    [
        (FROM_1, pd.DataFrame(KM, FROM_1, FROM_1)),
        (FROM_0[2:9], pd.DataFrame(KM)),
        (FROM_0, pd.DataFrame(KM).iloc[1:, :-1]),
        (FROM_1, pd.DataFrame(KM).reindex(index=FROM_1, columns=FROM_1)),
        (FROM_0[2:], near(FROM_0)),
        (FROM_0, nx.Graph([(0, 5), (3, 7), (7, 40)])),
        (FROM_1, near(FROM_0).subgraph(FROM_1)),
    ],
)
def test_sound_labels_and_the_remedies_raise_no_alarm(nodes, given):
    assert read(nodes, given).caution == ""


def test_extend_tells_of_a_table_without_the_new_nodes():
    graph, table = nx.cycle_graph(12), pd.DataFrame(KM[:11, :11])
    fit = quick_fit(graph.subgraph(range(11)), 1, covariates={"km": table})
    with pytest.warns(UserWarning, match="the node 11"):
        fit.extend(graph, covariates={"km": table}, seed=0, progress=False)


@pytest.mark.parametrize("kind", [int, bool])
@pytest.mark.parametrize("form", ["category", "some categories", "nullable", "sparse"])
def test_a_blank_is_absent_in_a_column_of_any_type(form, kind):
    table = pd.DataFrame((5 * KM).astype(int).astype(kind))
    blank = pd.DataFrame(False, FROM_0, FROM_0)
    blank.iloc[2, 7] = blank.iloc[7, 2] = True
    if form == "some categories":
        typed = table.astype({2: "category", 7: "category"}).mask(blank)
    elif form == "sparse":
        typed = table.astype(float).mask(blank).astype(pd.SparseDtype())
    else:
        typed = (table.convert_dtypes() if form == "nullable" else table.astype(form)).mask(blank)
    found, wanted = read(FROM_0, typed), read(FROM_0, table.astype(float).mask(blank))
    assert found.remark == wanted.remark and "absent for 1 pair" in found.remark
    np.testing.assert_allclose(found.links.toarray(), wanted.links.toarray())


@pytest.mark.parametrize("form", [lambda graph: graph, lambda graph: (graph, "hours")])
def test_a_direction_counts_only_in_a_directed_fit(form):
    now, before = nx.cycle_graph(12, nx.DiGraph), nx.DiGraph()
    before.add_weighted_edges_from([(0, 1, 2), (1, 0, 2), (3, 4, 1), (8, 5, 3)], "hours")
    found = read(now, form(before))
    assert (found.kind, found.caution) == ("edge", "")
    assert set(zip(*found.links.nonzero(), strict=True)) == set(before.edges)
    for graph, other in [(now, before.to_undirected()), (FROM_0, before)]:
        found = read(graph, form(other))
        assert (found.kind, found.caution, found.links.nnz) == ("graph", "", 6)


def test_an_asymmetric_table_runs_from_row_to_column():
    now, values, off = nx.cycle_graph(12, nx.DiGraph), KM + np.tri(12), ~np.eye(12, dtype=bool)
    values[2, 5] = np.nan
    found, mean = read(now, pd.DataFrame(values)), np.nanmean(values[off])
    assert found.kind == "edge" and "absent for 1 pair" in found.remark
    restored = (found.links.toarray() + found.centre) * found.unit
    np.testing.assert_allclose(restored[off], np.nan_to_num(values, nan=mean)[off])
    for table in (KM, np.where(np.tri(12), np.nan, KM)):
        assert read(now, pd.DataFrame(table)).kind == "graph"


def test_an_edge_has_one_value():
    now, before = nx.cycle_graph(12, nx.DiGraph), nx.MultiDiGraph()
    before.add_weighted_edges_from([(0, 1, 2), (1, 0, 5), (3, 4, 1)])
    found = read(now, (before, "weight"))
    np.testing.assert_allclose(found.links.data * found.unit, [2, 5, 1])
    before.add_edge(3, 4, weight=7)
    with pytest.raises(ValueError, match=r"\(3, 4\) both 1 and 7.*parallel edges"):
        read(now, (before, "weight"))
