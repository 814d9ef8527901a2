"""One display for a whole call."""

import time

import networkx as nx
import pytest

import nx_multires as nxm
from nx_multires._support import progress
from nx_multires._support.progress import Display, showing, stage
from tests.cases import quick_fit, quiet_fit, quiet_joint, three_blocks

CALLS = {
    "bare": lambda: quiet_fit(nx.karate_club_graph(), progress=True),
    "joint": lambda: quiet_joint([three_blocks()] * 2, effort="quick", progress=True),
    "number of blocks": lambda: nxm.select_n_blocks(three_blocks(), repeats=2, seed=0),
    "evaluation": lambda: nxm.evaluate_models(three_blocks(), {"a": {}}, effort="quick", seed=0),
    "projectivity": lambda: nxm.check_projectivity(nxm.LSSBM(), 5, 8, seed=0, samples=20),
    "exchangeability": lambda: nxm.check_exchangeability(nxm.LSSBM(), 8, seed=0, samples=20),
    "goodness of fit": lambda: nxm.goodness_of_fit(quick_fit(three_blocks()), simulations=5),
}


@pytest.mark.parametrize("call", CALLS)
def test_a_call_has_one_display_that_only_moves_on(call, monkeypatch):
    seen, advance = [], Display.advance

    def watched(display, *arguments):
        with display._lock:
            advance(display, *arguments)
            seen.append((display, display.position, display.title))

    monkeypatch.setattr(Display, "advance", watched)
    CALLS[call]()
    displays, positions, titles = zip(*seen, strict=True)
    assert len(set(displays)) == 1
    assert list(positions) == sorted(positions) and 0.5 < positions[-1] <= 1
    assert len(set(positions)) > 5 or call == "evaluation"  # which moves once for each fit
    if call == "bare":
        assert {"Choosing blocks", "Sampling 20 chains", "Summarising"} <= set(titles)


def test_it_shows_while_nothing_reports(capfd):
    with showing(True), stage("Reading the graph", 0.1):
        for _ in range(600):
            time.sleep(0.05)
            if "Reading the graph:   0%" in capfd.readouterr().err:
                return
    pytest.fail("The display stayed silent.")


def test_the_estimate_follows_the_latest_pace_and_leaves_out_waits(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(progress.time, "perf_counter", lambda: now[0])
    with showing(True):
        display = progress._PORTION.get().display
        with stage("First", 0.2):
            now[0] += 2
        with stage("Compiling", 0.0):
            now[0] += 100
            assert display.seconds_left() is None
        assert display.seconds_left() == pytest.approx(8)
        with stage("Second", 0.5, own_pace=True):
            now[0] += 30
        assert display.seconds_left() == pytest.approx(30)
