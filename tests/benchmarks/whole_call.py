"""Is the whole call projective and steady? The guard for every shortcut around the sampler.

Name the parts to run among recovery, memberships, effects, joint, steadiness, claims, halves and
small. By default all run. Other words name the real networks. `--quick` gives each fit four chains
of the usual length, its short chains and no companions. That adds Monte Carlo error, and no bias.
"""

import itertools
import os
import random
import sys
import warnings
from collections import Counter, namedtuple
from unittest import mock

import igraph
import joblib
import networkx as nx
import numpy as np
import pandas as pd
from scipy import special

import nx_multires as nxm
from nx_multires._network import read_network
from nx_multires._partition.communities import leiden
from nx_multires._posterior.checking.convergence import MU
from nx_multires._posterior.checking.problems import Check
from nx_multires._selection.presets import DefaultPreset
from tests.benchmarks.common import each, real_names, real_network, sized, timed
from tests.cases import (
    COVARIATES,
    EFFECTS,
    RECIPROCITY,
    adjusted_rand,
    detailed_graph,
    monks,
    quiet_fit,
    sample_of,
)

PARTS = "recovery", "memberships", "effects", "joint", "steadiness", "claims", "halves", "small"
SHARES = 1, 2, 4, 6  # one node in so many is sampled
# The size of a block, mu, a node's ties to other blocks, and the sd of sociality.
POPULATIONS = list(itertools.product((60, 120), ((1.2, 1.0), (2.0, 0.6)), (1.5, 4), (0, 0.5)))
QUICK, FIRST_SEED = "--quick" in sys.argv, int(os.environ.get("FIRST_SEED", 100))
Run = namedtuple("Run", "figures membership by_leiden by_ecg firm communities")


def bare(graph, seed, quick=QUICK, **options):
    """On one core, since the benchmark runs its graphs side by side."""
    warnings.simplefilter("ignore")
    if not quick:
        return quiet_fit(graph, seed=seed, n_jobs=1, **options)

    def four_chains(*arguments):
        size = usual(*arguments)
        return size._replace(chains=4, doublings=0, companions=0)

    usual = DefaultPreset.usual_size
    with mock.patch.object(DefaultPreset, "usual_size", four_chains):
        return quiet_fit(graph, seed=seed, n_jobs=1, **options)


def population(size, mu, outside, sociality, seed, count=30):
    n, models = size * sized(count, 4), nxm.models
    parts = (
        models.BoundedBlocks(size),
        models.LatentSpace(mu, 0.02),
        models.BetweenBlocks(outside / n),
    )
    return nxm.MultiresolutionModel(*parts, sociality=sociality).sample(n, seed=seed)


def errors(table, truth):
    """A row for each estimate."""
    return [
        {
            "estimate": name,
            "error": table.at[name, "mean"] - value,
            "covered": table.at[name, "hdi_low"] < value < table.at[name, "hdi_high"],
        }
        for name, value in truth.items()
    ]


def summarise(rows):
    table = pd.DataFrame([row for some in rows for row in some])
    figures = table.groupby(["estimate", "share"]).agg(
        fits=("error", "size"),
        error=("error", "mean"),
        se=("error", "sem"),
        covered=("covered", "mean"),
    )
    print(
        figures.round(3).to_string(), table.groupby("estimate")["covered"].mean().round(3), sep="\n"
    )


def recover(case):
    seed, (kind, share) = case
    graph = sample_of(population(*kind, seed), share, seed)
    seconds, fit = timed(bare, graph, seed)
    count = len(fit.communities) - bool(fit.set_aside)
    print(
        f"{kind}, 1/{share}: {count} communities, mu {fit.mu.round(2)}, {seconds:.0f} s",
        flush=True,
    )
    return [
        row | {"share": share}
        for row in errors(fit.diagnostics(), dict(zip(MU, kind[1], strict=True)))
    ]


def recovery():
    summarise(each(recover, enumerate(itertools.product(POPULATIONS, SHARES), FIRST_SEED)))


def placed_rightly(case):
    """Each tied node's stated probability, and whether most of its community share its block."""
    seed, (count, share, kind) = case
    graph = sample_of(population(*kind, seed, count), share, seed)
    nodes = bare(graph, seed).node_summary()
    nodes["true"] = [graph.nodes[node]["block"] for node in nodes.index]
    nodes = nodes[nodes["ties"] > 0]
    commonest = nodes.groupby("block")["true"].transform(lambda own: own.mode()[0])
    return pd.DataFrame({"stated": nodes["block_probability"], "right": nodes["true"] == commonest})


