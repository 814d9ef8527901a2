import networkx as nx
import numpy as np
import pytest
from matplotlib.collections import EllipseCollection
from scipy.spatial.distance import pdist

import nx_multires as nxm
from nx_multires.plot import _spaces
from tests.cases import quick_fit, three_blocks
from tests.plot.reading import dots_of


def mean_distances(fit, members):
    return np.mean(
        [pdist(draw[members]) for draw in (view["pos"] for view in fit._posterior.forecast.views)],
        axis=0,
    )


@pytest.mark.parametrize("anchors", [250, 12])
def test_drawn_positions_keep_mean_distances_better_than_mean_positions(anchors, monkeypatch):
    monkeypatch.setattr(_spaces, "_MOST_ANCHORS", anchors)
    graph = nxm.generate_lssbm([40], 0.5, 1, 0, seed=0)
    fit = quick_fit(graph, 1, draws=100)
    wanted, before = mean_distances(fit, range(40)), np.array(list(fit.pos.values()))
    drawn = pdist(dots_of(nxm.plot.latent_space(fit)).get_offsets())
    assert drawn.mean() == pytest.approx(wanted.mean(), rel=0.2)
    assert abs(drawn - wanted).mean() < 0.7 * abs(pdist(before) - wanted).mean()
    np.testing.assert_array_equal(fit._posterior.positions, before)


@pytest.mark.statistical
def test_a_large_fit_is_drawn_from_its_views(monkeypatch):
    graph = nxm.generate_lssbm([30, 30], 5, 3, 0.002, seed=0)
    graph.add_nodes_from(["alone", "apart"])
    small = quick_fit(graph, draws=100)
    monkeypatch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 0)
    fit = quick_fit(graph, draws=100)
    assert (small.method, fit.method) == ("mcmc", "two_stage")
    from_draws, from_views = (_spaces._space(each, each.membership[0]) for each in (small, fit))
    assert np.corrcoef(pdist(from_draws.points), pdist(from_views.points))[0, 1] > 0.8
    assert _spaces._space(fit, fit.membership["alone"]).axes == 0


def test_a_halo_is_wider_where_the_data_say_less():
    graph = nxm.generate_lssbm([40], 4, 2, 0, seed=0)
    fit = quick_fit(graph, 1, missing=[(0, other) for other in range(1, 40)], draws=100)
    collections = nxm.plot.latent_space(fit).collections
    halos = next(each for each in collections if isinstance(each, EllipseCollection))
    assert halos.get_widths()[0] > 2 * np.median(halos.get_widths())


def test_a_node_is_as_pale_as_its_block_is_doubtful():
    fit = quick_fit(nx.gnp_random_graph(30, 0.2, seed=0), 2)
    shares = fit.membership_probabilities.loc[sorted(fit.communities[0]), 0]
    np.testing.assert_allclose(dots_of(nxm.plot.latent_space(fit)).get_facecolors()[:, 3], shares)


def test_panels_share_a_scale_and_mark_even_odds(fit):
    panels = nxm.plot.latent_spaces(fit)
    assert len({ax.viewLim.bounds for ax in panels}) == 1
    for ax, beta in zip(panels, fit.beta, strict=True):
        assert [np.ptp(bar.get_xdata()) for bar in ax.lines] == pytest.approx(
            [beta] * int(beta > 0)
        )
    assert np.ptp([ax.viewLim.width for ax in nxm.plot.latent_spaces(fit, same_scale=False)]) > 0.1


@pytest.mark.statistical
def test_latent_cluster_positions_are_coloured_and_circled_by_cluster():
    fit = quick_fit(three_blocks(), 1, within="latent_cluster", n_groups=3, warmup=200)
    ax = nxm.plot.latent_space(fit)
    colours = np.unique(dots_of(ax).get_facecolors(), axis=0)
    assert len(ax.patches) == len(colours) == len(set(fit.groups.values())) > 1
