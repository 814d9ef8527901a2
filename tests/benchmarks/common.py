import json
import subprocess
import sys
import time

import joblib
import numpy as np

import nx_multires as nxm
from tests.cases import KARNATAKA, ROOT

# Every seventh village, fixed in advance.
TEN_VILLAGES = [2, 9, 16, 23, 30, 37, 44, 51, 58, 65]


def village(number=59):
    return nxm.read_karnataka(KARNATAKA, number)


def scheduled_households(graph):
    return np.array([caste.startswith("SCHEDULE") for _, caste in graph.nodes(data="caste")])


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def best_times(functions, rounds=5):
    """Each function's shortest time, taking turns so that a noisy machine treats all alike."""
    times = [[timed(function)[0] for function in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def in_new_process(module, function, *arguments, environment=None):
    code = f"import json, {module} as m; print(json.dumps(m.{function}(*{arguments!r})))"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=environment, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout)


def memory_mb(field):
    """VmRSS (now) or VmHWM (peak) of this process, on Linux."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field)) / 1000


def each(function, values):
    return joblib.Parallel(-1)(joblib.delayed(function)(value) for value in values)


def count_argument(default):
    return int(sys.argv[1]) if len(sys.argv) > 1 else default
