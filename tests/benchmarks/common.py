"""What the benchmarks share. With TINY set, each runs on so little that it only shows it works."""

import importlib
import json
import os
import subprocess
import sys
import time

import joblib
import networkx as nx
import numpy as np
import pandas as pd

import nx_multires as nxm
from tests.cases import KARNATAKA, NETWORKS, ROOT


def sized(usual, tiny):
    return tiny if os.environ.get("TINY") else usual


# Every seventh village, fixed in advance.
TEN_VILLAGES = [2, 9, 16, 23, 30, 37, 44, 51, 58, 65]


def village(number=59):
    return nxm.read_karnataka(KARNATAKA, sized(number, 59 if number == 59 else 10))


def real_network(name):
    """A network of the NETWORKS folder, or "village N": simple, undirected and numbered."""
    name = sized(name, "dolphins")
    if name.startswith("village"):
        return nx.convert_node_labels_to_integers(village(int(name.split()[1])))
    nodes, edges = (pd.read_csv(NETWORKS / name / f"{part}.csv") for part in ("nodes", "edges"))
    graph = nx.Graph()
    graph.add_nodes_from((row.pop("node"), row) for row in nodes.to_dict("records"))
    graph.add_edges_from(
        (u, v) for u, v in zip(edges["source"], edges["target"], strict=True) if u != v
    )
    return nx.convert_node_labels_to_integers(graph)


def published_network(name):
    """With its direction, weights and repeated edges."""
    name = sized(name, "school" if name == "school" else "sampson")
    nodes, edges = (pd.read_csv(NETWORKS / name / f"{part}.csv") for part in ("nodes", "edges"))
    graph = (
        nx.MultiDiGraph()
        if name in ("sampson", "celegans", "eucore", "polblogs")
        else nx.MultiGraph()
    )
    graph.add_nodes_from((row.pop("node"), row) for row in nodes.to_dict("records"))
    graph.add_edges_from(
        (row.pop("source"), row.pop("target"), row) for row in edges.to_dict("records")
    )
    return graph


def real_names(besides=()):
    """Those on the command line, or all."""
    folders = sorted(path.name for path in NETWORKS.iterdir() if path.is_dir())
    named = [name for name in sys.argv[1:] if not name.startswith("--") and name not in besides]
    return named or sized(
        [*folders, *(f"village {number}" for number in TEN_VILLAGES)], ["dolphins"]
    )


def scheduled_households(graph):
    return np.array([caste.startswith("SCHEDULE") for _, caste in graph.nodes(data="caste")])


def timed(function, *arguments, **options):
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def best_times(functions, rounds=5):
    """Each function's shortest time, taking turns so that a noisy machine treats all alike."""
    times = [[timed(function)[0] for function in functions] for _ in range(sized(rounds, 1))]
    return [min(column) for column in zip(*times, strict=True)]


def in_new_process(module, function, *arguments, environment=None):
    if sized(False, True):
        return getattr(importlib.import_module(module), function)(*arguments)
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
    values = list(values)[: sized(None, 2)]
    return joblib.Parallel(sized(-1, 1))(joblib.delayed(function)(value) for value in values)


def count_argument(default):
    return int(sys.argv[1]) if len(sys.argv) > 1 else sized(default, 2)


def run_parts(parts):
    """Run the functions named on the command line, or all of them."""
    for name in [name for name in sys.argv[1:] if name in parts] or parts:
        print(f"== {name}", flush=True)
        parts[name]()


def chosen(names):
    """Those of these names that are on the command line, or all."""
    return [name for name in names if name in sys.argv[1:]] or list(names)[: sized(None, 1)]
