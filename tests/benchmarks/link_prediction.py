"""Average precision on held-out pairs against peers. The argument multiplies the splits.

It needs Debian's python3-graph-tool, unless `--ours` follows.
"""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import nx_multires as nxm
from tests.benchmarks.common import TEN_VILLAGES, count_argument, each, village


def katz(graph, pairs, share):
    """With damping at this share of the largest that converges."""
    matrix = nx.to_numpy_array(graph, range(len(graph)), weight=None)
    walks = np.linalg.inv(np.eye(len(graph)) - share * matrix / np.linalg.eigvalsh(matrix)[-1])
    return walks[tuple(np.transpose(pairs))]


def graph_tool(graph, pairs):
    command = [
        os.environ.get("GRAPH_TOOL_PYTHON", "/usr/bin/python3"),
        Path(__file__).with_name("graph_tool_peer.py"),
    ]
    problem = json.dumps([len(graph), list(graph.edges), pairs])
    return json.loads(
        subprocess.run(command, input=problem, stdout=subprocess.PIPE, text=True, check=True).stdout
    )


OURS = {
    "LS-SBM": {},
    "with sociality": {"sociality": True},
    "one space, sociality": {"sociality": True, "n_blocks": 1, "dim": 3},
}
INDICES = {"resource allocation": nx.resource_allocation_index, "Adamic-Adar": nx.adamic_adar_index}
INDICES |= {f"Katz {share}": partial(katz, share=share) for share in (0.1, 0.5, 0.9)}
PEERS = {} if "--ours" in sys.argv else {"graph-tool": graph_tool}
# Each graph with its number of blocks and of splits. Small graphs hide few ties, so they get more.
GRAPHS = {f"village {number}": (partial(village, number), 6, 1) for number in TEN_VILLAGES}
GRAPHS |= {
    "Les Miserables": (nx.les_miserables_graph, 6, 3),
    "karate club": (nx.karate_club_graph, 2, 5),
}


def precision(name, repeats):
    build, n_blocks, splits = GRAPHS[name]
    graph = nx.convert_node_labels_to_integers(build())
    candidates = OURS | INDICES | PEERS
    run = {"draws": 250, "warmup": 250, "thin": 3, "n_jobs": 1, "progress": False}
    table = nxm.evaluate_models(
        graph, candidates, n_blocks=n_blocks, repeats=splits * repeats, seed=0, **run
    )
    return table["average_precision"].xs("all", level="pairs")


if __name__ == "__main__":
    rows = each(partial(precision, repeats=count_argument(1)), GRAPHS)
    table = pd.DataFrame(rows, list(GRAPHS)[: len(rows)])
    table.loc["ten villages"] = table.iloc[:10].mean()
    print(table.round(3).to_string())
    for name in OURS:
        ratios = {"best index": table[name] / table[list(INDICES)].max(axis=1)}
        ratios |= {peer: table[name] / table[peer] for peer in PEERS}
        print(name, pd.DataFrame(ratios).round(2).T.to_string(), sep="\n")
