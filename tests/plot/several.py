"""Tiny fits of several relations and of several waves, with awkward names."""

from functools import cache

import networkx as nx
import numpy as np

import nx_multires as nxm
from tests.cases import quiet_relations, quiet_waves

RARE, USUAL, RANDOM = "<img src=x onerror=alert(1)>", "pay_$_in_$", "at random " * 20
WAVES = "$_a_$", "a long name for the wave of 2021", "a long name for the wave of 2022"


@cache
def relations():
    """Graphs and their fit. They are not listed from the commonest, and one ignores the blocks."""
    usual = nx.Graph(nxm.generate_lssbm([15] * 3, beta=3, sigma=1, tau=0.01, seed=1).edges)
    rare = nx.Graph(nx.restricted_view(usual, [], list(usual.edges)[30:]))
    graphs = {RARE: rare, USUAL: usual, RANDOM: nx.gnm_random_graph(45, 50, seed=1)}
    return graphs, quiet_relations(graphs, seed=1, n_jobs=1)


@cache
def three_waves():
    """One group is there only at first and another only at last. Node 0 moves, and 1 misses one."""
    groups = [range(18), range(18, 34), range(34, 48), range(48, 60)]
    rng, graphs = np.random.default_rng(0), {}
    places = rng.normal(size=(60, 2))
    for wave, present in enumerate([(0, 1, 2), (0, 1), (0, 1, 3)]):
        group_of = {node: group for group in present for node in groups[group]} | {0: min(wave, 1)}
        graph = nx.empty_graph(node for node in group_of if (node, wave) != (1, 1))
        for u, v in list(nx.non_edges(graph)):
            close = np.linalg.norm(places[u] - places[v]) < 2
            if rng.random() < (0.1 + 0.85 * close if group_of[u] == group_of[v] else 0.02):
                graph.add_edge(u, v)
        graphs[WAVES[wave]] = graph
    usual_run = dict.fromkeys(
        ["chains", "draws", "warmup"]
    )  # two short chains often misplace a node
    return quiet_waves(graphs, seed=1, n_jobs=1, **usual_run)
