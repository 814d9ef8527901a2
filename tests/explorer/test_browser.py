import networkx as nx
import numpy as np
import pytest

from tests.cases import quick_fit, three_blocks
from tests.explorer.browser import Tab, go_away_and_back

pytest.importorskip("bokeh")
pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("browser")]

MARKUP = [
    "</script><script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    "<!--<script>",
    "$$\\broken{$$ $title &amp; \"'",
]


@pytest.fixture
def show(browser, tmp_path):
    tab = Tab(browser)

    def shown(explorer):
        if explorer is not None:
            explorer.save(tmp_path / "fit.html")
            tab.open(tmp_path / "fit.html")
        return tab

    yield shown
    tab.page.close()
    assert tab.trouble == []


def test_blocks_open_and_nodes_are_found_and_described(show):
    graph = nx.relabel_nodes(three_blocks(), {20: "Éponine"})
    nx.set_node_attributes(graph, {node: 20.5 + age for age, node in enumerate(graph)}, "age")
    graph.nodes[3]["trade"] = "weaver"
    fit = quick_fit(graph, 3)
    tab = show(fit.explore(graph))
    assert len(tab.layer("map", "nodes")["x"]) == 60
    across = sum(fit.membership[u] != fit.membership[v] for u, v in graph.edges)
    assert len(tab.layer("map", "between")["xs"]) == across

    tab.page.mouse.click(*tab.block_spot(2))
    tab.page.wait_for_selector("#block-card h2:has-text('Block 2')")
    tab.rest()
    assert len(tab.layer("space", "nodes")["x"]) == len(fit.communities[2])
    bar = tab.layer("space", "bar")
    assert bar["x1"][0] - bar["x0"][0] == pytest.approx(fit.beta[2], abs=0.01)

    tab.search("weav")
    assert tab.text("#node-card h2") == "3"
    tab.search("epon")
    assert tab.text("#block-card h2") == f"Block {fit.membership['Éponine']}"
    tab.page.mouse.move(*tab.node_spot("space", 20))
    tab.page.wait_for_selector("#tip h2:has-text('Éponine')")
    strangers = list(nx.non_neighbors(graph, "Éponine"))
    chances = fit.predict([("Éponine", other) for other in strangers])
    tip = " ".join(tab.text("#tip").split())
    assert f"MISSING TIES {strangers[chances.argmax()]} {chances.max():.0%}" in tip
    assert f"MEMBERSHIP Block {fit.membership['Éponine']} " in tip
    assert "age 40.5" in tip

    tab.page.select_option("#colour", label="age")
    tab.rest()
    assert tab.text("#key").split() == ["20.579.5"]
    assert len(set(tab.layer("map", "nodes")["fill_color"])) == 60
    tab.search("nobody")
    assert tab.text("#matches") == "Nothing matches."


def test_markup_stays_plain_text(show):
    graph = nx.relabel_nodes(nx.karate_club_graph(), dict(enumerate(MARKUP)))
    clubs = {node: MARKUP[club == "Officer"] for node, club in graph.nodes(data="club")}
    nx.set_node_attributes(graph, clubs, MARKUP[1])
    tab = show(quick_fit(graph, partition=clubs, method="two_stage").explore(graph))
    tab.page.select_option("#colour", label=MARKUP[1])
    for label in MARKUP:
        tab.search(label)
        assert tab.text("#node-card h2") == label
        assert tab.layer("space", "names")["text"][0].startswith(label[:29])
    assert MARKUP[0] in tab.text("#block-card h2")
    assert MARKUP[1] in tab.text("#node-card")
    assert MARKUP[1] in tab.text("#key")
    assert tab.page.locator("img").count() == 0


@pytest.mark.statistical
def test_two_explorers_show_in_one_notebook(show):
    page = show(None).page
    fits = [quick_fit(nx.empty_graph(1)), quick_fit(three_blocks(), 3)]
    page.set_content("".join(fit.explore()._repr_html_() for fit in fits))
    for index, fit in enumerate(fits):
        card = page.frame_locator(f"iframe >> nth={index}").locator("#block-card p")
        assert card.inner_text().startswith(f"{len(fit.communities[0])} node")


