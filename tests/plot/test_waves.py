"""The figures of several waves."""

import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgba

import nx_multires as nxm
from nx_multires.plot._flows import _lane_order, _steps
from nx_multires.plot._layout import scene_of, turned_spaces
from nx_multires.plot._style import COLOURS
from tests.plot.reading import dots_of, overlap, texts_of
from tests.plot.several import WAVES, three_waves


@pytest.fixture(scope="module")
def waves():
    waves = three_waves()
    assert [fit._numbers.tolist() for fit in waves.values()] == [[0, 1, 2], [0, 1], [0, 1, 3]]
    return waves


def edges_at(ax, kind, across):
    """The (top, foot) of each shape of a kind where it meets this vertical line."""
    [shapes] = [each for each in ax.collections if each.get_label() == kind]
    corners = (path.vertices for path in shapes.get_paths())
    heights = (own[np.isclose(own[:, 0], across), 1] for own in corners)
    return [(own.min(), own.max()) for own in heights if len(own)]


def counts_at(ax, kind, across):
    return [round(foot - top) for top, foot in edges_at(ax, kind, across)]


def test_flows_count_who_stayed_moved_joined_and_left(waves):
    ax = waves.plot()
    assert counts_at(ax, "members", 0.045) == [18, 16, 14]
    assert counts_at(ax, "stayed", 0.045) == [16, 16]
    assert counts_at(ax, "moved", 0.045) == [1]
    assert counts_at(ax, "left", 0.045) == [1, 14]
    assert counts_at(ax, "joined", 1.955) == [1, 12]
    for across in (0.045, 0.955, 1.045, 1.955):  # the flows fill the bars, without overlap
        kinds = "stayed", "moved", "joined", "left"
        flows = np.array(sorted(own for kind in kinds for own in edges_at(ax, kind, across)))
        ends, times = np.unique(flows.round(6), return_counts=True)
        bars = np.sort(np.ravel(edges_at(ax, "members", across)))
        np.testing.assert_allclose(ends[times == 1], bars, atol=1e-5)
    bars = ax.collections[-1].get_facecolors()
    assert list(map(tuple, bars)) == [to_rgba(COLOURS[k]) for k in (0, 0, 0, 1, 1, 1, 2, 3)]
    ax.figure.draw_without_rendering()  # raises if a name is parsed
    names = texts_of(ax.get_xticklabels())
    assert names[0] == f"{WAVES[0]}\n(48)" and "2021" in names[1] and "2022" in names[2]
    assert texts_of(ax.get_xticklabels(minor=True)) == ["15 left", "13 joined"]
    assert not overlap(ax.get_xticklabels())


def test_communities_that_trade_members_lie_together():
    labels = np.array([[0, 3], [0, 3], [3, 2], [1, 1], [-1, 1]])
    assert _lane_order(_steps(labels), 4) in ([0, 3, 2, 1], [2, 3, 0, 1])


def test_a_wave_shows_the_shared_numbers_and_colours(waves):
    last = waves[WAVES[2]]
    whole, *panels = last.plot(labels=False).axes
    shared = waves.membership[WAVES[2]][last.nodes]
    expected = [to_rgba(COLOURS[number])[:3] for number in shared]
    np.testing.assert_allclose(dots_of(whole).get_facecolors()[:, :3], expected)
    whole.figure.draw_without_rendering()
    assert sorted(texts_of(whole.texts)) == ["0", "1", "3"]
    assert [ax.get_title().split()[1] for ax in panels] == ["0", "1", "3"]
    assert texts_of(nxm.plot.tau_matrix(last).get_yticklabels()) == ["0", "1", "3"]
    [panel] = nxm.plot.block_panels(last, blocks=[3])
    assert (panel.get_title(), panel.lines[0].get_color()) == ("Block 3", COLOURS[3])
    assert len(dots_of(nxm.plot.latent_space(last, 3)).get_offsets()) == 12
    with pytest.raises(ValueError, match=r"among \[0, 1, 3\].*in this wave, not \[2\]"):
        nxm.plot.latent_space(last, 2)


def test_discs_and_nodes_keep_their_places(waves):
    first, *later = map(scene_of, waves.values())
    for scene in later:
        np.testing.assert_array_equal(scene.centres[:2], first.centres[:2])
    assert len({nxm.plot.network(fit).axis() for fit in waves.values()}) == 1
    before, after = (pd.DataFrame(nxm.plot.layout(waves[name])).T for name in WAVES[1:])
    for members in (list(range(2, 18)), list(range(18, 34))):
        shifts = np.linalg.norm(after.loc[members] - before.loc[members], axis=1)
        assert np.median(shifts) < 0.5 * np.sqrt(before.loc[members].var().sum())


def test_a_waves_spaces_turn_with_its_positions(waves):
    fit, turn = waves[WAVES[1]], np.array([[0.6, 0.8], [0.8, -0.6]])
    turned = copy.copy(fit)
    turned._posterior = replace(fit._posterior, positions=fit._posterior.positions @ turn)
    [space], [other] = turned_spaces(fit, [0]), turned_spaces(turned, [0])
    np.testing.assert_allclose(other.points, space.points @ turn, atol=1e-6)


def test_one_wave_has_no_flows(waves):
    with pytest.raises(TypeError, match=r"longitudinal_fit.*not one wave"):
        nxm.plot.flows(waves[WAVES[0]])
