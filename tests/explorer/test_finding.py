"""Finding things in the explorer and not losing them again, at a desk and on a phone."""

import networkx as nx
import numpy as np
import pytest

from tests.cases import quick_fit
from tests.explorer.browser import Tab, go_away_and_back, is_on_screen

pytest.importorskip("bokeh")
pytestmark = [pytest.mark.statistical, pytest.mark.xdist_group("finding")]

NAMES = {500: "MmeThenardier", 501: "Jean Valjean", 502: "Søren O'Neill"}
ISOLATES = range(504, 510)


@pytest.fixture(scope="module")
def firm():
    """42 departments, whose numbers are also nodes' labels and parts of many more."""
    graph = nx.planted_partition_graph(12, 42, 0.3, 0.002, seed=0)
    for node, data in graph.nodes(data=True):
        data.clear()
        data |= {"department": node % 42, "floor": 1000001.0 + node % 3, "trade": f"t{node % 2}"}
    graph.nodes[7].update({f"question {number}": "a long answer " * 5 for number in range(25)})
    graph.add_nodes_from(ISOLATES)
    return nx.relabel_nodes(graph, NAMES)


@pytest.fixture(scope="module")
def saved(firm, tmp_path_factory):
    path = tmp_path_factory.mktemp("firm") / "fit.html"
    quick_fit(firm, sociality=True).explore(firm).save(path)
    return path


def opened(browser, saved, phone):
    tab = Tab(browser, phone)
    tab.open(saved)
    yield tab
    tab.page.close()
    assert tab.trouble == []


@pytest.fixture
def desk(browser, saved):
    yield from opened(browser, saved, phone=False)


@pytest.fixture
def phone(browser, saved):
    yield from opened(browser, saved, phone=True)


def picked_out(tab):
    """The labels of the nodes that the map draws in colour."""
    tab.rest()
    drawn, nodes = tab.layer("map", "nodes"), tab.page.evaluate("explorer.nodes")
    names = dict(zip(zip(*nodes["map"], strict=True), nodes["names"], strict=True))
    dots = zip(drawn["x"], drawn["y"], drawn["fill_color"], strict=True)
    return {names[x, y] for x, y, colour in dots if colour != "#d9d9d9"}


def department(number):
    return {str(NAMES.get(node, node)) for node in range(number, 504, 42)}


def test_a_search_picks_out_all_nodes_with_a_value(desk):
    assert desk.matches("36")[:2] == ["36", "department: 36 (12 nodes)"]
    assert desk.matches("1000002") == ["floor: 1000002 (168 nodes)"]
    desk.search("department 4")
    assert picked_out(desk) == department(4)
    assert desk.text("#node-card h2") == "department: 4"
    desk.page.click("#release")
    assert len(picked_out(desk)) > 500


def test_each_category_has_its_own_colour_which_picks_it_out(desk):
    desk.colour_by("department")
    assert len(set(desk.layer("map", "nodes")["fill_color"])) == 42 + 1
    key = desk.page.locator("#key button")
    assert key.all_inner_texts() == [*map(str, range(42)), "(no value)"]
    key.nth(36).click()
    assert picked_out(desk) == department(36)
    key.last.click()
    assert picked_out(desk) == set(map(str, ISOLATES))
    key.last.click()
    assert len(picked_out(desk)) > 500


def test_spaces_accents_and_the_order_of_words_do_not_matter(desk):
    for text, node in [("Mme Thénardier", 500), ("valjean, jean", 501), ("soren oneill", 502)]:
        assert desk.matches(text) == [NAMES[node]]


def test_the_zoom_outlasts_a_change_of_colour_or_of_window(desk):
    whole = desk.view("map")
    for canvas in ("map", "space"):
        before = desk.view(canvas)["zoom"]
        desk.page.hover(f"#{canvas}", position={"x": 200, "y": 150})
        desk.page.mouse.wheel(0, -400)
        desk.page.wait_for_function(f"explorer.{canvas}.zoom > {1.2 * before}")
    desk.rest()
    views = {canvas: desk.view(canvas) for canvas in ("map", "space")}
    desk.colour_by("department")  # its long key takes room from the map
    desk.page.set_viewport_size({"width": 1100, "height": 700})
    desk.colour_by("trade")
    for canvas, view in views.items():
        assert desk.view(canvas) == pytest.approx(view, rel=0.01, abs=0.05)
    desk.page.click("#reset")
    assert desk.view("map")["zoom"] < whole["zoom"]


