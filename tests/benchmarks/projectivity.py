"""False alarms, power and time of the simulated check. The argument is the number of seeds."""

import networkx as nx
import numpy as np

import nx_multires as nxm
from tests.benchmarks.common import count_argument, each, sized, timed


def constant(n, seed):
    return nx.gnp_random_graph(n, 0.3, seed)


def sparse(n, seed):
    return nx.gnp_random_graph(n, 3 / n, seed)


def p_values(model, n, m, seeds, **options):
    return np.array(
        each(
            lambda seed: (
                nxm.check_projectivity(model, n, m, seed, progress=False, **options).p_value
            ),
            range(seeds),
        )
    )


if __name__ == "__main__":
    for name, model in {
        "G(n, p)": constant,
        "LS-SBM": nxm.LSSBM(),
        "ERGM": nxm.ERGM(edges=-1, triangles=0.5),
    }.items():
        print(f"{name}, n = 10, m = 20: {timed(nxm.check_projectivity, model, 10, 20, 0)[0]:.1f} s")
    found = p_values(constant, 10, 20, count_argument(200))
    print(
        f"false alarms in {len(found)}: {(found <= 0.01).sum()} at 0.01, "
        f"{(found <= 0.05).sum()} at 0.05"
    )
    for n, m in sized([(10, 20), (10, 11), (20, 21), (30, 31), (50, 51)], [(10, 11)]):
        power = [
            np.mean(p_values(sparse, n, m, 10, samples=samples) <= 0.01) for samples in (200, 2000)
        ]
        print(f"power at n = {n}, m = {m}, with 200 and 2,000 samples: {power}", flush=True)
