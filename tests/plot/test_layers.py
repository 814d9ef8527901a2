"""The figures of several relations."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.collections import LineCollection

import nx_multires as nxm
from nx_multires.plot._layout import scene_of
from nx_multires.plot._style import shorten_apart
from tests.plot.reading import dots_of, overlap, texts_of
from tests.plot.several import RANDOM, RARE, USUAL, relations, three_waves


@pytest.fixture(scope="module")
def graphs():
    return relations()[0]


@pytest.fixture(scope="module")
def fit():
    return relations()[1]


def lines_of(ax):
    drawn = (each for each in ax.collections if isinstance(each, LineCollection))
    return [line for each in drawn for line in each.get_segments()]


def test_the_panels_show_the_table_in_the_users_order(fit, graphs):
    sizes, within, reach, overlaps = nxm.plot.layers(fit)
    table, figure = fit.layers, sizes.figure
    assert texts_of(sizes.get_yticklabels()) == [RARE, USUAL, RANDOM[:29] + "…"]
    assert [bar.get_width() for bar in sizes.containers[0]] == [G.size() for G in graphs.values()]
    for ax, name in ((within, "within"), (reach, "reach")):
        marks = {line.get_marker(): line for line in ax.lines}
        assert [list(marks[kind].get_ydata()) for kind in "oX"] == [[0, 1], [2]]
        np.testing.assert_allclose([*marks["o"].get_xdata(), *marks["X"].get_xdata()], table[name])
        ends = table[[f"{name}_hdi_low", f"{name}_hdi_high"]]
        np.testing.assert_allclose(np.array(lines_of(ax))[..., 0], ends)
    np.testing.assert_allclose(within.lines[-1].get_xdata(), table["within_by_chance"])
    shares = overlaps.images[0].get_array()
    assert shares[0, 1] == pytest.approx(table["overlap"][RARE])
    assert shares[0, 1] > 0.7 > 0.3 > shares[1, 0]
    assert "does not follow the communities" in texts_of(figure.legends[0].get_texts())
    figure.draw_without_rendering()  # raises if a name is parsed
    assert not overlap(overlaps.get_xticklabels()) and not overlap(sizes.get_yticklabels())
    box = figure.get_tightbbox()
    assert (box.min >= 0).all() and (box.max <= figure.get_size_inches()).all()


def test_the_users_axes(fit):
    axes = plt.subplots(1, 4)[1]
    assert nxm.plot.layers(fit, axes) == list(axes)
    with pytest.raises(ValueError, match="needs 4"):
        nxm.plot.layers(fit, axes[:2])


def test_long_names_stay_apart():
    names = shorten_apart(["whom would you ask for rice", "whom would you ask for cash", 3], 11)
    assert names == ["whom … rice", "whom … cash", "3"]


def test_one_relation_on_the_shared_layout(fit, graphs):
    whole, part = nxm.plot.network(fit), nxm.plot.network(fit, layer=RANDOM)
    for read in ("get_offsets", "get_facecolors", "get_sizes"):
        np.testing.assert_array_equal(*(getattr(dots_of(ax), read)() for ax in (whole, part)))
    node_at = dict(zip(map(tuple, scene_of(fit).points), fit.nodes, strict=True))
    drawn = [{node_at[tuple(line[0])], node_at[tuple(line[-1])]} for line in lines_of(part)]
    assert sorted(map(sorted, drawn)) == sorted(map(sorted, graphs[RANDOM].edges))
    assert part.get_title() == f"Only {RANDOM[:29]}…: 50 of {len(lines_of(whole))} edges"
    assert whole.get_title() == ""


def test_the_overview_of_one_relation(fit, graphs):
    figure = fit.plot(layer=USUAL, labels=False)
    whole, *panels = figure.axes
    assert whole.get_title("left").startswith(f"Only {USUAL}: ")
    inner = [graphs[USUAL].subgraph(members).size() for members in fit.communities]
    assert [len(lines_of(ax)) for ax in panels] == inner
    figure.draw_without_rendering()


def test_bands_count_only_the_relation(fit, graphs, monkeypatch):
    monkeypatch.setattr("nx_multires.plot._whole.MOST_BUNDLED_TIES", 0)
    pairs = [frozenset(map(fit.membership.get, edge)) for edge in graphs[USUAL].edges]
    most = max(pairs.count(pair) for pair in pairs if len(pair) == 2)
    key = nxm.plot.network(fit, layer=USUAL).get_legend().get_texts()
    assert texts_of(key)[-1].startswith(f"{most} tie")


def test_wrong_input_is_explained_before_a_figure_opens(fit):
    plain = next(iter(three_waves().values()))
    for draw in (nxm.plot.overview, nxm.plot.network):
        with pytest.raises(ValueError, match="one relation, so omit layer"):
            draw(plain, layer="advice")
        with pytest.raises(ValueError, match=r"layer must be one of.*pay_.*not 'advice'"):
            draw(fit, layer="advice")
    with pytest.raises(ValueError, match=r"one relation.*multiplex_fit"):
        nxm.plot.layers(plain)
    assert not plt.get_fignums()