def test_the_map_moves_to_a_block_from_the_list_a_search_or_a_card(desk):
    centres, whole = np.transpose(desk.page.evaluate("explorer.blocks.centres")), desk.view("map")
    for choose in [
        lambda: desk.page.select_option("#block", "5"),
        lambda: desk.search("block 2"),
        lambda: desk.page.click("#block-card button:text-matches('^Block')"),
    ]:
        before = desk.page.input_value("#block")
        choose()
        view, block = desk.view("map"), desk.page.input_value("#block")
        assert block != before and view["zoom"] > 2 * whole["zoom"]
        assert [view["x"], view["y"]] == pytest.approx(centres[int(block)])


@pytest.mark.parametrize("leave", [go_away_and_back, lambda page: page.reload()])
def test_controls_and_content_come_back_together(desk, leave):
    def state():
        desk.rest()
        controls = [desk.page.input_value(control) for control in ("#block", "#colour")]
        return controls, desk.text("main"), desk.layer("map", "nodes")["fill_color"]

    fresh = state()
    desk.colour_by("trade")
    desk.search("department 4")
    desk.search("Jean Valjean")
    before, view = state(), desk.view("map")
    leave(desk.page)
    assert state() == before != fresh
    assert desk.view("map") == pytest.approx(view)


def test_each_technical_word_opens_its_explanation(desk):
    explained = set()
    for text in ("Jean Valjean", "set aside"):
        desk.search(text)
        for word in desk.page.locator("main .term").all():
            word.click()
            assert is_on_screen(desk.page, "#glossary .asked")
            explained.add(desk.text("#glossary .asked dt").lower())
            desk.page.click("#close")
    assert explained >= {"tau", "beta", "sigma", "sociality", "set aside"}


_CUT_ROWS = """card => [...card.querySelectorAll(".row > *")].filter(cell => {
    const box = cell.getBoundingClientRect(), room = card.getBoundingClientRect();
    const overflows = cell.scrollWidth > cell.clientWidth + 1;
    return overflows || box.right > room.right || box.bottom > room.bottom;
}).map(cell => cell.innerText)"""


@pytest.mark.parametrize("width", [375, 760, 1280])
def test_cards_cut_no_row(desk, width):
    desk.page.set_viewport_size({"width": width, "height": 667})
    desk.search("7")
    assert "question 24" in desk.text("#node-card")
    for card in ("#node-card", "#block-card"):
        assert desk.page.locator(card).evaluate(_CUT_ROWS) == []
        desk.page.locator(f"{card} .row").last.evaluate("row => row.scrollIntoView()")
        assert is_on_screen(desk.page, f"{card} .row >> nth=-1")
    assert desk.page.evaluate("document.documentElement.scrollWidth") == width


def test_a_long_tip_ends_within_the_window(desk):
    desk.search("7")
    desk.page.mouse.move(*desk.node_spot("space", desk.page.evaluate("explorer.selected")))
    desk.page.wait_for_selector("#tip:has-text('Click for the rest')")
    box = desk.page.locator("#tip").bounding_box()
    assert box["y"] >= 0 and box["y"] + box["height"] <= desk.page.viewport_size["height"]


def test_on_a_phone_what_was_found_is_on_the_screen(phone):
    phone.search("Jean Valjean")
    assert is_on_screen(phone.page, "#node-card")
    phone.search("7")  # a card that is taller than the screen
    assert is_on_screen(phone.page, "#node-card h2")
    phone.colour_by("department")
    phone.search("department 4")
    assert is_on_screen(phone.page, "#map") and is_on_screen(phone.page, "#picked")


def test_on_a_phone_one_finger_scrolls_and_two_move_the_plot(phone):
    view, box = phone.view("map"), phone.page.locator("#map").bounding_box()
    y = box["y"] + box["height"] / 2
    phone.swipe([(160, y), (120, y)], [(200, y), (240, y)])
    assert phone.view("map")["zoom"] == pytest.approx(3 * view["zoom"], rel=0.25)
    assert phone.page.evaluate("[scrollY, visualViewport.scale]") == [0, 1]
    view = phone.view("map")
    phone.swipe([(180, y), (180, y - 150)])
    assert phone.page.evaluate("scrollY") > 100
    assert phone.view("map") == view


def test_on_a_phone_a_tap_opens_a_block_or_a_node(phone):
    phone.page.touchscreen.tap(*phone.block_spot(3))
    phone.page.wait_for_selector("#block-card h2:text-is('Block 3')")
    phone.page.locator("#space").scroll_into_view_if_needed()
    phone.rest()
    node = phone.page.evaluate("explorer.members[3][0]")
    name = phone.page.evaluate(f"explorer.nodes.names[{node}]")
    phone.page.touchscreen.tap(*phone.node_spot("space", node))
    phone.page.wait_for_selector(f"#node-card h2:text-is('{name}')")
    assert is_on_screen(phone.page, "#node-card h2") and phone.page.is_hidden("#tip")
