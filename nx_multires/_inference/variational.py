"""The paper's variational second stage, with its bound corrected. Each block is fitted alone.

The family is beta ~ Normal(m, 1/t), z_i ~ Normal(l_i, I/s_i) and sigma^-2 ~ Gamma(a, b). The best
a and b are known given the rest, so L-BFGS searches over (m, log t, log s, l).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse
from scipy.spatial.distance import cdist
from scipy.special import expit

from nx_multires._arrays import Arrays, Floats, Integers
from nx_multires._inference.batches import deal_blocks
from nx_multires._inference.plan import Plan
from nx_multires._inference.start import smooth_layout, within_ties
from nx_multires._inference.state import Pairs
from nx_multires._network import Network
from nx_multires._support.parallel import Monitor, Workers, run_tasks

# The authors' priors: beta ~ Normal(0, 1 / 0.5) and sigma^-2 ~ Gamma(2.1, 1.1).
BETA_PRECISION, GAMMA_SHAPE, GAMMA_RATE = 0.5, 2.1, 1.1
_BLOCKS_PER_TASK, _LEAST_TASKS = 100, 8
_MOST_STEPS = 1000
_PARAMETER_LIMIT = 30  # on the absolute values of m, log t and log s


class Approximation(NamedTuple):
    """One block's variational distribution."""

    beta: float
    beta_variance: float
    variances: Floats
    locations: Floats

    @classmethod
    def unpack(cls, packed: Floats, size: int) -> "Approximation":
        """Return the distribution whose parameters are the vector (m, log t, log s, l)."""
        variances, locations = np.exp(-packed[2 : 2 + size]), packed[2 + size :].reshape(size, -1)
        return cls(packed[0], np.exp(-packed[1]), variances, locations)

    def gamma(self) -> tuple[float, float]:
        """Return the optimal shape and rate for sigma^-2, given the other factors."""
        squares = (self.locations**2).sum() + self.locations.shape[1] * self.variances.sum()
        return GAMMA_SHAPE + self.locations.size / 2, GAMMA_RATE + squares / 2


def _pair_terms(
    guess: Approximation, tied: Floats, observed: Floats
) -> tuple[float, Floats, Floats]:
    """Return the approximate expected log-likelihood, and each pair's distance and logit.

    The expected distance is replaced by the root of the expected squared distance.
    """
    blur = guess.locations.shape[1] * (guess.variances[:, None] + guess.variances)
    distance = np.sqrt(cdist(guess.locations, guess.locations, "sqeuclidean") + blur)
    logits = guess.beta + guess.beta_variance / 2 - distance
    expected = (tied * (guess.beta - distance) - observed * np.logaddexp(0, logits)).sum() / 2
    return expected, distance, logits


def negative_bound(packed: Floats, tied: Floats, observed: Floats) -> tuple[float, Floats]:
    """Return the negative evidence lower bound, up to a constant, and its gradient.

    `tied` and `observed` are symmetric matrices, so they count each pair twice.
    """
    guess = Approximation.unpack(packed, len(tied))
    beta, beta_variance, variances, locations = guess
    size, dim = locations.shape
    shape, rate = guess.gamma()
    bound, distance, logits = _pair_terms(guess, tied, observed)
    bound -= shape * np.log(rate) + dim / 2 * packed[2 : 2 + size].sum()
    bound -= packed[1] / 2 + BETA_PRECISION / 2 * (beta**2 + beta_variance)

    expected = observed * expit(logits)
    pull = (tied - expected) / distance
    stiffness = pull.sum(axis=1) + shape / rate
    gradient = [
        [(tied - expected).sum() / 2 - BETA_PRECISION * beta],
        [(beta_variance * (expected.sum() / 2 + BETA_PRECISION) - 1) / 2],
        dim / 2 * (variances * stiffness - 1),
        (pull @ locations - stiffness[:, None] * locations).ravel(),
    ]
    return -bound, -np.concatenate(gradient)


