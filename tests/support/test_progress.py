"""One display for a whole call."""

import io
import runpy
import sys
import threading
import time
from types import SimpleNamespace

import networkx as nx
import pytest

import nx_multires as nxm
from nx_multires._support import progress
from nx_multires._support.progress import Display, showing, stage
from tests.cases import ROOT, quick_fit, quiet_fit, quiet_joint, three_blocks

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


@pytest.fixture
def written_to(monkeypatch):
    """Gives what a stream receives when the display is drawn at these (second, title) moments."""
    now = [0.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(Display, "_keep_drawing", lambda _: None)

    def run(stream, moments):
        monkeypatch.setattr(sys, "stderr", stream)
        display = Display()
        for now[0], display.title in moments:
            display.position = now[0] / moments[-1][0]
            display.draw()
        display.close()
        return stream.getvalue()

    return run


def test_a_log_gets_a_few_plain_lines_in_an_hour(written_to):
    moments = [(1, "Reading")] + [(second, "Sampling") for second in range(2, 3601)]
    text = written_to(io.StringIO(), moments)
    lines = text.splitlines()
    assert "\r" not in text and len(lines) == 13
    assert lines[:2] == ["Reading:   0% 0:01", "Sampling:   0% 0:02"]
    assert lines[-1] == "Sampling:  88% 52:48, about 7:12 left"


def test_stages_that_take_turns_do_not_fill_a_log(written_to):
    moments = [(tick / 10, ["Sampling", "Checking"][tick % 2]) for tick in range(1, 100)]
    assert written_to(io.StringIO(), moments).count("\n") == 2


@pytest.mark.parametrize("place", ["terminal", "notebook"])
def test_a_terminal_or_a_notebook_gets_every_update(place, written_to, monkeypatch):
    progress._tqdm()  # which must not see the stand-in for IPython
    stream = io.StringIO()
    if place == "terminal":
        stream.isatty = lambda: True
    else:
        shell = SimpleNamespace(kernel=object())
        monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    text = written_to(stream, [(second, "Sampling") for second in range(1, 51)])
    assert text.count("\rSampling") >= 50 and "\n" not in text


def test_the_manuals_build_puts_the_display_off(monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", 0)  # and restores the usual one later
    runpy.run_path(ROOT / "docs" / "conf.py")
    assert progress._SECONDS_BEFORE_BAR == threading.TIMEOUT_MAX
