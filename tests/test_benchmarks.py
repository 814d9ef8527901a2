"""The benchmarks still fit the code that they measure. Their runs are too long for a test."""

import importlib
import re

import pytest

from tests.benchmarks.mutations import MUTANTS
from tests.cases import ROOT

FOLDER = ROOT / "tests" / "benchmarks"
# graph-tool exists only in Debian's own Python.
NAMES = sorted({path.stem for path in FOLDER.glob("[a-z]*.py")} - {"graph_tool_peer"})


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_finds_what_it_imports_and_patches(name):
    module = importlib.import_module(f"tests.benchmarks.{name}")
    patched = re.findall(r'patch\.object\((\w+), "(\w+)"', (FOLDER / f"{name}.py").read_text())
    assert [pair for pair in patched if not hasattr(getattr(module, pair[0]), pair[1])] == []


def test_each_mutation_finds_its_term():
    engine = ROOT / "nx_multires" / "_inference"
    lost = [
        (file, pattern)
        for file, pattern, *_ in MUTANTS
        if not re.search(pattern, (engine / f"{file}.py").read_text())
    ]
    assert lost == []
