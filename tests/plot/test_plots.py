import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot as plt
from scipy.spatial.distance import pdist

import nx_multires as nxm
from nx_multires._models.between import BlockPairCounts
from nx_multires.plot._colouring import colour_values
from nx_multires.plot._layout import _place_blocks, scene_of
from nx_multires.plot._parameters import density_region
from tests.cases import long, quick_fit, three_blocks
from tests.plot.reading import dots_of, overlap, texts_of
from tests.plot.ties import with_arrays

ONE_AXES = [
    "adjacency",
    "block_parameters",
    "co_membership",
    "density_against_size",
    "latent_space",
    "network",
    "tau_matrix",
]
FITS = {
    "one node": lambda: quick_fit(nx.empty_graph(1)),
    "isolates": lambda: quick_fit(nx.empty_graph(9), first_stage="label_propagation"),
    "a line": lambda: quick_fit(three_blocks(), 1, dim=1),
    "block_model": lambda: quick_fit(three_blocks(), 3, within="block_model"),
    "latent_cluster": lambda: quick_fit(three_blocks(), 1, within="latent_cluster"),
    "many": lambda: quick_fit(
        nxm.generate_lssbm([5, 9] * 25, 2, 1, 1e-3, dim=3, seed=0), partition="block", dim=3
    ),
}


@pytest.mark.parametrize(
    "case", [long(name) if name in ("latent_cluster", "block_model") else name for name in FITS]
)
def test_every_figure_draws_on_the_given_axes(case):
    fit = FITS[case]()
    figure, axes = plt.subplots(1, 7)
    for name, ax in zip(ONE_AXES, axes.flat, strict=True):
        assert getattr(nxm.plot, name)(fit, ax=ax) is ax
        assert ax.has_data()
    figure.canvas.draw()
    assert len(nxm.plot.latent_spaces(fit)) == min(len(fit.beta), 12)
    assert len(nxm.plot.traces(fit)[0].lines) == 2
    assert len(fit.plot(blocks=[0]).axes) == 2


def test_adjacency_is_ordered_by_block(fit):
    drawn = ~nxm.plot.adjacency(fit).images[0].get_array().mask
    graph = three_blocks()
    assert drawn.sum() == 2 * graph.number_of_edges()
    assert drawn[:26, :26].sum() == 2 * graph.subgraph(fit.communities[0]).number_of_edges()


def test_co_membership_is_ordered_by_block(fit):
    drawn = nxm.plot.co_membership(fit).images[0].get_array()
    assert drawn[:26, :26].mean() > 0.95 > 0.05 > drawn[:26, 26:].mean()


def test_selection_marks_the_chosen_candidate():
    bare = quick_fit(three_blocks())
    chosen = bare.selection.query("chosen")[["n_blocks", "score"]]
    ax = nxm.plot.selection(bare)
    np.testing.assert_allclose(ax.lines[-1].get_xydata(), chosen)
    assert [series.get_label() for series in ax.containers] == ["one block", "leiden"]
    with pytest.raises(ValueError, match="compared no candidates"):
        nxm.plot.selection(quick_fit(three_blocks(), 3))


def test_labels_stay_plain_text(fit):
    graph = three_blocks()
    nx.set_node_attributes(
        graph, {node: ["$\\broken{$", "_hidden"][node % 2] for node in graph}, "$\\x$"
    )
    figure = fit.plot(color="$\\x$", graph=graph)
    figure.canvas.draw()
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["$\\broken{$", "_hidden"]
    with pytest.raises(ValueError, match="graph=G"):
        fit.plot(color="caste")
    with pytest.raises(ValueError, match="caste"):
        fit.plot(color="caste", graph=graph)


