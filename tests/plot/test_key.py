"""Legends and colour bars cover nothing, on new axes and on the user's own."""

import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot as plt

import nx_multires as nxm
from tests.cases import quick_fit
from tests.plot.reading import texts_of

NOVEL = nx.les_miserables_graph()
CIRCLES = {
    node: f"The circle of {min(members)}"
    for members in nx.community.louvain_communities(NOVEL, seed=0)
    for node in members
}
LAYOUTS = [None, "tight", "constrained"]


@pytest.fixture(scope="module")
def novel():
    return quick_fit(NOVEL, partition=CIRCLES)


def with_labels(ax):
    """The box around an axes' plot, ticks and labels."""
    return ax.get_tightbbox(bbox_extra_artists=[])


def assert_legend_is_clear(ax):
    ax.figure.canvas.draw()
    legend = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.padded(1).count_contains(legend.corners()) == 4
    assert not any(legend.overlaps(with_labels(other)) for other in ax.figure.axes)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "name", ["network", "latent_space", "adjacency", "co_membership", "block_parameters"]
)
def test_a_legend_covers_no_label(novel, name, layout):
    ax = plt.subplots(layout=layout)[1]
    options = {} if name == "block_parameters" else {"color": CIRCLES}
    getattr(nxm.plot, name)(novel, ax=ax, **options)
    assert len(ax.get_legend().get_texts()) >= novel.n_blocks
    assert_legend_is_clear(ax)


def test_on_new_axes_a_legend_clears_upright_block_names(novel):
    ax = nxm.plot.adjacency(novel, color=CIRCLES)
    assert ax.get_xticklabels()[0].get_rotation() == 90
    assert_legend_is_clear(ax)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_panels_keep_one_scale_and_leave_other_axes_alone(novel, layout):
    axes = plt.subplots(2, 2, figsize=(8, 8), layout=layout)[1]
    axes[1, 1].plot([0, 1])
    left, right = nxm.plot.latent_spaces(novel, axes[0], blocks=[0, 1], color=CIRCLES)
    assert_legend_is_clear(right)
    np.testing.assert_allclose(left.bbox.size, right.bbox.size, rtol=0.01)


def test_room_for_a_legend_is_taken_once_and_given_back(novel):
    figure, ax = plt.subplots()
    whole, heights = ax.bbox.height, []
    for _ in range(2):
        ax.clear()
        nxm.plot.network(novel, ax, color=CIRCLES)
        figure.canvas.draw()
        heights.append(ax.bbox.height)
    assert heights[0] == pytest.approx(heights[1]) and heights[0] < 0.95 * whole
    ax.get_legend().remove()
    figure.canvas.draw()
    assert ax.bbox.height == pytest.approx(whole)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("name", "color"), [("co_membership", None), ("adjacency", dict(NOVEL.degree))]
)
def test_a_colour_bar_covers_no_name(novel, name, color, layout):
    figure, ax = plt.subplots(layout=layout)
    getattr(nxm.plot, name)(novel, ax, color=color)
    figure.canvas.draw()
    assert "Valjean" in texts_of(ax.get_yticklabels(minor=True))
    assert with_labels(ax).x1 < figure.axes[1].bbox.x0


def test_on_small_axes_block_names_give_way_to_each_other(novel):
    figure, ax = plt.subplots(figsize=(4, 4))
    nxm.plot.network(novel, ax, labels=False)
    figure.canvas.draw()
    badges = [text.get_window_extent() for text in ax.texts if text.get_visible()]
    assert len(badges) == novel.n_blocks
    assert sum("circle" in text for text in texts_of(ax.texts)) >= 3
    assert [badge.count_overlaps(badges) for badge in badges] == [1] * len(badges)
