"""Ways to improve an ensemble, at an equal number of iterations. Arguments name villages.

Each runs 32 chains on a village with K = 6, from two seeds. Lower gaps per second are better.
"""

import copy
import sys
import time

import numpy as np
from scipy import optimize
from scipy.special import betaln, gammaln, softmax

from nx_multires._fitting.request import Run
from nx_multires._inference.chain import Chain, Start, chain_stream, take_up
from nx_multires._inference.evidence import position_cost
from nx_multires._inference.packing import pack_network
from nx_multires._inference.sampler import advance
from nx_multires._inference.schedule import make_sampler
from nx_multires._inference.start import initial_state
from nx_multires._inference.trace import empty_trace
from nx_multires._models.priors import hyperparameters
from nx_multires._network import read_network
from nx_multires._partition.spectral import cluster, embed
from nx_multires._selection.call import Call
from nx_multires._selection.resolve import resolve
from nx_multires._support.parallel import Monitor
from tests.benchmarks.common import each, sized, village

CHAINS, BLOCKS, WARMUP, DRAWS, THIN = sized((32, 6, 700, 100, 10), (4, 6, 200, 40, 10))
TRIAL = 60  # iterations in which a proposed partition's latent spaces take shape


class Village:
    def __init__(self, number, seed):
        self.network = read_network(village(number))
        run = Run(chains=CHAINS, draws=DRAWS, warmup=WARMUP // THIN, thin=THIN)
        order = resolve(
            [Call(n_blocks=BLOCKS, run=run)], [self.network], np.random.SeedSequence(seed)
        )
        [request] = order.requests
        self.sampler = make_sampler(
            hyperparameters(request.starts[0].priors, 2), request.plan, BLOCKS
        )
        self.pairs = pack_network(self.network)
        self.ties = self.network.ties.toarray()
        self.rng = chain_stream(seed)
        self.states = [
            take_up(
                Monitor(),
                Chain(Start(child, start.labels, start.rival), self.sampler, self.pairs, [], []),
            )[1]
            for child, start in zip(order.seed.spawn(CHAINS), request.starts, strict=True)
        ]

    def run(self, state, span, draws=0, **schedule):
        trace = empty_trace(self.sampler.plan, draws, BLOCKS, len(self.ties))
        advance(
            self.rng,
            self.pairs,
            self.sampler.prior,
            state,
            self.sampler.schedule._replace(**schedule),
            trace,
            span,
        )
        return trace.arrays

    def evidence(self, state):
        """The rough log posterior of a state's partition, with tau and pi integrated out."""
        block, prior = state.space.block, self.sampler.prior
        member, upper = np.eye(BLOCKS)[block], np.triu_indices(BLOCKS, 1)
        ties = (member.T @ self.ties @ member)[upper]
        pairs = np.outer(*[member.sum(axis=0)] * 2)[upper]
        degree = ((self.ties @ member) * member).sum(axis=1)
        within = (
            state.blocks.log_likelihood.sum()
            - position_cost(degree, np.exp(state.blocks.log_sigma)[block], 2).sum()
        )
        between = betaln(prior.tau_a + ties, prior.tau_b + pairs - ties).sum()
        return within + between + gammaln(prior.concentration + member.sum(axis=0)).sum()

    def merge_and_split(self, state):
        """Join two blocks and cut one in two, so that K stays. Keep the better of old and new."""
        labels = state.space.block.astype(np.int64)
        kept, freed, cut = self.rng.permutation(BLOCKS)[:3]
        labels[labels == freed] = kept
        members = np.flatnonzero(labels == self.rng.choice([kept, cut]))
        if len(members) < 6:
            return state
        halves = cluster(
            self.rng, embed(self.rng, self.network.ties[members][:, members], 2), restarts=1
        )
        labels[members[halves == 1]] = freed
        rival = initial_state(self.rng, self.pairs, self.sampler, labels, BLOCKS)
        self.run(rival, (0, TRIAL), settle=TRIAL // 3, first_power=1.0)
        return (
            rival if self.evidence(rival) > self.evidence(state) - self.rng.exponential() else state
        )

    def stacking_weights(self, draws):
        """Those that maximise the leave-one-out log score, estimated by harmonic means."""
        first, second = np.triu_indices(len(self.ties), 1)
        scores = []
        for own in draws:
            block, pos, rows = own["block"][::4], own["pos"][::4], np.arange(0, DRAWS, 4)[:, None]
            logit = own["beta"][rows, block[:, first]] - np.linalg.norm(
                pos[:, first] - pos[:, second], axis=2
            )
            chance = np.where(
                block[:, first] == block[:, second],
                0.5 + np.tanh(logit / 2) / 2,
                own["tau"][rows, block[:, first], block[:, second]],
            )
            scores.append(
                1
                / (1 / np.where(self.ties[first, second], chance, 1 - chance).clip(1e-9)).mean(
                    axis=0
                )
            )
        scores = np.array(scores)

        def cost(free):
            weights = softmax(free)
            pull = scores @ (1 / (mixed := weights @ scores))
            return -np.log(mixed).sum(), -weights * (pull - weights @ pull)

        return softmax(optimize.minimize(cost, np.zeros(CHAINS), jac=True, method="L-BFGS-B").x)


def pooled_shares(number, seed, way):
    began, own = time.process_time(), Village(number, seed)
    states, end = own.states, WARMUP + DRAWS * THIN
    for state in states:
        own.run(state, (0, WARMUP - 100))
    if way == "restart laggards":
        states.sort(key=own.evidence)
        states[: CHAINS // 4] = copy.deepcopy(states[-CHAINS // 4 :])
    for _ in range(5 * (way == "merge and split")):
        states, end = [own.merge_and_split(state) for state in states], end - TRIAL
    draws = [own.run(state, (WARMUP - 100, end), DRAWS) for state in states]
    weights = own.stacking_weights(draws) if way == "stacking" else np.full(CHAINS, 1 / CHAINS)
    first, second = np.triu_indices(len(own.ties), 1)
    blocks = [chain["block"][: (end - WARMUP) // THIN] for chain in draws]
    shares = [(chain[:, first] == chain[:, second]).mean(axis=0) for chain in blocks]
    return weights @ shares, time.process_time() - began


if __name__ == "__main__":
    for number in map(int, sys.argv[1:] or sized([16, 30, 37], [10])):
        for way in ("plain", "restart laggards", "stacking", "merge and split"):
            shares, seconds = zip(
                *each(
                    lambda seed, way=way, number=number: pooled_shares(number, seed, way), (1, 2)
                ),
                strict=True,
            )
            gap = np.quantile(abs(shares[0] - shares[1]), 0.99)
            print(f"village {number}, {way}: gap {gap:.2f} in {np.mean(seconds):.1f} s", flush=True)
