"""Is mu the same at every size? Bare calls and two-stage fits of LS-SBM graphs.

`--coverage` fits 40 graphs of 1,000 nodes instead. `--figure PATH` draws the blocks of 50.
`--concentration` tries other priors on the sizes of faint blocks.
`--small` fits unequal blocks of 12 to 40 nodes.
"""

import itertools
import sys
import warnings

import numpy as np
from matplotlib import pyplot as plt

import nx_multires as nxm
from tests.benchmarks.common import sized, timed
from tests.cases import generated_blocks, quick_fit, quiet_fit

MU = np.array([1.2, 1.0])
NODES = sized((1000, 10_000, 100_000), [200])
KINDS = 20, 50, 200, "unequal"


def measure(n, kind, seed=2, **options):
    graph = generated_blocks(n, kind, seed)
    seconds, fit = timed(quiet_fit, graph, seed=seed, **options)
    table = fit.diagnostics().loc[["mu_1", "mu_2"], ["mean", "hdi_low", "hdi_high"]].to_numpy()
    found, true = len(fit.communities) - bool(fit.set_aside), len(graph.graph["partition"])
    route = options.get("method", "bare")
    print(
        f"{n:,} nodes, blocks of {kind}, {route}: {found} blocks of {true}, "
        f"mu {table[:, 0].round(2)}, reproducible {fit.reproducible}, {seconds:.0f} s",
        flush=True,
    )
    return table, found / true


def coverage():
    fits = [measure(NODES[0], KINDS[seed % 4], seed) for seed in range(sized(40, 4))]
    tables, ratios = map(np.array, zip(*fits, strict=True))
    covered = (tables[..., 1] < MU) & (tables[..., 2] > MU)
    print("covered:", covered.mean(axis=0), "by kind:", covered.reshape(-1, 4, 2).mean(axis=0))
    print("blocks within 15%, by kind:", (abs(ratios - 1) <= 0.1501).reshape(-1, 4).sum(axis=0))


def concentrations():
    for n, seed, value in itertools.product(NODES[:2], range(10, sized(16, 11)), (None, 1, 8)):
        print(f"concentration {value or 'by default'}:", end=" ")
        measure(n, 20, seed, priors=nxm.Priors(concentration=value))


def draw(routes, path):
    figure, axes = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
    for part, ax in enumerate(axes):
        ax.axhline(MU[part], color="grey", ls="--", label="truth")
        for shift, (name, tables) in zip((0.94, 1.06), routes.items(), strict=True):
            mean, low, high = np.array(tables)[:, part].T
            ax.errorbar(
                shift * np.array(NODES),
                mean,
                [mean - low, high - mean],
                marker="o",
                capsize=3,
                label=name,
            )
        ax.set(xscale="log", xlabel="nodes", ylabel=("mu_1 (beta)", "mu_2 (log sigma)")[part])
    axes[1].legend(frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    quick_fit(generated_blocks(100, 50, 0))  # load the compiled code
    if "--coverage" in sys.argv:
        sys.exit(coverage())
    if "--concentration" in sys.argv:
        sys.exit(concentrations())
    if "--small" in sys.argv:
        for seed in (2, 3, 4):
            measure(sized(10_000, 200), "small and unequal", seed)
        sys.exit()
    bare = {kind: [measure(n, kind)[0] for n in NODES] for kind in KINDS}
    fixed = [measure(n, 50, method="two_stage")[0] for n in NODES]
    if "--figure" in sys.argv:
        draw({"no options": bare[50], 'method="two_stage"': fixed}, sys.argv[-1])
