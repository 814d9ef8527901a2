"""Every benchmark runs to its end on a tiny input, with tiny fits."""

import re
import runpy
import sys
import warnings

import pytest

from nx_multires._fitting.request import Run
from nx_multires._inference.effort import EFFORTS
from nx_multires._inference.plan import Lengths
from tests.benchmarks import release
from tests.benchmarks.mutations import MUTANTS
from tests.cases import NETWORKS, ROOT

# graph-tool exists only in Debian's own Python. The other two have tests of their own below.
NAMES = {path.stem for path in (ROOT / "tests" / "benchmarks").glob("[a-z]*.py")}
NAMES -= {"common", "graph_tool_peer", "mutations", "release"}
ARGUMENTS = {
    "generating": ["grid refusals alike"],  # the other parts need NetworKit
    "link_prediction": ["1 --ours"],
    "mixing": ["--haste --efficiency"],
    "mu_by_size": ["--figure mu.png", "--coverage", "--concentration", "--small"],
    "real_networks": ["--ours"],
    "simulation_study": ["2 --figure study.png"],
    "whole_network": ["", "--blocks --same-scale"],
}
COMMANDS = [f"{name} {own}".strip() for name in sorted(NAMES) for own in ARGUMENTS.get(name, [""])]


@pytest.fixture
def tiny(monkeypatch, tmp_path):
    if not NETWORKS.is_dir():
        pytest.skip("The real networks are absent. Set NETWORKS to their folder to run this.")
    monkeypatch.setenv("TINY", "1")
    monkeypatch.setattr(sys, "argv", ["benchmark"])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Run, "lengths", lambda *_: Lengths(draws=8, warmup=8, thin=1))
    for name, effort in list(EFFORTS.items()):
        least = effort._replace(scoring=0.01, length=0.05, more_doublings=None)
        monkeypatch.setitem(EFFORTS, name, least)
    with warnings.catch_warnings(action="ignore"):
        yield


@pytest.mark.statistical
@pytest.mark.parametrize("command", COMMANDS)
def test_a_benchmark_runs_and_prints_figures(command, tiny, monkeypatch, capsys):
    name, *arguments = command.split()
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    try:
        runpy.run_module(f"tests.benchmarks.{name}", run_name="__main__")
    except SystemExit as end:
        assert not end.code
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.statistical
def test_the_comparison_with_a_release_runs_against_this_tree(tiny, capsys):
    release.calls(ROOT, ROOT)
    release.growth(ROOT, ROOT, sizes=(50, 100))
    printed = capsys.readouterr().out
    assert "dolphins" in printed and "generating (50, 100)" in printed


def test_each_mutation_finds_its_term():
    engine = ROOT / "nx_multires" / "_inference"
    lost = [
        (file, pattern)
        for file, pattern, *_ in MUTANTS
        if not re.search(pattern, (engine / f"{file}.py").read_text())
    ]
    assert lost == []