@pytest.mark.statistical
def test_arcs_weights_and_sides_show(show):
    graph = nx.DiGraph()
    graph.add_nodes_from((node, {"side": node % 2}) for node in range(60))
    graph.add_weighted_edges_from((u, v, 1 + u * v) for u, v in three_blocks().edges if (u + v) % 2)
    tab = show(quick_fit(graph, 3, weight="weight", bipartite="side").explore())
    widths = tab.layer("space", "ties")["line_width"]
    assert len(tab.layer("space", "heads")["xs"]) == len(widths)
    assert np.ptp(widths) > 0
    assert set(tab.layer("space", "nodes")["marker"]) == {"circle", "square"}


@pytest.mark.statistical
def test_a_large_network_shows_detail_on_zooming_in(show):
    graph = nx.planted_partition_graph(150, 30, 0.3, 0.0005, seed=0)
    tab = show(quick_fit(graph, partition=graph.graph["partition"], method="two_stage").explore())
    assert tab.layer("map", "ties")["x0"] == []
    tab.search("4321")
    assert "4321" in tab.layer("map", "names")["text"]
    shown = len(tab.layer("map", "nodes")["x"])
    assert len(tab.layer("map", "ties")["x0"]) > shown >= 30
    tab.page.mouse.move(*tab.node_spot("map", 4321))
    tab.page.mouse.wheel(0, 400)
    tab.page.wait_for_function(f"() => explorer.map.nodes.length > {shown}")
    tab.page.click("#reset")
    tab.rest()
    assert len(tab.layer("map", "nodes")["x"]) == len(graph)


_CUT_OFF = """() => [...document.querySelectorAll(".hint")].filter(hint => {
    const box = hint.getBoundingClientRect(), room = hint.closest("main").getBoundingClientRect();
    const meets = other => other.left < box.right && other.right > box.left
        && other.top + 1 < box.bottom && other.bottom > box.top + 1;
    const covered = [...document.querySelectorAll("section > *, #cards > *")]
        .some(other => other !== hint && meets(other.getBoundingClientRect()));
    const overflows = hint.scrollHeight > hint.clientHeight + 1;
    return overflows || covered || box.bottom > room.bottom + 1 || box.right > innerWidth;
}).map(hint => hint.innerText)"""


@pytest.mark.parametrize("width", [375, 760, 1280])
def test_no_caption_is_cut(show, width):
    show(None).page.set_viewport_size({"width": width, "height": 720})
    tab = show(quick_fit(three_blocks(), 3).explore())
    assert len(tab.text("#scale")) > 50
    assert tab.page.evaluate(_CUT_OFF) == []


def test_in_a_notebook_the_wheel_scrolls_the_cells(show, tmp_path):
    frame = quick_fit(three_blocks(), 3).explore()._repr_html_()
    (tmp_path / "cells.html").write_text(f'{frame}<div style="height: 3000px"></div>', "utf-8")
    page = show(None).page
    page.goto((tmp_path / "cells.html").as_uri())
    inner = page.frames[1]
    inner.wait_for_selector("#block-card h2")
    inner.wait_for_function("document.querySelectorAll('[aria-busy=false]').length >= 2")
    zoom = inner.evaluate("explorer.map.zoom")
    page.mouse.move(300, 350)
    page.mouse.wheel(0, 200)
    page.wait_for_function("scrollY > 0")
    assert inner.evaluate("explorer.map.zoom") == zoom


def test_in_a_notebook_controls_and_content_start_afresh_after_back(show, tmp_path):
    (tmp_path / "cells.html").write_text(
        quick_fit(three_blocks(), 3).explore()._repr_html_(), "utf-8"
    )
    page = show(None).page
    page.goto((tmp_path / "cells.html").as_uri())
    inner = page.frame_locator("iframe")
    inner.locator("#block").select_option("2")
    assert inner.locator("#block-card h2").inner_text() == "Block 2"
    go_away_and_back(page)
    assert inner.locator("#block-card h2").inner_text() == "Block 0"
    assert inner.locator("#block").input_value() == "0"
