"""What the approximations of large fits change: sampled non-ties, and rates that are not held."""

import itertools
import time
from unittest import mock

import networkx as nx
import numpy as np

import nx_multires as nxm
from tests.benchmarks.common import sized
from tests.cases import generated_blocks, quiet_fit
from tests.fitting import test_oracle
from tests.inference.test_sparse_terms import warm_chain

NODES = sized(1500, 270)
BLOCKS = {
    "wide and sparse": lambda: nxm.generate_lssbm([NODES], beta=0, sigma=8, tau=0, seed=0),
    "narrow and sparse": lambda: nxm.generate_lssbm([NODES], beta=-3, sigma=1.5, tau=0, seed=0),
    "with hubs": lambda: nx.barabasi_albert_graph(NODES, 4, seed=0),
}


def holding(every):
    return mock.patch("nx_multires._inference.terms.rates.holds_every_rate", lambda *_: every)


def panels():
    for (name, make), panel in itertools.product(BLOCKS.items(), (0, 256)):
        run = warm_chain(make(), np.zeros(NODES, np.int64), panel=panel)[1]
        began, draws = time.process_time(), run(sized(200, 4), warmup=sized(300, 4))
        parts = [
            f"{key} {draws[key].mean():.2f} +- {draws[key].std():.2f}"
            for key in ("beta", "log_sigma", "sociality_sd")
        ]
        print(f"{name}, panel {panel}:", *parts, f"{time.process_time() - began:.1f} s", flush=True)


def rates():
    expected, count = test_oracle.oracle_means(3, 2, sociality=True)[0], len(test_oracle.PAIRS)
    graph = generated_blocks(sized(3000, 150), 50, 2)
    for every in (True, False):
        with holding(every):
            errors = abs(test_oracle.fit_means(test_oracle.sparse_fit(3, True))[0] - expected)
            fit = quiet_fit(graph, chains=4, warmup=100, draws=200)
        print(
            f"every rate held: {every}. Five nodes: co-membership is off by "
            f"{errors[:count].max():.3f} "
            f"at most. 3,000 nodes: mu {fit.mu.round(3)}, "
            f"mean certainty {fit._posterior.certainty().mean():.3f}",
            flush=True,
        )


if __name__ == "__main__":
    panels()
    rates()
