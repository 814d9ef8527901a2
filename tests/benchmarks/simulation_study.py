"""The paper's simulation study. The argument is the number of graphs; the paper has 1,000."""

import pandas as pd

import nx_multires as nxm
from tests.benchmarks.common import count_argument, each
from tests.cases import simulation

CANDIDATES = {
    "LS-SBM": {"n_blocks": 5},
    "latent space": {"n_blocks": 1},
    "cluster model": {"n_blocks": 1, "within": "latent_cluster", "n_groups": 5},
    "block model": {"n_blocks": 5, "within": "erdos_renyi"},
}


def relative_precision(seed):
    run = {"chains": 1, "draws": 200, "warmup": 200, "thin": 1, "n_jobs": 1, "progress": False}
    table = nxm.evaluate_models(simulation(seed), CANDIDATES, blocks="block", seed=seed, **run)
    precision = table["average_precision"]
    return precision.rdiv(precision["LS-SBM"], level="pairs").drop("LS-SBM")


if __name__ == "__main__":
    ratios = pd.DataFrame(each(relative_precision, range(count_argument(100))))
    print(ratios.quantile([0.05, 0.5, 0.95]).T.assign(above_1=(ratios > 1).mean()).round(3))