def test_regions_hold_their_probability():
    cov = [[4, 1.9], [1.9, 1]]
    across, up, density, level = density_region(
        np.random.default_rng(0).multivariate_normal([3, 1], cov, 4000), 0.9
    )
    offsets = np.stack([across - 3, up - 1], axis=-1)
    radii = np.einsum("ija,ab,ijb->ij", offsets, np.linalg.inv(cov), offsets)
    assert radii[density > level].max() < 1.3 * 4.605  # the chi-squared quantile
    assert radii[density < level].min() > 4.605 / 1.3


def test_layout_keeps_each_blocks_shape_and_blocks_apart(fit):
    layout = nxm.plot.layout(fit)
    blocks = [np.array([layout[node] for node in sorted(block)]) for block in fit.communities]
    ratios = pdist(blocks[0]) / pdist(dots_of(nxm.plot.latent_space(fit)).get_offsets())
    assert ratios.std() < 1e-9
    radii = [np.linalg.norm(points - points.mean(axis=0), axis=1).max() for points in blocks]
    assert np.linalg.norm(blocks[0].mean(axis=0) - blocks[1].mean(axis=0)) > radii[0] + radii[1]


@pytest.mark.parametrize("count", [2, 30, pytest.param(3100, marks=pytest.mark.statistical)])
def test_discs_never_overlap(count):
    rng = np.random.default_rng(0)
    labels = np.repeat(np.arange(count), rng.permutation([2000, *rng.integers(1, 9, count - 1)]))
    ties = rng.integers(len(labels), size=(count, 2))
    centres, radii = _place_blocks(BlockPairCounts.tally(labels, ties, ties[:0]))
    first, second = np.triu_indices(count, 1)
    assert (pdist(centres) > radii[first] + radii[second]).all()


def test_matrices_of_a_directed_fit_run_from_row_to_column(fit):
    directed = with_arrays(fit, "arcs", "weights")
    directed.tau = np.triu(np.asarray(fit.tau))
    drawn = nxm.plot.adjacency(directed).images[0].get_array()
    assert drawn.count() == fit._network.n_ties
    assert len(np.unique(drawn.compressed())) > 10
    table = nxm.plot.tau_matrix(directed).images[0].get_array()
    assert table[0, 1] > table[1, 0] == 0


def test_block_panels_share_their_limits(fit):
    panels = nxm.plot.block_panels(fit)
    assert len({(ax.get_xlim(), ax.get_ylim()) for ax in panels}) == 1
    for block, ax in enumerate(panels):
        means = [line.get_xydata()[0] for line in ax.lines if len(line.get_xdata()) == 1]
        assert means[0][0] == pytest.approx(fit.beta[block])
        assert means[1] == pytest.approx(fit.mu)
        assert ax.viewLim.contains(*means[0])


def test_crowded_ticks_give_way():
    graph = nxm.generate_lssbm([40] + [2] * 13, 2, 1, 0.01, seed=0)
    ax = nxm.plot.adjacency(quick_fit(graph, partition="block", method="two_stage"))
    ax.figure.canvas.draw()
    for labels in (ax.get_xticklabels(), ax.get_yticklabels()):
        assert len(labels) > 3
        assert not overlap(labels)


def test_checks_can_show_the_same_statistics():
    results = [nxm.check_projectivity(nxm.ERGM(edges=-1, triangles=t), 3, 4) for t in (0, 0.5)]
    flat, pulled = (result.plot(every_statistic=True) for result in results)
    assert texts_of(flat.get_yticklabels()) == texts_of(pulled.get_yticklabels())
    widths = [bar.get_width() for bar in pulled.patches]
    np.testing.assert_allclose(widths, results[1].table["difference"])


@pytest.mark.statistical
def test_drift_panels_name_their_sampling_and_cut_huge_intervals():
    result = nxm.subsample_stability(
        three_blocks(), [0.7], sampling="snowball", repeats=2, partition="block", seed=0
    )
    result.table["high"] = 1000.0
    panels = result.plot()
    assert len(panels) == 5
    assert "snowball" in panels[0].figure.get_suptitle()
    assert all(ax.get_ylim()[1] < 100 for ax in panels)


