"""Does the call with no options find communities that are known to be there?

Name the parts to run among model, generator and round_trips. By default all run. Other words name
the real networks of the round trips. `--quick` and FIRST_SEED are as in `whole_call`.

Leiden runs beside each fit, at its default resolution and at whichever agrees best with the truth.
A graph is *clear* if the latter reaches an adjusted Rand index of 0.7.
"""

import itertools
import sys

import numpy as np
import pandas as pd

import nx_multires as nxm
from nx_multires._network import read_network
from nx_multires._partition.communities import Clusterer
from nx_multires._posterior.checking.convergence import MU
from nx_multires._posterior.summarising.consensus import adjusted_rand
from tests.benchmarks.common import each, real_names, real_network, sized, timed
from tests.benchmarks.whole_call import FIRST_SEED, bare, errors
from tests.cases import sample_of

PARTS = "model", "generator", "round_trips"
CLEAR, RESOLUTIONS = 0.7, 2.0 ** np.arange(-4, 6.5, 0.5)
WIDE_MU = (2.0, 1.3), (2.5, 1.6), (3.0, 1.9), (3.5, 2.2)
# The sizes of the blocks, and a node's ties to other blocks.
LAYOUTS = {
    "10 of 200": ([200] * 10, 1.0),
    "6 of 100": ([100] * 6, 1.0),
    "3 of 150": ([150] * 3, 0.5),
    "unequal": ([320, 240, 180, 140, 100, 80, 60, 50, 40, 30], 1.0),
}
MIXING_AND_CLUSTERING = [
    (0.1, 0.15),
    (0.1, 0.45),
    (0.2, 0.15),
    (0.2, 0.3),
    (0.3, 0.1),
    (0.3, 0.25),
    (0.4, 0.08),
    (0.4, 0.2),
]


def wide_blocks(sizes, mu, outside, seed):
    rule = nxm.models.FixedBlocks(np.repeat(np.arange(len(sizes)), sizes).tolist())
    return nxm.LSSBM(rule, mu=mu, cov=0.02, tau=outside / sum(sizes)).sample(sum(sizes), seed=seed)


def recover(name, graph, seed):
    """Fit a graph whose nodes have a true "block". Isolates count in no figure."""
    seconds, fit = timed(bare, graph, seed)
    tied = np.array([degree > 0 for _, degree in graph.degree])
    truth = np.array([block for _, block in graph.nodes(data="block")])[tied]
    found = np.array([fit.membership[node] for node in graph])[tied]
    clusterer, rng = Clusterer(read_network(graph).ties), np.random.default_rng(seed)
    by_leiden = {
        resolution: adjusted_rand(truth, clusterer.leiden(rng, resolution)[tied])
        for resolution in RESOLUTIONS
    }
    row = {
        "blocks": len(set(truth)),
        "found": len(fit.communities) - bool(fit.set_aside),
        "ARI": adjusted_rand(truth, found),
        "Leiden": by_leiden[1.0],
        "best Leiden": max(by_leiden.values()),
        "seconds": seconds,
    }
    figures = (f"{key} {value:.3g}," for key, value in row.items())
    print(f"{name}:", *figures, "mu", fit.mu.round(2), flush=True)
    return row, fit


def report(rows):
    table = pd.DataFrame(rows)
    table["ratio"], table["lead"] = table.found / table.blocks, table.ARI - table.Leiden
    table["counted"] = abs(table.ratio - 1) <= 0.25
    figures = table.groupby((table["best Leiden"] >= CLEAR).rename("clear")).agg(
        graphs=("ARI", "size"),
        count_within_a_quarter=("counted", "sum"),
        median_count_ratio=("ratio", "median"),
        ARI=("ARI", "mean"),
        Leiden=("Leiden", "mean"),
        least_lead=("lead", "min"),
        seconds=("seconds", "mean"),
    )
    print(figures.round(3).to_string(), flush=True)


def recover_wide_blocks(case):
    seed, (mu, layout, share) = case
    sizes, outside = LAYOUTS[layout]
    graph = sample_of(wide_blocks(sizes, mu, outside, seed), sized(share, 10), seed)
    row, fit = recover(f"{layout}, mu {mu}, 1/{share}", graph, seed)
    estimates = errors(fit.diagnostics(), dict(zip(MU, mu, strict=True)))
    return row, [one | {"band": mu[1], "share": share} for one in estimates]


def model():
    cases = enumerate(itertools.product(WIDE_MU, LAYOUTS, (1, 2)), FIRST_SEED)
    rows, estimates = zip(*each(recover_wide_blocks, cases), strict=True)
    report(rows)
    table = pd.DataFrame(itertools.chain(*estimates))
    for by in ("band", "share"):
        print(table.pivot_table(["error", "covered"], by, "estimate").round(2).to_string())


def recover_generated(case):
    seed, options = case
    graph = nxm.benchmark_graph(**options | {"n": sized(options["n"], 300)}, seed=seed)
    return recover(", ".join(map(str, options.values())), sample_of(graph, 1, seed), seed)[0]


def generator():
    calls = [
        {"n": 2000, "degree": 12, "mixing": mixing, "clustering": clustering, "max_degree": top}
        for (mixing, clustering), top in itertools.product(MIXING_AND_CLUSTERING, (None, 60))
    ]
    calls.append({"n": 5000, "degree": 12, "mixing": 0.2, "clustering": 0.3, "max_degree": 100})
    report(each(recover_generated, enumerate(sized(calls, calls[:1]), FIRST_SEED)))


def round_trip(name):
    graph = real_network(name)
    drawn = bare(graph, FIRST_SEED).model().sample(len(graph), seed=FIRST_SEED)
    return recover(name, sample_of(drawn, 1, FIRST_SEED), FIRST_SEED + 1)[0]


def round_trips():
    report(each(round_trip, real_names(PARTS)))


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        globals()[part]()
