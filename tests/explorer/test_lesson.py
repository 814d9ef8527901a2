import json

import networkx as nx
import pytest

import nx_multires as nxm
from tests.explorer.browser import Tab, chromium

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("lesson")]


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    nxm.sampling_lesson(seed=1, progress=False).save(path)
    with chromium() as browser:
        tab = Tab(browser)
        tab.page.goto(path.as_uri())
        yield tab.page
        assert tab.trouble == []


def shown(page, sampling, place, dropped=False):
    page.check(f"[value={sampling}]")
    page.set_checked("#drop", dropped)
    page.fill("#share", str(place))
    return {
        panel.get_attribute("data-name"): float(panel.query_selector("output").inner_text())
        for panel in page.query_selector_all("#panels section")
    }


def test_the_page_shows_the_sample_that_it_measures(page):
    content = json.loads(page.text_content("#content"))
    pictures = set()
    for sample in content["samples"][2::5]:
        place = content["shares"].index(sample["share"])
        values = shown(page, sample["sampling"], place, sample["dropped"])
        whole = nx.empty_graph(len(content["blocks"]))
        whole.add_edges_from(content["ties"])
        part = whole.subgraph(sample["nodes"])
        assert values["density"] == pytest.approx(nx.density(part), rel=0.01)
        assert page.inner_text("#counts").startswith(f"{len(part)} nodes and {part.size()} ties")
        assert not (sample["dropped"] and nx.number_of_isolates(part))
        pictures.add(page.evaluate("document.getElementById('network').toDataURL()"))
    assert len(pictures) >= 8


def test_it_teaches_what_it_says(page):
    whole, kept, dropped = (shown(page, "nodes", *case) for case in [(7,), (1,), (1, True)])
    assert kept["triangles"] > whole["triangles"] + 1
    assert abs(kept["mu_2"] - whole["mu_2"]) < 0.2 < whole["mu_2"] - dropped["mu_2"]
    assert dropped["density"] > kept["density"] == pytest.approx(whole["density"], rel=0.1)
    blocks = shown(page, "blocks", 1)
    assert blocks["density"] > 3 * whole["density"] and abs(blocks["mu_1"] - whole["mu_1"]) < 0.4


@pytest.mark.parametrize("width", [375, 760, 1200])
def test_nothing_overflows(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_lecturers_own_graph_keeps_its_labels_private(tmp_path):
    graph = nx.les_miserables_graph()
    nxm.sampling_lesson(graph, seed=1, progress=False).save(tmp_path / "own.html")
    assert "Valjean" not in (text := (tmp_path / "own.html").read_text()) and "77 nodes" in text
    with pytest.raises(ValueError, match="30 to 5,000"):
        nxm.sampling_lesson(nx.path_graph(5))
