"""Direction, weights, two modes and covariates: cost, real networks, recovery and scale.

Name the parts to run among cost, real, recovery, silence, classes and scale. By default all run.
"""

import sys
import warnings
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special
from scipy.stats import spearmanr

from nx_multires._api.reading.network import read_observed
from nx_multires._inference.chain import chain_stream
from nx_multires._inference.packing import pack_network
from nx_multires._inference.sampler import advance
from nx_multires._inference.start import initial_state
from nx_multires._inference.trace import empty_trace
from nx_multires._network import classes as node_classes
from nx_multires._partition.given import largest_first
from tests.benchmarks.common import best_times, each, published_network, real_network, sized, timed
from tests.cases import (
    COVARIATES,
    EFFECTS,
    RECIPROCITY,
    adjusted_rand,
    detailed_graph,
    quiet_fit,
    with_silent_nodes,
)
from tests.inference.test_sparse_terms import roaming_sampler

SHORT = {"chains": 2, "draws": 500, "warmup": 300, "thin": 2, "n_jobs": 1}


def iterations(graph, labels, **options):
    """A function that runs 40 iterations of a bare call's chain."""
    network = read_observed(graph, **options)
    pairs, sampler = pack_network(network), roaming_sampler(network, labels, 60)
    rng = chain_stream(0)
    state = initial_state(rng, pairs, sampler, labels, sampler.n_blocks)
    trace = empty_trace(sampler.plan, 0, sampler.n_blocks, len(network))
    advance(rng, pairs, sampler.prior, state, sampler.schedule, trace, (0, 60))
    return lambda: advance(rng, pairs, sampler.prior, state, sampler.schedule, trace, (64, 104))


def cost():
    for name in sized(("village 59", "school", "eucore"), ["dolphins"]):
        graph, rng = real_network(name), np.random.default_rng(0)
        for node, attributes in graph.nodes(data=True):
            attributes.update(kind=int(rng.integers(4)), age=rng.random(), side=node % 2)
        nx.set_edge_attributes(graph, {edge: rng.lognormal() for edge in graph.edges}, "weight")
        arcs = nx.DiGraph(
            [
                arc
                for arc in graph.to_directed(as_view=True).edges
                if arc[0] < arc[1] or rng.random() < 0.5
            ]
        )
        directed, across = nx.create_empty_copy(graph).to_directed(), nx.create_empty_copy(graph)
        directed.add_edges_from(arcs.edges)
        across.add_edges_from((u, v) for u, v in graph.edges if (u + v) % 2)
        number = {
            node: k
            for k, block in enumerate(nx.community.louvain_communities(graph, seed=0))
            for node in block
        }
        labels = largest_first(np.array([number[node] for node in graph]))
        runs = {
            "plain": iterations(graph, labels),
            "direction": iterations(directed, labels),
            "weight": iterations(graph, labels, weight="weight"),
            "same": iterations(graph, labels, covariates={"kind": "same"}),
            "same and difference": iterations(
                graph, labels, covariates={"kind": "same", "age": "difference"}
            ),
            "halved": iterations(across, labels),
            "two modes": iterations(across, labels, bipartite="side"),
        }
        times = dict(zip(runs, best_times(runs.values(), 3), strict=True))
        ratios = {
            term: own / times["halved" if term == "two modes" else "plain"]
            for term, own in times.items()
        }
        shown = ", ".join(
            f"{term} {ratios[term]:.2f}x" for term in runs if term not in ("plain", "halved")
        )
        print(f"{name}: plain {25 * times['plain']:.2f} ms; {shown}", flush=True)


