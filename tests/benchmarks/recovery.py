"""How well the paper's simulation is recovered. The argument is the number of graphs."""

import numpy as np

import nx_multires as nxm
from tests import cases
from tests.benchmarks.common import count_argument, each

FEW = 4


def fixed(seed, **options):
    fit = cases.quiet_fit(
        cases.simulation(seed), partition="block", method="two_stage", n_jobs=1, **options
    )
    return fit.summary()


def sampled(seed):
    graph = cases.simulation(seed)
    fit = cases.quiet_fit(graph, 5, n_jobs=1, draws=300, warmup=400)
    agreement = cases.adjusted_rand(fit.membership, dict(graph.nodes(data="block")))
    return agreement, fit.beta[cases.true_blocks(fit, graph)]


def rmse(betas):
    return np.sqrt(np.mean((np.array(betas) - cases.SIMULATION_BETA) ** 2))


def chosen(seed):
    options = {"seed": 0, "n_jobs": 1, "progress": False}
    return [
        nxm.select_n_blocks(cases.simulation(seed), criterion=name, **options)
        for name in ("mpi", "held_out")
    ]


if __name__ == "__main__":
    agreements, betas = zip(*each(sampled, range(FEW)), strict=True)
    print(f"MCMC, {FEW} graphs: lowest ARI {min(agreements):.3f}, RMSE of beta {rmse(betas):.2f}")
    tables = each(
        lambda seed: fixed(seed, draws=250, warmup=100, thin=1), range(count_argument(100))
    )
    print(
        f"two-stage, {len(tables)} graphs: "
        f"RMSE of beta {rmse([table['beta'] for table in tables]):.2f}"
    )
    for name, truth in {"beta": cases.SIMULATION_BETA, "sigma": cases.SIMULATION_SIGMA}.items():
        covered = [
            (t[f"{name}_hdi_low"] <= truth) & (truth <= t[f"{name}_hdi_high"]) for t in tables
        ]
        print(f"  coverage of {name}: {np.mean(covered):.3f}, by block {np.mean(covered, axis=0)}")
    betas = [
        t["beta"] for t in each(lambda seed: fixed(seed, second_stage="variational"), range(6))
    ]
    print(
        f"variational, 6 graphs: RMSE {rmse(betas):.1f}, "
        f"mean beta {np.mean(betas, axis=0).round(1)}"
    )
    for results in each(chosen, range(2)):
        print(*results, sep="\n")
