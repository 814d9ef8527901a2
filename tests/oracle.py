"""The model in plain float64 NumPy and SciPy. It shares no code with the package."""

from types import SimpleNamespace

import numpy as np
from scipy import stats
from scipy.special import digamma, expit, gamma

# Tails light enough for means to exist, and an assortative set that cuts off much of the prior.
PRIORS = {
    "tau_a": 0.8,
    "tau_b": 2.0,
    "concentration": 1.5,
    "mu0": (0.7, -0.1),
    "s0": 1.0,
    "psi0": ((7.0, 1.0), (1.0, 3.0)),
    "nu0": 10.0,
}
Z_LIMIT = 4.5


def normal(rng, mean, cov, count):
    """(draw, count, 2) from a mean and a covariance per draw."""
    noise = rng.standard_normal((len(cov), count, 2))
    return np.reshape(mean, (-1, 1, 2)) + noise @ np.linalg.cholesky(cov).transpose(0, 2, 1)


def draw_population(rng, draws, dim, priors):
    kept, wishart = [], stats.wishart(priors["nu0"], np.linalg.inv(priors["psi0"]))
    distance = 2 * gamma((dim + 1) / 2) / gamma(dim / 2) if dim else 0.0
    while sum(len(mu) for mu, _ in kept) < draws:
        cov = np.linalg.inv(wishart.rvs(draws + 1, random_state=rng))
        mu = normal(rng, priors["mu0"], cov / priors["s0"], 1)[:, 0]
        within = mu[:, 0] - distance * np.exp(mu[:, 1])
        allowed = within >= digamma(priors["tau_a"]) - digamma(priors["tau_b"])
        kept.append((mu[allowed], cov[allowed]))
    return (np.concatenate(part)[:draws] for part in zip(*kept, strict=True))


def choose(rng, weights):
    """A category for each row of probabilities."""
    return (rng.random((*weights.shape[:-1], 1)) > weights.cumsum(axis=-1)[..., :-1]).sum(axis=-1)


def draw_prior(rng, draws, n_nodes, n_blocks, dim, block=None, priors=PRIORS):
    """Parameters with a leading draw axis. `unit` holds positions in units of sigma."""
    mu, cov = draw_population(rng, draws, dim, priors)
    eta = normal(rng, mu, cov, n_blocks)
    pi = rng.dirichlet(np.full(n_blocks, priors["concentration"]), draws)
    if block is None:
        block = choose(rng, np.repeat(pi[:, None], n_nodes, axis=1))
    tau = np.triu(rng.beta(priors["tau_a"], priors["tau_b"], (draws, n_blocks, n_blocks)), 1)
    return SimpleNamespace(
        mu=mu,
        cov=cov,
        beta=eta[..., 0],
        log_sigma=eta[..., 1],
        pi=pi,
        tau=tau + tau.transpose(0, 2, 1),
        block=np.array(np.broadcast_to(block, (draws, n_nodes))),
        unit=rng.standard_normal((draws, n_nodes, dim)),
    )


def by_node(draws, values):
    return values[np.arange(len(values))[:, None], draws.block]


def same_block(draws):
    return draws.block[:, :, None] == draws.block[:, None]


def tie_probabilities(draws):
    """(draw, node, node)."""
    gaps = np.linalg.norm(draws.unit[:, :, None] - draws.unit[:, None], axis=-1)
    beta, sigma = by_node(draws, draws.beta), np.exp(by_node(draws, draws.log_sigma))
    within = expit(beta[..., None] - sigma[..., None] * gaps)
    rows = np.arange(len(beta))[:, None, None]
    between = draws.tau[rows, draws.block[:, :, None], draws.block[:, None]]
    return np.where(same_block(draws), within, between)


def log_likelihood(chance, ties, observed):
    """Of the pairs marked in the upper triangle of `observed`."""
    terms = np.log(np.where(ties, chance, 1 - chance).clip(1e-300))
    return (terms * np.triu(observed, 1)).sum(axis=(-2, -1))


def weighted_mean(values, log_weights):
    """Self-normalised importance means of (draw, statistic) values, and their standard errors."""
    weights = np.exp(log_weights - log_weights.max())
    weights /= weights.sum()
    mean = weights @ values
    return mean, np.sqrt(weights**2 @ (values - mean) ** 2)
