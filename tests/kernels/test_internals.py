"""What leans on numba's private parts works, or says what to install."""

import runpy
import tomllib
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from packaging.requirements import Requirement

from nx_multires._kernels import internals, lanes, pipelines
from tests.cases import ROOT

ADVICE = f"does not work with numba {numba.__version__} .* Install nx-multires again"


def test_a_numba_that_lacks_a_name_is_refused_with_advice(monkeypatch):
    monkeypatch.delattr("numba.core.codegen.JITCodeLibrary")
    with pytest.raises(ImportError, match=ADVICE):
        runpy.run_path(internals.__file__)


def test_a_numba_that_lacks_a_method_is_refused_with_advice():
    with pytest.raises(ImportError, match=ADVICE):
        internals.native_address(SimpleNamespace(), ())


def test_no_numba_is_admitted_beyond_the_one_that_was_tried():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    admitted = next(Requirement(line).specifier for line in listed if line.startswith("numba"))
    major, minor = pipelines._TRIED_RELEASE
    assert f"{major}.{minor}" in admitted and f"{major}.{minor + 1}" not in admitted


@pytest.mark.parametrize(
    ("access", "count"),
    [
        (lambda array, at: lanes.first(lanes.load(array, at)), lanes.WIDTH),
        (lambda array, at: lanes.first(lanes.load_one(array, at)), 1),
        (lambda array, at: lanes.first(lanes.store(array, at, lanes.repeat(1.0))), lanes.WIDTH),
    ],
    ids=["load", "load_one", "store"],
)
def test_vectors_are_checked_like_any_index(access, count, monkeypatch):
    monkeypatch.setattr(internals.config, "BOUNDSCHECK", 1)
    access, array = numba.njit(access), np.ones(60, np.float32)[10:50]
    assert access(array, 0) == access(array, len(array) - count) == 1
    for outside in (-1, len(array) - count + 1):
        with pytest.raises(IndexError):
            access(array, outside)