def _fit_batch(
    monitor: Monitor, seed: np.random.SeedSequence, pairs: Pairs, sizes: Integers, dim: int
) -> list[tuple[Approximation, float, bool]]:
    """Return each block's fitted distribution, expected log-likelihood and convergence flag."""
    labels = np.repeat(np.arange(len(sizes)), sizes)
    ties = within_ties(pairs, labels)
    unseen = np.ones(len(pairs.missing_partner)), pairs.missing_partner, pairs.missing_start
    missing = sparse.csr_array(unseen, shape=ties.shape)
    layout = smooth_layout(np.random.default_rng(seed), ties, labels, dim)
    fits: list[Any] = []
    for stop, size in zip(np.cumsum(sizes), sizes, strict=True):
        part = slice(stop - size, stop)
        data = ties[part, part].toarray(), 1 - np.eye(size) - missing[part, part].toarray()
        start = np.concatenate([[0.0, 2.0], np.ones(size), layout[part].ravel()])
        limits = np.where(np.arange(len(start)) < size + 2, _PARAMETER_LIMIT, np.inf)
        best = optimize.minimize(
            negative_bound,
            start,
            data,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(-limits, limits),
            options={"maxiter": _MOST_STEPS, "ftol": 1e-8},
            callback=lambda _: monitor.reach(len(fits) / len(sizes)),
        )
        fit = Approximation.unpack(best.x, size)
        fits.append((fit, _pair_terms(fit, *data)[0], bool(best.success)))
    return fits


def _draw_block(
    rng: np.random.Generator, draws: Arrays, fit: Approximation, block: int, nodes: Integers
) -> None:
    """Fill in one block's draws of beta, log sigma and positions from its fitted distribution."""
    run = draws["beta"].shape[:2]
    shape, rate = fit.gamma()
    draws["beta"][..., block] = rng.normal(fit.beta, np.sqrt(fit.beta_variance), run)
    draws["log_sigma"][..., block] = -0.5 * np.log(rng.gamma(shape, 1 / rate, run))
    noise = rng.standard_normal((*draws["pos"].shape[:2], *fit.locations.shape))
    draws["pos"][:, :, nodes] = fit.locations + np.sqrt(fit.variances)[:, None] * noise


def approximate_latent_spaces(
    seed: np.random.SeedSequence, network: Network, labels: Integers, plan: Plan, workers: Workers
) -> tuple[Arrays, Floats, int]:
    """Fit a variational approximation to each block, and draw from it.

    Returns the independent draws, the mean positions, and the number of optimisations that did not
    converge.
    """
    n_blocks = int(labels.max()) + 1
    run = plan.run.chains, plan.run.draws
    n_batches = max(min(n_blocks, _LEAST_TASKS), n_blocks // _BLOCKS_PER_TASK)
    batches = deal_blocks(network, labels, n_batches)
    tasks = [
        (child, batch.pairs, batch.sizes, plan.model.dim)
        for child, batch in zip(seed.spawn(len(batches)), batches, strict=True)
    ]
    results = run_tasks(_fit_batch, tasks, len(tasks), "Optimising", workers)
    draws: Arrays = {name: np.zeros((*run, n_blocks)) for name in ("beta", "log_sigma")}
    draws["pos"] = np.zeros(
        (plan.run.chains, plan.kept.snapshots, len(labels), plan.model.dim), np.float32
    )
    draws["log_likelihood"] = np.zeros(run)
    positions = np.zeros((len(labels), plan.model.dim))
    rng = np.random.default_rng(seed.spawn(1)[0])
    failures = 0
    for fits, batch in zip(results, batches, strict=True):
        members = np.split(batch.nodes, np.cumsum(batch.sizes)[:-1])
        for (fit, expected, success), block, nodes in zip(fits, batch.blocks, members, strict=True):
            _draw_block(rng, draws, fit, block, nodes)
            draws["log_likelihood"] += expected
            positions[nodes] = fit.locations
            if not success:
                failures += 1
    return draws, positions, failures