def memberships():
    """Are membership probabilities as often right as they say? Few blocks, and many."""
    kinds = [kind for kind in POPULATIONS if kind[0] == 60 and kind[2] == 4]
    for count, share in (5, 1), (30, 2):
        cases = [(count, share, kind) for kind in kinds * 2]
        nodes = pd.concat(each(placed_rightly, enumerate(cases, FIRST_SEED)))
        bands = nodes.groupby(pd.cut(nodes["stated"], [0, 0.5, 0.7, 0.9, 1]), observed=True)
        print(
            f"{count} blocks",
            bands.mean().assign(nodes=bands.size()).round(3),
            sep="\n",
            flush=True,
        )


def recover_effects(case):
    seed, share = case
    graph = sample_of(detailed_graph([60] * sized(8, 2), seed, tau=0.003), share, seed)
    fit = bare(graph, seed, covariates=COVARIATES)
    truth = EFFECTS | {"reciprocity": RECIPROCITY}
    rows = errors(fit.effects, truth)
    return [row | {"share": share, "error": row["error"] / truth[row["estimate"]]} for row in rows]


def recover_sum(seed):
    """So sparse that most nodes with x = 1 are isolates."""
    x, luck = np.arange(140) % 2, np.random.default_rng(seed).random((140, 140))
    graph = nx.from_numpy_array(np.triu(luck < special.expit(-3 - 1.5 * (x[:, None] + x)), 1))
    nx.set_node_attributes(graph, dict(enumerate(x.tolist())), "x")
    return [
        errors(bare(graph, seed, covariates={"x": "sum"}).effects, {"x": -1.5})[0] | {"share": 1}
    ]


def effects():
    print("Errors as a share of the true effect:")
    summarise(each(recover_effects, enumerate(SHARES * 6, FIRST_SEED)))
    summarise(each(recover_sum, range(FIRST_SEED, FIRST_SEED + 10)))


def whole_against_quarter(case):
    seed, kind = case
    warnings.simplefilter("ignore")
    graph, options = population(*kind, seed, count=20), {"chains": 2} if QUICK else {}
    graphs = {"whole": graph, "quarter": sample_of(graph, 4, seed)}
    fit = nxm.joint_fit(graphs, seed=seed, n_jobs=1, progress=False, **options)
    table = fit.compare("quarter", "whole").rename(columns={"difference": "mean"})
    print(kind, fit.summary()["blocks"].tolist(), table["mean"].round(2).tolist(), flush=True)
    return [row | {"share": 4} for row in errors(table, dict.fromkeys([*MU, "density"], 0))]


def joint():
    summarise(each(whole_against_quarter, enumerate(POPULATIONS, FIRST_SEED)))


def shuffled(graph, seed):
    """In another order, and with one tie fewer."""
    graph = sample_of(graph, 1, seed)
    graph.remove_edge(*list(graph.edges)[np.random.default_rng(seed).integers(graph.size())])
    return graph


def ecg(graph, seed):
    """The labels of ensemble clustering for graphs, from the package partition-igraph."""
    import partition_igraph  # noqa: F401 (it adds the method to igraph)

    igraph.set_random_number_generator(random.Random(seed))
    np.random.seed(seed)  # noqa: NPY002 (the package draws from the global stream)
    numbered = nx.convert_node_labels_to_integers(graph)
    labels = igraph.Graph(len(graph), list(numbered.edges)).community_ecg().membership
    igraph.set_random_number_generator(random)
    return labels


def fit_shuffled(case):
    name, seed = case
    graph = shuffled(real_network(name), seed)
    seconds, fit = timed(bare, graph, seed, quick=False)
    by_leiden = leiden(np.random.default_rng(seed), read_network(graph).ties)
    firm = [fit.communities[k] for k in np.flatnonzero(fit.summary()["firm"])]
    figures = {
        "name": name,
        "nodes": len(graph),
        "blocks": len(fit.communities) - bool(fit.set_aside),
        "in firm": sum(map(len, firm)) / (len(graph) - len(fit.set_aside)),
        **fit.checks["reproducible"].to_dict(),
        "no warning": fit.reproducible,
        "seconds": seconds,
        "failed": [f"{one.check} {one.value:.2f}" for one in fit._notes.unreproducible],
    }
    peers = (dict(zip(graph, labels, strict=True)) for labels in (by_leiden, ecg(graph, seed)))
    return Run(figures, fit.membership, *peers, firm, fit.communities)


def recurring(first, second):
    """How many of the first run's firm communities the second has too."""
    return sum(
        max(len(firm & other) / len(firm | other) for other in second.communities) >= 0.8
        for firm in first.firm
    )