def test_results_plot_themselves(fit):
    graph = three_blocks()
    exact = nxm.check_projectivity(nxm.ERGM(edges=-1, triangles=0.5), 3, 4).plot()
    assert sum(bar.get_height() for bar in exact.patches) == pytest.approx(2)
    assert len(nxm.select_n_blocks(graph, seed=0, max_blocks=3, repeats=2).plot()) == 3
    assert len(nxm.goodness_of_fit(fit, simulations=5, seed=0).plot()) == 4


def test_several_panels_are_saved_like_one(fit, tmp_path):
    panels = nxm.plot.traces(fit)
    assert isinstance(panels, list) and panels.figure is panels[-1].figure
    panels.savefig(tmp_path / "traces.png", dpi=20)
    assert plt.imread(tmp_path / "traces.png").shape[1] == 20 * panels.figure.get_figwidth()


def test_a_wide_badge_covers_no_node():
    graph, blocks = cliques([40, 30, 30, 20, 12, 12, 12])
    names = {node: f"the sales team {block}" for node, block in blocks.items()}
    fit = quick_fit(graph, partition=names)
    ax = nxm.plot.network(fit)
    ax.figure.draw_without_rendering()
    points = ax.transData.transform(scene_of(fit).points)
    boxes = [text.get_window_extent() for text in ax.texts if text.get_bbox_patch()]
    assert [box.count_contains(points) for box in boxes] == [0] * 7


def assert_nothing_is_clipped(figure):
    figure.draw_without_rendering()
    (left, bottom), (right, top) = figure.get_tightbbox().get_points()
    assert min(left, bottom, *(figure.get_size_inches() - [right, top])) > -0.01


def cliques(sizes):
    graph = nx.disjoint_union_all(map(nx.complete_graph, sizes))
    return graph, dict(enumerate(np.repeat(np.arange(len(sizes)), sizes).tolist()))


@pytest.mark.parametrize("name", ["adjacency", "co_membership", "density_against_size", "network"])
def test_no_label_is_clipped(name):
    fit = quick_fit(nx.les_miserables_graph(), 5)
    assert_nothing_is_clipped(getattr(nxm.plot, name)(fit).figure)


@pytest.mark.parametrize("name", ["adjacency", "tau_matrix"])
def test_a_long_label_among_crowded_ticks_is_not_clipped(name):
    graph, blocks = cliques(range(28, 2, -1))
    names = {node: "a long name" if block == 14 else block for node, block in blocks.items()}
    fit = quick_fit(graph, partition=names)
    for scale in (0.5, 0.6, 0.7, 1):
        figure = getattr(nxm.plot, name)(fit).figure
        figure.set_size_inches(scale * figure.get_size_inches())
        assert_nothing_is_clipped(figure)


@pytest.mark.parametrize("sizes", [(6, 10, 18), (11, 12, 14), (4, 9, 40)])
def test_a_short_log_axis_has_several_ticks(sizes):
    graph, blocks = cliques(sizes)
    ax = nxm.plot.density_against_size(quick_fit(graph, partition=blocks))
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        assert sum(low <= tick <= high for tick in axis.get_majorticklocs()) >= 3


def test_many_recurring_codes_are_categories():
    assert colour_values([node % 42 for node in range(1000)], "").scale is None
    assert colour_values([float(node % 42) for node in range(1000)], "").scale is not None
    assert colour_values(list(range(42)), "").scale is not None


def test_long_names_of_blocks_stay_inside_the_map():
    graph = three_blocks()
    names = {node: f"the block numbered {block}" for node, block in graph.nodes(data="block")}
    ax = nxm.plot.network(quick_fit(graph, partition=names))
    ax.figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_bbox_patch()]
    assert len(boxes) == 3
    assert all(ax.bbox.x0 <= box.x0 and box.x1 <= ax.bbox.x1 for box in boxes)
