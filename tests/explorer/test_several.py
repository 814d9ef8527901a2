"""The explorer of several relations, and of one wave among several."""

import pytest

from nx_multires._explorer.content import describe
from nx_multires.plot._style import COLOURS
from tests.explorer.browser import Tab, go_away_and_back
from tests.plot.several import RANDOM, RARE, USUAL, WAVES, relations, three_waves

pytest.importorskip("bokeh")
pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("browser")]


@pytest.fixture
def show(browser, tmp_path):
    tab = Tab(browser)

    def shown(fit):
        fit.explore().save(tmp_path / "fit.html")
        tab.open(tmp_path / "fit.html")
        return tab

    yield shown
    tab.page.close()
    assert tab.trouble == []


def ties_drawn(tab):
    return len(tab.layer("map", "ties")["x0"]) + len(tab.layer("map", "between")["xs"])


def test_one_relation_at_a_time(show):
    graphs, fit = relations()
    tab = show(fit)
    nodes, everything = tab.layer("map", "nodes"), ties_drawn(tab)
    options = tab.page.locator("#layer option").all_text_contents()
    assert options == ["all relations", RARE, USUAL, RANDOM[:59] + "…"]
    tab.page.select_option("#layer", label=RARE)
    tab.rest()
    assert ties_drawn(tab) == 30 and tab.text("#only") == f"Only {RARE}: 30 of {everything} ties"
    assert tab.layer("map", "nodes")["fill_color"] == nodes["fill_color"]
    tab.search("0")
    assert tab.text("#node-card p") == f"{graphs[RARE].degree[0]} ties in {RARE}"
    tab.page.select_option("#layer", index=3)
    tab.rest()
    own = graphs[RANDOM].subgraph(fit.communities[fit.membership[0]])
    assert len(tab.layer("space", "ties")["x0"]) == own.size()
    assert len(tab.layer("map", "own")["x0"]) == graphs[RANDOM].degree[0]
    go_away_and_back(tab.page)
    tab.rest()
    assert (tab.page.input_value("#layer"), ties_drawn(tab)) == ("2", 50)
    tab.page.select_option("#layer", index=0)
    tab.rest()
    assert ties_drawn(tab) == everything and tab.page.is_hidden("#only")


def test_each_relation_has_its_own_bands(monkeypatch):
    monkeypatch.setattr("nx_multires._explorer.content.MOST_BUNDLED_TIES", 0)
    graphs, fit = relations()
    for layer, graph in zip(describe(fit, None)["layers"], graphs.values(), strict=True):
        pairs = {frozenset(map(fit.membership.get, edge)) for edge in graph.edges}
        assert len(layer["bands"]["xs"]) == sum(len(pair) == 2 for pair in pairs)


def test_a_wave_has_the_shared_numbers_colours_and_frame(show):
    first, last = (three_waves()[WAVES[wave]] for wave in (0, 2))
    tab = show(last)
    assert tab.page.is_hidden("#relations")
    assert tab.page.locator("#block option").all_text_contents() == ["0", "1", "3"]
    assert tab.layer("map", "discs")["fill_color"][2] == COLOURS[3].lower()
    assert tab.page.evaluate("explorer.map.bounds") == describe(first, None)["blocks"]["bounds"]
