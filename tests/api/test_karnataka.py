import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import nx_multires as nxm
from tests.cases import quiet_fit

MATRIX = "0,1,0,0\n1,0,0,1\n0,0,0,0\n0,1,0,0\n"


@pytest.fixture
def made_up(tmp_path):
    """A tiny archive in the real one's layout. Returns the matrix file of village 2."""
    matrices = tmp_path / "Data" / "1. Network Data" / "Adjacency Matrices"
    households = tmp_path / "Data" / "2. Demographics and Outcomes"
    matrices.mkdir(parents=True)
    households.mkdir()
    for name in ("visitcome_HH_vilno_1", "visitcome_HH_vilno_2", "visitcome_vilno_3"):
        (matrices / f"adj_{name}.csv").write_text(MATRIX)
    table = pd.DataFrame({"village": np.repeat([1, 2], 4), "adjmatrix_key": [4, 3, 2, 1] * 2})
    table["hhid"] = 1000 * table.village + table.adjmatrix_key
    table["castesubcaste"] = ["", "A", "B", "C"] * 2
    table["hhSurveyed"] = [0, 0, 1, 0] * 2
    table.to_stata(households / "household_characteristics.dta")
    return matrices / "adj_visitcome_HH_vilno_2.csv"


@pytest.mark.parametrize(
    "content",
    [
        MATRIX.encode(),
        MATRIX.encode("utf-8-sig"),
        (MATRIX.replace(",", ";") + ";;;\r\n").encode("utf-16"),
        MATRIX.replace("0", "0.0").replace("1", "1.0e+00").encode(),
        ("sep=;\r\n" + MATRIX.replace(",", ";")).encode("utf-8-sig"),
        ('"SEP=|"\n' + MATRIX.replace(",", "|")).encode(),
        ("sep=\t\n" + MATRIX.replace(",", "\t")).encode("utf-16"),
    ],
    ids=["plain", "marked", "spreadsheet", "floats", "sep", "quoted sep", "tab as sep"],
)
def test_reads_either_folder(made_up, tmp_path, content):
    made_up.write_bytes(content)
    for folder in (tmp_path, str(tmp_path / "Data")):
        graph = nxm.read_karnataka(folder, village=2)
        assert dict(graph.nodes(data="caste")) == {2001: "C", 2002: "B", 2004: "UNKNOWN"}
        assert list(graph.edges) == [(2001, 2002), (2002, 2004)]
    assert len(nxm.read_karnataka(tmp_path, village=None)) == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,c,d\n" + MATRIX, "line 1, holds 'a'"),
        (MATRIX.replace("1", "0.5"), "line 1, holds '0.5'"),
        (MATRIX[:-5], "line 4"),
        ("0,1\n1,0", "4 households"),
        ("sep=,\n" + MATRIX[:-5], "line 5"),
        ("", "0 rows"),
    ],
)
def test_damaged_matrices_are_explained(made_up, tmp_path, content, message):
    made_up.write_text(content)
    with pytest.raises(ValueError, match=message):
        nxm.read_karnataka(tmp_path, village=2)


def test_isolates_and_who_was_asked(made_up, tmp_path):
    whole = nxm.read_karnataka(tmp_path, 2, isolates=True)
    assert list(whole) == [2001, 2002, 2003, 2004]
    assert repr([asked for _, asked in whole.nodes(data="surveyed")]) == repr(
        [False, True, False, False]
    )
    whole.remove_node(2003)
    assert nx.utils.graphs_equal(whole, nxm.read_karnataka(tmp_path, 2))
    with pytest.raises(TypeError, match="isolates must be True or False"):
        nxm.read_karnataka(tmp_path, 2, isolates="no")


