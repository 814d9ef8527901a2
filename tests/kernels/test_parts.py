"""Compiling in child processes, and Ctrl-C meanwhile."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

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
    if total.value[0] < 0:
        raise ValueError("negative")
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
SEARCH_PATH = f"import sys; sys.path[:0] = '.', {str(ROOT)!r}"  # -I ignores PYTHONPATH
PRELUDE = """
import signal, subprocess, sys, kernel
import numpy.testing  # NumPy 2.0 starts a process here, which is no child of ours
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
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(code, *options, **variables):
        command = [sys.executable, *options, "-c", SEARCH_PATH + PRELUDE + code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True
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


def test_of_processes_that_start_together_only_one_compiles(python):
    code = """
import os, pathlib, time
pathlib.Path(f"{os.getpid()}.ready").touch()
while len(list(pathlib.Path().glob("*.ready"))) < 3:
    time.sleep(0.01)
print(kernel.run(), len(children), len(here))
"""
    with ThreadPoolExecutor(3) as pool:
        found = sorted(pool.map(python, [code] * 3))
    assert found == [["15", "0", "0"], ["15", "0", "0"], ["15", "1", "0"]]


def test_the_lock_of_a_killed_process_is_free(python):
    code = """
import os
from nx_multires._kernels import locks
locks._LONGEST_WAIT_SECONDS = -1  # for ever
parts._compile_in_children = lambda *_: print("locked", flush=True) or os._exit(0)
kernel.run()
"""
    assert python(code) == python(code) == ["locked"]


def test_children_keep_the_interpreters_options(python):
    code = """
parts._CHILD = (
    "import sys; open('flags', 'w').write(f'{sys.flags.isolated} {sys.flags.optimize}'); "
    + parts._CHILD
)
print(kernel.run(), len(here), open("flags").read())
"""
    assert python(code, "-I", "-O") == ["15", "0", "1", "1"]


def test_no_living_child_is_awaited_in_a_way_that_windows_cannot_interrupt(python):
    code = """
ended, wait = [], start.wait
start.wait = lambda child: ended.append(child.poll() is not None) or wait(child)
print(kernel.run(), *set(ended))
"""
    assert python(code) == ["15", "True"]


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


def test_an_exception_in_a_part_ends_the_call_and_reaches_python(python):
    code = """
import numpy as np
try:
    kernel.whole(np.random.default_rng(0), total := kernel.Total(np.full(1, -1.0)))
except ValueError as error:
    print(error, total.value[0], kernel.run())
"""
    assert python(code) == ["negative", "-1.0", "15"]


def test_a_run_that_checks_bounds_fails_and_shares_no_code_with_others(python):
    code = """
import numpy as np
try:
    kernel.whole(np.random.default_rng(0), kernel.Total(np.ones(2)[:0]))
    print("unnoticed")
except IndexError:
    print("caught")
"""
    found = [python(code, NUMBA_BOUNDSCHECK=setting) for setting in "010"]
    assert found == [["unnoticed"], ["caught"], ["unnoticed"]]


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
from numba.core import event
from nx_multires._kernels.compiler import _OnCompile
from nx_multires._kernels.ties import draw_rectangle_ties as draw
arguments = np.random.default_rng(0), np.zeros((0, 4), np.int64), np.zeros(0)
try:
    interrupt = _OnCompile(lambda _: signal.raise_signal(signal.SIGINT))
    with event.install_listener("numba:run_pass", interrupt):
        draw(*arguments)
except KeyboardInterrupt:
    print(len(draw.__wrapped__.signatures), len(draw(*arguments)))
"""
    assert python(code) == ["1", "0"]