def real():
    monks = published_network("sampson")
    fit, factions = quiet_fit(monks, 3), nx.get_node_attributes(monks, "group")
    numbers = {node: sorted(set(factions.values())).index(own) for node, own in factions.items()}
    print(f"sampson, K = 3: adjusted Rand index {adjusted_rand(fit.membership, numbers):.2f}")
    for name in sized(("celegans", "eucore", "polblogs"), ["sampson"]):
        seconds, fit = timed(quiet_fit, published_network(name))
        simulated = [fit.simulate(seed) for seed in range(10)]
        print(
            f"{name}: reciprocity {nx.reciprocity(fit.observed_graph()):.3f}, simulated "
            f"{np.mean(list(map(nx.reciprocity, simulated))):.3f}; edges "
            f"{np.mean([own.size() for own in simulated]) / fit.observed_graph().size():.2f} of "
            "the data's; "
            f"{len(fit.beta)} blocks, {seconds:.0f} s, reproducible {fit.reproducible}",
            flush=True,
        )
    school = nx.Graph(published_network("school"))
    pairs = list(nx.complete_graph(school).edges)
    hidden = [
        pairs[index]
        for index in np.random.default_rng(0).permutation(len(pairs))[: len(pairs) // 10]
    ]
    tied = [pair for pair in hidden if school.has_edge(*pair)]
    seconds, fit = timed(quiet_fit, school, weight="weight", missing=hidden)
    found = spearmanr(fit.predict_weight(tied), [school.edges[pair]["weight"] for pair in tied])[0]
    print(
        f"school: Spearman {found:.3f} on {len(tied)} hidden ties; {len(fit.beta)} blocks, "
        f"{seconds:.0f} s"
    )


def covered(seed):
    graph = detailed_graph([40] * 3, seed)
    table = quiet_fit(
        graph,
        3,
        weight="weight",
        covariates=COVARIATES,
        chains=2,
        draws=300,
        warmup=200,
        thin=1,
        n_jobs=1,
        seed=seed,
    ).effects
    truth = [*EFFECTS.values(), RECIPROCITY]
    return table["mean"] - truth, (table["hdi_low"] < truth) & (truth < table["hdi_high"])


def recovery(count=60):
    errors, hits = (np.mean(own, axis=0) for own in zip(*each(covered, range(count)), strict=True))
    print(
        f"{[*EFFECTS, 'reciprocity']} on {count} graphs: bias {errors.round(3)}, coverage "
        f"{hits.round(2)}"
    )


def covered_with_silence(case):
    density, seed = case
    graph, missing = with_silent_nodes(density, seed)
    nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "x")
    covariates = {"x": ["same", "sender", "receiver"]}
    fit = quiet_fit(graph, 1, missing=missing, covariates=covariates, seed=seed, **SHORT)
    table = fit.effects
    return ((table["hdi_low"] < 0) & (table["hdi_high"] > 0)).to_dict()


def silence(count=40):
    """A third of the nodes do not answer. Edges are independent, so every effect is 0."""
    for density in (0.05, 0.3):
        cases = [(density, seed) for seed in range(count)]
        print(density, pd.DataFrame(each(covered_with_silence, cases)).mean().to_dict())


def classes():
    """A difference between blocks, with a class for each node's value and with the fewest."""
    rng, block = np.random.default_rng(0), np.arange(240) // 40
    x = rng.normal(size=240)
    log_odds = np.where(block[:, None] == block, -0.5, -3) - 0.8 * abs(x[:, None] - x)
    graph = nx.from_numpy_array(np.triu(rng.random((240, 240)) < special.expit(log_odds), 1))
    nx.set_node_attributes(graph, dict(enumerate(x)), "x")
    options = {"partition": dict(enumerate(block)), "covariates": {"x": "difference"}}
    for most in (256, 32):
        with mock.patch.object(node_classes, "_MOST", most):
            print(most, quiet_fit(graph, **options).effects.round(4).to_dict("index"))


def scale():
    graph = detailed_graph([50] * sized(2000, 3), 0, tau=2e-5)
    covariates = {"kind": "same", "age": "difference"}
    seconds, fit = timed(quiet_fit, graph, weight="weight", covariates=covariates)
    print(f"{graph} in {seconds:.0f} s, truth {EFFECTS}, reciprocity {RECIPROCITY}\n{fit}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("cost", "real", "recovery", "silence", "classes", "scale"):
        globals()[part]()
