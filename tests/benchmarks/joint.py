"""Joint fits, and placing new nodes.

Name the parts to run among villages, coverage and extend. By default all run.
"""

import sys
import warnings

import numpy as np

import nx_multires as nxm
from tests.benchmarks.common import each, memory_mb, sized, timed, village
from tests.cases import quiet_fit, simulation, true_blocks

VILLAGES = [number for number in range(1, 78) if number not in (13, 22)]
SIZES = sized((200, 500, 1500, 5000), (100, 150))


def villages():
    graphs = {number: village(number) for number in sized(VILLAGES, [10, 54])}
    nxm.joint_fit([graphs[10], graphs[54]], draws=4, warmup=4, progress=False)  # compiles
    seconds, joint = timed(nxm.joint_fit, graphs, seed=1, progress=False)
    print(
        f"{joint}\n{joint.variation().round(2)}\n{seconds:.0f} s, peak {memory_mb('VmHWM'):.0f} MB"
    )


def differences(seed):
    """Four networks of one mu, and a fifth of 500 nodes whose mu_1 is 0.5 higher."""
    warnings.simplefilter("ignore")
    cases = {size: (size, 1.5) for size in SIZES} | {"shifted": (SIZES[1], 2.0)}
    graphs = {
        name: nxm.LSSBM(
            nxm.models.BoundedBlocks(50), mu=(mu_1, 0.7), cov=0.02, tau=2 / size
        ).sample(size, 10 * seed + index)
        for index, (name, (size, mu_1)) in enumerate(cases.items())
    }
    joint = nxm.joint_fit(
        graphs, chains=2, draws=60, warmup=50, seed=seed, n_jobs=1, progress=False
    )
    tables = [
        joint.compare(name, SIZES[-1]).loc[["mu_1", "mu_2"]] for name in (*SIZES[:-1], "shifted")
    ]
    return [own[["difference", "hdi_low", "hdi_high"]].to_numpy() for own in tables]


def coverage(count=12):
    gap, low, high = np.moveaxis(each(differences, range(count)), -1, 0)
    for index, name in enumerate((*SIZES[:-1], "shifted")):
        print(
            f"{name} against {SIZES[-1]}, (mu_1, mu_2): mean difference "
            f"{gap[:, index].mean(axis=0).round(2)}, "
            f"zero covered in {((low < 0) & (high > 0))[:, index].sum(axis=0)} of {count}"
        )


def extend():
    for seed, n_blocks in [(0, 5), (1, 5), (2, None), (3, None)]:
        graph = simulation(seed)
        new = np.random.default_rng(seed).permutation(len(graph))[: len(graph) // 10].tolist()
        fit = quiet_fit(graph.subgraph(set(graph) - set(new)), n_blocks)
        if not seed:
            fit.extend(graph, progress=False)  # compiles
        seconds, larger = timed(fit.extend, graph, seed=seed, progress=False)
        homes, refit = true_blocks(larger, graph), timed(quiet_fit, graph, n_blocks)[0]
        right = np.mean(
            [larger.membership[node] == homes[graph.nodes[node]["block"]] for node in new]
        )
        print(
            f"n_blocks={n_blocks}: {right:.0%} right, {seconds:.1f} s against {refit:.1f} s",
            flush=True,
        )


if __name__ == "__main__":
    for part in sys.argv[1:] or ("villages", "coverage", "extend"):
        globals()[part]()