def test_several_relations_share_their_nodes(made_up, tmp_path):
    for name in ("medic", "allVillageRelationships"):
        made_up.with_name(f"adj_{name}_HH_vilno_2.csv").write_text("0,0,1,0\n" + "0,0,0,0\n" * 3)
    graphs = nxm.read_karnataka(tmp_path, 2, relations=["visitcome", "medic"])
    assert [(name, list(graph.edges)) for name, graph in graphs.items()] == [
        ("visitcome", [(2001, 2002), (2002, 2004)]),
        ("medic", [(2001, 2003)]),
    ]
    everyone = dict(nxm.read_karnataka(tmp_path, 2, isolates=True).nodes(data=True))
    assert all(dict(graph.nodes(data=True)) == everyone for graph in graphs.values())
    assert list(nxm.read_karnataka(tmp_path, 2, relations="all")) == ["medic", "visitcome"]
    for isolates, count in ((False, 2), (True, 4)):
        graphs = nxm.read_karnataka(tmp_path, 2, relations=["medic"], isolates=isolates)
        assert len(graphs["medic"]) == count
    assert list(nxm.read_karnataka(tmp_path, None, "medic")) == [2001, 2003]
    for village in (1, None):
        with pytest.raises(ValueError, match=r"village 1 lacks \['medic'\].*villages \[2\]"):
            nxm.read_karnataka(tmp_path, village, relations="all")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"relations": []}, "relations is empty"),
        ({"relations": 3}, "list of names"),
        ({"relations": ["visitcome", "visit"]}, "'visit' is not in the archive"),
        ({"relations": "all", "relation": "medic"}, "not both"),
        ({"relation": ["visitcome"]}, "use relations="),
    ],
)
def test_wrong_relations_are_explained(made_up, tmp_path, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nxm.read_karnataka(tmp_path, 2, **options)


def test_all_twelve_relations_of_a_village(archive):
    graphs = nxm.read_karnataka(archive, 10, relations="all", isolates=True)
    assert [len(graph) for graph in graphs.values()] == [77] * 12
    assert nx.utils.graphs_equal(
        graphs["medic"], nxm.read_karnataka(archive, 10, "medic", isolates=True)
    )


def test_an_edited_household_table(made_up, tmp_path):
    [path] = tmp_path.rglob("*.dta")
    table = pd.read_stata(path, index_col="index")
    table.drop(columns="hhSurveyed").to_stata(path)
    assert nxm.read_karnataka(tmp_path, 2).nodes[2002]["surveyed"] is None
    table.assign(hhSurveyed="no").to_stata(path)
    with pytest.raises(ValueError, match="'no' in hhSurveyed"):
        nxm.read_karnataka(tmp_path, 2)
    table.drop(columns="hhid").to_stata(path)
    with pytest.raises(ValueError, match=r"not the archive's household table.*hhid"):
        nxm.read_karnataka(tmp_path, 2)


def test_no_tie_joins_two_households_that_were_not_asked(archive):
    graph = nxm.read_karnataka(archive, 59, isolates=True)
    unasked = [node for node, asked in graph.nodes(data="surveyed") if not asked]
    assert (len(graph), len(unasked), graph.subgraph(unasked).size()) == (329, 175, 0)


def test_what_is_absent_is_explained(made_up, tmp_path):
    with pytest.raises(FileNotFoundError, match=r"doi\.org"):
        nxm.read_karnataka(tmp_path / "elsewhere")
    with pytest.raises(ValueError, match=r"village 3.*\[1, 2\]"):
        nxm.read_karnataka(tmp_path, village=3)
    with pytest.raises(ValueError, match="visitcome"):
        nxm.read_karnataka(tmp_path, relation="visit")


@pytest.mark.statistical
def test_village_59(village):
    assert (len(village), village.number_of_edges()) == (293, 778)
    fit = quiet_fit(village, 6)
    assert -0.4 < fit.mu[0] < 3 and 0.05 < fit.mu[1] < 1.4
    np.testing.assert_allclose(fit.mu, [1.2, 0.85], atol=0.4)
    scheduled = {
        node for node, caste in village.nodes(data="caste") if caste.startswith("SCHEDULE")
    }
    block = max(range(len(fit.beta)), key=lambda k: len(fit.communities[k] & scheduled))
    assert len(fit.communities[block] & scheduled) > len(scheduled) / 2
    assert 45 <= len(fit.communities[block]) <= 75
    assert expit(fit.beta[block]) == pytest.approx(0.356, abs=0.1)


@pytest.mark.statistical
@pytest.mark.filterwarnings("error:Hubs")
def test_choice_of_k_in_village_59(village):
    assert 5 <= nxm.select_n_blocks(village, seed=0, progress=False).n_blocks <= 9


@pytest.mark.statistical
def test_all_villages(archive):
    graph = nxm.read_karnataka(archive, village=None)
    assert (len(graph), graph.number_of_edges()) == (13_019, 32_652)
    fit, village_of = quiet_fit(graph, method="two_stage"), nx.get_node_attributes(graph, "village")
    summary = fit.summary()
    assert 430 <= len(summary) <= 600
    assert 11 <= summary["size"].median() <= 17
    assert all(len({village_of[node] for node in block}) == 1 for block in fit.communities)
    line = np.polyfit(np.log10(summary["size"]), np.log10(summary["density"]), 1)
    np.testing.assert_allclose(line, [-0.82, 0.34], atol=0.04)
