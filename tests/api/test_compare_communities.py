"""`compare_communities`."""

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from tests.cases import adjusted_rand, quick_fit


def wave(seed, inside=0.5):
    return nx.planted_partition_graph(3, 24, inside, 0.03, seed=seed)


def fit_of(graph):
    return quick_fit(graph, 3, warmup=100, draws=60, chains=2, n_jobs=1)


@pytest.fixture(scope="module")
def clear():
    return fit_of(wave(0))


def test_no_change_in_clear_blocks(clear):
    found = nxm.compare_communities(clear, fit_of(wave(1)))
    assert found.agreement > 0.95 and found.baseline > 0.95
    assert found.matches["mutual"].all() and len(found.matches) == 3
    assert repr(found).startswith("No sign of change")


def test_noise_in_faint_blocks_lowers_the_baseline_as_it_does_the_agreement():
    fits = [fit_of(wave(seed, inside=0.2)) for seed in range(6)]
    found = [nxm.compare_communities(*pair) for pair in zip(fits[::2], fits[1::2], strict=True)]
    agreement, baseline = np.mean([(one.agreement, one.baseline) for one in found], axis=0)
    assert agreement < 0.8 and baseline == pytest.approx(agreement, abs=0.15)


def test_a_third_of_the_nodes_move(clear):
    later = fit_of(nx.relabel_nodes(wave(1), {u: (u + 24) % 72 for u in range(0, 72, 3)}))
    found = nxm.compare_communities(clear, later)
    assert found.agreement == pytest.approx(adjusted_rand(clear.membership, later.membership))
    assert found.agreement < found.threshold - 0.4
    assert found.matches["shared"].tolist() == [16] * 3
    assert repr(found).startswith("The communities differ by more than")


def test_matches_count_only_shared_nodes_and_show_a_split(clear):
    graph = nx.compose(wave(0).subgraph(range(71, 3, -1)), nx.Graph([("$x$", 70)]))
    parts = [range(4, 24), range(24, 40), range(40, 48), [*range(48, 72), "$x$"]]
    later = quick_fit(graph, partition=list(map(set, parts)))
    found, back = nxm.compare_communities(clear, later), nxm.compare_communities(later, clear)
    assert (found.n_shared, found.n_compared) == (68, 68)
    expected = {
        (clear.membership[4], later.membership[4], 20, 20, 20, 1, True),
        (clear.membership[24], later.membership[24], 24, 16, 16, 2 / 3, True),
        (clear.membership[40], later.membership[40], 24, 8, 8, 1 / 3, False),
        (clear.membership[48], later.membership[48], 24, 24, 24, 1, True),
    }
    assert set(found.matches.itertuples(index=False, name=None)) == expected
    assert (back.agreement, back.baseline) == pytest.approx((found.agreement, found.baseline))
    assert "second fit's communities were fixed" in found.cautions[-1]
    assert "differ by more than" not in repr(found)


def test_nodes_set_aside_are_not_compared(clear):
    graph = wave(0)
    graph.remove_edges_from(list(graph.edges([0, 1])))
    later = quick_fit(graph, resolution=1, n_jobs=1)
    found = nxm.compare_communities(clear, later)
    assert (found.n_shared, found.n_compared) == (72, 70)
    assert found.matches["shared"].sum() <= 70 and "70 are placed" in repr(found)


def test_errors_name_the_argument(clear):
    with pytest.raises(TypeError, match=r"second must come from .* not be a Graph"):
        nxm.compare_communities(clear, wave(0))
    with pytest.raises(TypeError, match="first must come from"):
        nxm.compare_communities(clear.communities, clear)
    with pytest.raises(ValueError, match=r"no node in common.* 0, .* '0'"):
        nxm.compare_communities(clear, quick_fit(nx.relabel_nodes(wave(0), str), 3))
    with pytest.raises(ValueError, match="at least two"):
        nxm.compare_communities(clear, quick_fit(nx.relabel_nodes(wave(0), lambda u: u + 71), 3))
