"""Compiling in child processes, and Ctrl-C meanwhile."""

import os
import subprocess
import sys

import pytest

from tests.cases import ROOT

pytestmark = pytest.mark.statistical

KERNEL = """
from typing import NamedTuple
import numpy as np
from nx_multires._kernels.parts import assembled, part
from nx_multires._kernels.records import address_of
from nx_multires._kernels.variates import normal_above

class Total(NamedTuple):
    value: np.ndarray

@part
def add(rng, total, amount):
    total.value[0] += amount

@part
def triple(rng, total):
    total.value[0] *= 3

@assembled(add, triple)
def whole(rng: np.random.Generator, total):
    place = address_of(total)
    add(rng, place, 4)
    triple(rng, place)

def draw(rng, bound):
    return normal_above(rng, bound)

def run(kind=float):
    whole(np.random.default_rng(0), total := Total(np.ones(1, kind)))
    return int(total.value[0])
"""
PRELUDE = """
import signal, subprocess, sys, kernel
from nx_multires._kernels import parts
signal.signal(signal.SIGINT, signal.default_int_handler)
children, start = [], subprocess.Popen
subprocess.Popen = lambda *a, **k: children.append(start(*a, **k)) or children[-1]
here, compile_ = [], kernel.whole.__wrapped__._compiler.__class__.compile
kernel.whole.__wrapped__._compiler.__class__.compile = lambda *a: here.append(1) or compile_(*a)
"""


@pytest.fixture
def python(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}

    def run(code):
        command = [sys.executable, "-c", PRELUDE + code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout.split()

    return run


def test_children_compile_once_for_each_set_of_types(python):
    code = (
        "with parts.compiling_in(2): print(kernel.run(), kernel.run(int), len(children), len(here))"
    )
    assert python(code) == ["15", "15", "4", "0"]
    assert python(code) == ["15", "15", "0", "0"]


@pytest.mark.parametrize(
    "trouble", ["parts._CHILD = 'raise SystemExit(1)'", "sys.executable = '/absent/python'"]
)
def test_this_process_does_what_they_fail_to(python, trouble):
    assert python(f"{trouble}; print(kernel.run(), bool(here))") == ["15", "True"]


def test_ctrl_c_ends_the_children_and_the_next_call_works(python):
    code = """
usual, parts._CHILD = parts._CHILD, (
    "import os, signal, sys, time; sys.stdin.buffer.read(); "
    "os.kill(os.getppid(), signal.SIGINT); time.sleep(600)"
)
try:
    kernel.run()
except KeyboardInterrupt:
    parts._CHILD = usual
    print(children[0].poll() is not None, kernel.run())
"""
    assert python(code) == ["True", "15"]


def test_a_callee_serves_numbas_own_pipeline_after_ours(python):
    code = """
import numba, numpy as np
from nx_multires._kernels.jit import compiled
ours, theirs = compiled(kernel.draw), numba.njit(kernel.draw)
print(ours(np.random.default_rng(0), 2.0) == theirs(np.random.default_rng(0), 2.0))
"""
    assert python(code) == ["True"]


def test_ctrl_c_waits_for_a_compile_in_this_process(python):
    code = """
import numpy as np
from nx_multires._kernels.compiler import before_compiling
from nx_multires._kernels.ties import draw_rectangle_ties as draw
arguments = np.random.default_rng(0), np.zeros((0, 4), np.int64), np.zeros(0)
try:
    with before_compiling(lambda _: signal.raise_signal(signal.SIGINT)):
        draw(*arguments)
except KeyboardInterrupt:
    print(len(draw.__wrapped__.signatures), len(draw(*arguments)))
"""
    assert python(code) == ["1", "0"]
