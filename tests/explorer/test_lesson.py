import json
import re

import networkx as nx
import pytest

import nx_multires as nxm
from tests.explorer.browser import PHONE, Tab, go_away_and_back, is_on_screen

pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("lesson")]


@pytest.fixture(scope="module")
def lesson(tmp_path_factory):
    path = tmp_path_factory.mktemp("lesson") / "lesson.html"
    nxm.sampling_lesson(seed=1, progress=False).save(path)
    return path


@pytest.fixture
def page(browser, lesson):
    tab = Tab(browser)
    tab.page.goto(lesson.as_uri())
    yield tab.page
    tab.page.close()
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
        assert page.inner_text("#counts").startswith(
            f"{len(part):,} nodes and {part.size():,} ties"
        )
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


def test_isolates_are_blamed_only_when_some_were_dropped(page):
    content = json.loads(page.text_content("#content"))
    sizes = {(s["sampling"], s["share"], s["dropped"]): len(s["nodes"]) for s in content["samples"]}
    assert sizes["snowball", 0.25, True] == sizes["snowball", 0.25, False]
    openings = {"nodes": "Each node", "blocks": "Each chosen block", "snowball": "A snowball"}
    for (sampling, share, dropped), size in sizes.items():
        if share in (0.25, 1):
            shown(page, sampling, content["shares"].index(share), dropped)
            advice, lost = page.inner_text("#advice"), sizes[sampling, share, False] - size
            assert advice.startswith(openings[sampling])
            assert (f"Dropping {lost} isolate" in advice) == (lost > 0)
            assert ("none was dropped" in advice) == (dropped and not lost)


def test_each_chart_says_whether_its_band_covers_the_line(page):
    assert "whether the band covers the dashed line" in page.inner_text("body > p")
    samples = json.loads(page.text_content("#content"))["samples"]
    estimates = {(s["sampling"], s["share"]): s["estimates"] for s in samples if not s["dropped"]}
    shown(page, "snowball", 1)
    whole, part, outcomes = estimates["nodes", 1], estimates["snowball", 0.25], set()
    ratio = part.pop("density")[1] / whole["density"][1]
    assert page.inner_text("[data-name=density] .verdict") == f"No band: {ratio:.1f} times the line"
    for name, (low, _, high) in part.items():
        outcomes.add(outcome := "covers" if low <= whole[name][1] <= high else "misses")
        assert page.inner_text(f"[data-name='{name}'] .verdict") == f"Band {outcome} the line"
    assert outcomes == {"covers", "misses"}


def test_headings_and_the_slider_read_well_aloud(page):
    shown(page, "nodes", 1)
    assert page.inner_text("[data-name=mu_2] h2") == "LS-SBM: mu_2"
    assert re.fullmatch(r"Estimate: (0\.\d{3}|1\.\d\d)", page.inner_text("[data-name=mu_2] .value"))
    slider = page.get_by_role("slider", name="Sample", exact=True)
    assert slider.get_attribute("aria-valuetext") == "25% of the network, 500 nodes"
    assert page.get_by_role("radiogroup", name="How").get_by_role("radio").count() == 3


@pytest.mark.parametrize("leave", [go_away_and_back, lambda page: page.reload()])
def test_controls_and_content_come_back_together(page, leave):
    shown(page, "snowball", 2, True)
    before = page.inner_text("main")
    leave(page)
    assert page.is_checked("[value=snowball]") and page.is_checked("#drop")
    assert page.input_value("#share") == "2"
    assert page.inner_text("main") == before


def test_on_a_phone_the_slider_shares_the_screen_with_each_chart(page):
    page.set_viewport_size(PHONE)
    assert is_on_screen(page, "#share") and is_on_screen(page, "[data-name=density] svg")
    for chart in ["[data-name=triangles]", "[data-name='logit tau']", "#network"]:
        page.locator(chart).evaluate("chart => chart.scrollIntoView({block: 'center'})")
        assert is_on_screen(page, "#share") and is_on_screen(page, chart)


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
