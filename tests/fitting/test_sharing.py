"""One chain whose blocks are cut into shares, as in a large graph."""

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._inference.sharing import cut_into_shares
from nx_multires._inference.start import arrange
from nx_multires._kernels.lanes import WIDEST
from nx_multires._selection import presets
from tests.cases import (
    COVARIATES,
    assert_same_draws,
    detailed_graph,
    interrupt_once,
    long,
    quick_fit,
)


@pytest.fixture
def in_shares(monkeypatch):
    monkeypatch.setattr(presets, "LARGE_GRAPH", 0)
    monkeypatch.setattr("joblib.cpu_count", lambda: 4)


def plain():
    return nxm.generate_lssbm([150, 60] + [30] * 10 + [2] * 12, 1.5, 1.5, 0.002, seed=0)


def linked():
    graph = detailed_graph([40] * 8, 0)
    return graph, {"covariates": {"other": nx.gnp_random_graph(320, 0.02, seed=0)}}


CASES = {
    "plain": lambda: (plain(), {}),
    "panels": lambda: (plain(), {"sociality": True}),
    "details": lambda: (
        detailed_graph([40] * 8, 0),
        {"weight": "weight", "covariates": COVARIATES},
    ),
    "links": linked,
}


@pytest.mark.parametrize("case", ["plain", "panels", long("details"), long("links")])
def test_threads_and_pauses_change_nothing(case, in_shares, tmp_path, monkeypatch):
    graph, options = CASES[case]()
    if case == "panels":
        monkeypatch.setattr(presets, "panel_size", lambda _: 40)
    options |= {"chains": 1, "effort": "quick"}
    alone = quick_fit(graph, n_jobs=1, **options)
    assert alone._plan.run.shares == 8
    assert_same_draws(quick_fit(graph, n_jobs=4, **options), alone)
    interrupt_once(monkeypatch, lambda spans: spans[-1][0] > 5)
    with pytest.raises(KeyboardInterrupt):
        quick_fit(graph, n_jobs=1, checkpoint=tmp_path / "run", **options)
    assert_same_draws(quick_fit(graph, n_jobs=3, checkpoint=tmp_path / "run", **options), alone)


@pytest.mark.parametrize(
    "sizes", [[1] * 200, [900, 1, 1, 900, 1], [3, 0, 0, 2], [50] * 64], ids=len
)
def test_shares_cover_the_blocks_and_outlast_a_vector(sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    space = arrange(labels, np.zeros((len(labels), 2)), len(sizes), movable=False)
    shares = cut_into_shares(space, 32)
    assert [block for share in shares for block in range(len(sizes))[share]] == [*range(len(sizes))]
    assert all(space.size[share].sum() >= WIDEST for share in shares[:-1])
    assert sizes[0] != 50 or len(shares) == 32
