"""Village 59 by parallel tempering, in two independent ladders. The argument is sweeps per rung."""

import numpy as np

from nx_multires._inference.chain import chain_stream
from nx_multires._inference.packing import pack_network
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.start import initial_state
from nx_multires._inference.trace import empty_trace
from nx_multires._models.priors import hyperparameters
from tests.benchmarks.common import count_argument, each, scheduled_households, sized, village
from tests.benchmarks.mixing import gap
from tests.cases import quick_fit

POWERS = np.array([1, 0.965, 0.933, 0.903, 0.875, 0.85, 0.828, 0.81])
WARMUP, BETWEEN_SWAPS = sized(2000, 20), 8


def ladder(seed, sweeps):
    fit, rng = quick_fit(village(), 6, seed=seed), chain_stream(seed)
    sampler = make_sampler(hyperparameters(fit.priors, 2), fit._plan, 6)
    pairs, size = pack_network(fit._network), len(fit.nodes)
    trace, rounds, kept = empty_trace(sampler.plan, 1, 6, size), sweeps // BETWEEN_SWAPS, []
    states = [initial_state(rng, pairs, sampler, rng.integers(6, size=size), 6) for _ in POWERS]
    for state in states:
        advance(
            rng,
            pairs,
            sampler.prior,
            state,
            sampler.schedule._replace(warmup=WARMUP),
            trace,
            (0, WARMUP),
        )
    draws = trace.arrays
    schedule = sampler.schedule._replace(settle=0, warmup=0, thin=BETWEEN_SWAPS)
    levels = np.zeros(len(POWERS))
    for turn in range(rounds):
        for rung in reversed(range(len(POWERS))):
            states[rung].power[0] = POWERS[rung]
            advance(rng, pairs, sampler.prior, states[rung], schedule, trace, (0, BETWEEN_SWAPS))
            levels[rung] = draws["log_likelihood"][0]
        if turn >= rounds // 4:
            sizes = np.bincount(draws["block"][0], minlength=6)
            large = np.triu(draws["tau"][0] * np.outer(sizes >= 10, sizes >= 10))
            kept.append(
                [
                    draws["block"][0].copy(),
                    levels[0],
                    draws["mu"][0].copy(),
                    np.sort(large.ravel())[:-3:-1],
                ]
            )
        for rung in range(turn % 2, len(POWERS) - 1, 2):
            if -rng.exponential() < (POWERS[rung] - POWERS[rung + 1]) * (
                levels[rung + 1] - levels[rung]
            ):
                states[rung], states[rung + 1] = states[rung + 1], states[rung]
    return [np.array(column) for column in zip(*kept, strict=True)]


if __name__ == "__main__":
    sweeps = sized(count_argument(100_000), 80)
    ladders = each(lambda seed: ladder(seed, sweeps), (1, 2))
    scheduled = scheduled_households(village())
    for blocks, level, mu, tau in ladders:
        together = np.median([np.bincount(row[scheduled]).max() for row in blocks])
        like_paper = np.mean((tau[:, 0] > 0.06) & (tau[:, 1] > 0.035))
        print(
            f"log-likelihood {level.mean():.0f}, mu {mu.mean(axis=0).round(2)}, "
            f"two largest tau between blocks of 10 or more {tau.mean(axis=0).round(3)}, "
            f"above 0.06 and 0.035 in {like_paper:.0%}, "
            f"{together:.0f} of {scheduled.sum()} scheduled households in one block"
        )
    print(f"gap between the ladders: {gap(ladders[0][0], ladders[1][0]):.2f}")