def steadiness():
    """Two runs of each network, which share no seed and no order of the nodes."""
    names, rows = real_names(PARTS), []
    cases = itertools.product(names, (FIRST_SEED, FIRST_SEED + 1))
    runs = joblib.Parallel(sized(-1, 1), return_as="generator")(
        map(joblib.delayed(fit_shuffled), cases)
    )
    for first, second in zip(runs, runs, strict=True):
        pair = {
            "ARI": adjusted_rand(first.membership, second.membership),
            "Leiden": adjusted_rand(first.by_leiden, second.by_leiden),
            "ECG": adjusted_rand(first.by_ecg, second.by_ecg),
        }
        for run, other in (first, second), (second, first):
            rows.append(
                run.figures | pair | {"firm": len(run.firm), "recur": recurring(run, other)}
            )
        print(pd.DataFrame(rows[-2:]).round(2).to_string(header=len(rows) == 2), flush=True)
    table = pd.DataFrame(rows)
    means = table.groupby((table.nodes > 1500).rename("large")).mean(numeric_only=True)
    claims = table.groupby("name").communities.transform("all")
    print(means.round(3).to_string())
    print(f"firm communities that recur: {table.recur.sum()} of {table.firm.sum()}")
    print(f"least ARI where both runs claim their communities: {table.ARI[claims].min():.2f}")


def claim_of(case):
    number, seed = case
    fit = bare(shuffled(real_network(f"village {number}"), seed), seed, quick=False)
    # The highest limit for the agreement of two scales at which the fit would be reproducible.
    passes = [one.value * (one.check == Check.TWO_SCALES) for one in fit._notes.unreproducible]
    return {
        "village": number,
        "membership": fit.membership,
        "passes": min(passes, default=1),
    }


def claims():
    """What the limit for two scales buys."""
    cases = itertools.product(range(24, 76, 2), range(FIRST_SEED, FIRST_SEED + 5))
    fits = pd.DataFrame(each(claim_of, cases))
    for limit in (0.7, 0.8):
        claiming = fits[fits["passes"] >= limit]
        indices = [
            adjusted_rand(*pair)
            for _, own in claiming.groupby("village")
            for pair in itertools.combinations(own["membership"], 2)
        ]
        print(
            f"limit {limit}: {len(claiming)} of {len(fits)} fits claim; "
            f"{np.less(indices, 0.7).sum()} of their {len(indices)} pairs agree at under 0.7"
        )


def shift_of_mu(name):
    graph = real_network(name)
    whole, *parts = (bare(sample_of(graph, share, FIRST_SEED), FIRST_SEED) for share in (1, 2, 4))
    shifts = [(part.mu - whole.mu) / part.posterior["mu"].std(axis=(0, 1)) for part in parts]
    print(
        f"{name}: mu {whole.mu.round(2)}; half, quarter in sds {np.round(shifts, 1).tolist()}",
        flush=True,
    )
    return shifts


def halves():
    shifts = abs(np.array(each(shift_of_mu, real_names(PARTS))))
    print("median size of the shift:", np.median(shifts, axis=0).round(1).tolist())
    print("within two sds:", (shifts < 2).mean(axis=0).round(2).tolist())


def communities(case):
    graph, seed = case
    fit = bare(graph, seed, quick=False)
    return frozenset(map(frozenset, fit.communities)), fit.reproducible


def count_of_random_graph(case):
    seed, (n, degree) = case
    return len(
        bare(
            nx.gnp_random_graph(n, degree / n, seed=seed),
            seed,
            chains=2,
            draws=20,
            warmup=20,
            thin=1,
        ).communities
    )


def small():
    graphs = {
        "monks": monks(),
        "three blocks of six": nx.planted_partition_graph(3, 6, 0.7, 0.1, seed=4),
        "karate": nx.karate_club_graph(),
        "Les Miserables": nx.les_miserables_graph(),
    }
    for name, graph in graphs.items():
        cases = [(graph, seed) for seed in range(10)] + [
            (sample_of(graph, 1, seed), 0) for seed in range(10)
        ]
        found, claims = zip(*each(communities, cases), strict=True)
        counted = [(sorted(map(len, one)), count) for one, count in Counter(found).most_common()]
        print(
            f"{name}, ten seeds and ten orders: {counted}; reproducible {sum(claims)}", flush=True
        )
    cases = itertools.product((12, 18, 30, 60, 200, 1000), (1.5, 3, 8), range(2))
    print(
        "blocks of random graphs:",
        each(count_of_random_graph, enumerate(case[:2] for case in cases)),
    )


if __name__ == "__main__":
    for part in [word for word in sys.argv[1:] if word in PARTS] or PARTS:
        globals()[part]()
