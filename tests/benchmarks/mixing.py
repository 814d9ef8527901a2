"""Do two seeds agree on real villages with K = 6, and how fast do chains mix?

Arguments name villages. `--haste` also sets each against the same ensemble run ten times as long,
and `--efficiency` compares the sampler with one of random walks.
"""

import sys
from unittest import mock

import numpy as np

from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.state import Moves
from nx_multires._posterior.summarising.statistics import r_hat_and_ess
from tests.benchmarks.common import TEN_VILLAGES, sized, timed, village
from tests.cases import adjusted_rand, quick_fit, quiet_fit


def co_membership(blocks):
    member = np.eye(blocks.max() + 1, dtype=np.float32)[blocks.reshape(-1, blocks.shape[-1]).T]
    flat = member.reshape(len(member), -1)
    return (flat @ flat.T / member.shape[1])[np.triu_indices(len(flat), 1)]


def gap(first, second):
    return np.quantile(abs(co_membership(first) - co_membership(second)), 0.99)


def seed_gap(first, second):
    """The same over all pairs of a small graph, or a sample of a large one's."""
    nodes, rng = first.nodes, np.random.default_rng(0)
    if len(nodes) <= 300:
        pairs = np.column_stack(np.triu_indices(len(nodes), 1))
    else:
        pairs = rng.integers(len(nodes), size=(40_000, 2))
    pairs = [(nodes[u], nodes[v]) for u, v in pairs]
    return np.quantile(abs(first.co_membership(pairs) - second.co_membership(pairs)), 0.99)


def agreement(number):
    graph = village(number)
    seconds, fits = zip(*(timed(quiet_fit, graph, 6, seed=seed) for seed in (1, 2)), strict=True)
    print(
        f"village {number}, {len(graph)} nodes, {max(seconds):.0f} s, "
        f"{[fit._plan.run.chains for fit in fits]} chains: gap {seed_gap(*fits):.2f}, "
        f"ARI {adjusted_rand(*(fit.membership for fit in fits)):.2f}, "
        f"reproducible {[fit.reproducible for fit in fits]}, "
        f"converged {[fit.converged for fit in fits]}, "
        f"mu {[fit.mu.round(2).tolist() for fit in fits]}",
        flush=True,
    )
    if "--haste" in sys.argv:
        own = fits[0]._plan.run  # fewer chains add noise, and no bias
        longer = quiet_fit(
            graph, 6, chains=12, warmup=own.warmup, draws=own.draws, thin=10 * own.thin
        )
        spread = longer.posterior["mu"].std(axis=(0, 1))
        shift = (np.mean([fit.mu for fit in fits], axis=0) - longer.mu) / spread
        error = longer.diagnostics()["mcse"].to_numpy()[:2] / spread
        print(
            f"  mu less that of the long run, in sds: {shift.round(2)} +- {error.round(2)}",
            flush=True,
        )


def random_walk_sampler(*arguments):
    """The baseline: one node at a time, no gradients and no annealing."""
    sampler = make_sampler(*arguments)
    return sampler._replace(
        schedule=sampler.schedule._replace(moves=Moves(position=2), first_power=1.0)
    )


def efficiency(seed):
    """Effective draws per second of mu_1, mu_2 and the log-likelihood, within and across chains."""
    seconds, fit = timed(quiet_fit, village(), 6, seed=seed, draws=3000, warmup=1000, thin=1)
    series = np.dstack([fit.posterior["mu"], fit.posterior["log_likelihood"]])
    within = sum(r_hat_and_ess(chain[None])[1] for chain in series)
    return np.array([within, r_hat_and_ess(series)[1]]) / seconds


def compare_efficiency():
    efficiency(0)
    ours, baseline = [], []
    for seed in range(3):
        ours.append(efficiency(seed))
        with mock.patch("nx_multires._fitting.jobs.make_sampler", random_walk_sampler):
            baseline.append(efficiency(seed))
    for name, mine, theirs in zip(
        ("within", "across"), np.mean(ours, axis=0), np.mean(baseline, axis=0), strict=True
    ):
        print(
            f"ESS/s {name} chains: {mine.round(1)} against {theirs.round(1)}, "
            f"{(mine / theirs).round(1)}x"
        )


if __name__ == "__main__":
    quick_fit(village(), 6)  # load the compiled code
    if "--efficiency" in sys.argv:
        compare_efficiency()
    for number in [int(word) for word in sys.argv[1:] if word.isdigit()] or sized(
        [59, *TEN_VILLAGES], [10]
    ):
        agreement(number)
