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
    "sociality_a": 6.0,
    "sociality_b": 3.0,
}
GROUPS = 2
INACTIVE_SHARE = 1.0, 4.0  # wider than the package's own Beta law, so that draws often have some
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


def draw_prior(
    rng,
    draws,
    n_nodes,
    n_blocks,
    dim,
    block=None,
    within="latent_space",
    sociality=False,
    priors=PRIORS,
    inactivity=False,
):
    """Parameters with a leading draw axis. `unit` holds positions in units of sigma."""
    dim = dim if within.startswith("latent") else 0
    mu, cov = draw_population(rng, draws, dim, priors)
    eta = normal(rng, mu, cov, n_blocks)
    pi = rng.dirichlet(np.full(n_blocks, priors["concentration"]), draws)
    if block is None:
        block = choose(rng, np.repeat(pi[:, None], n_nodes, axis=1))
    tau = np.triu(rng.beta(priors["tau_a"], priors["tau_b"], (draws, n_blocks, n_blocks)), 1)
    drawn = SimpleNamespace(
        mu=mu,
        cov=cov,
        beta=eta[..., 0],
        log_sigma=eta[..., 1],
        pi=pi,
        tau=tau + tau.transpose(0, 2, 1),
        block=np.array(np.broadcast_to(block, (draws, n_nodes))),
        unit=rng.standard_normal((draws, n_nodes, dim)),
    )
    if sociality:
        drawn.sociality_sd = np.sqrt(
            priors["sociality_b"] / rng.gamma(priors["sociality_a"], size=draws)
        )
        drawn.sociality = drawn.sociality_sd[:, None] * rng.standard_normal((draws, n_nodes))
    if inactivity:
        drawn.inactive = rng.random((draws, n_nodes)) < rng.beta(*INACTIVE_SHARE, (draws, 1))
    if within in ("latent_cluster", "block_model"):
        add_groups(rng, drawn, within)
    return drawn


def add_groups(rng, draws, within):
    shape = (*draws.beta.shape, GROUPS)
    draws.share = rng.dirichlet(np.full(GROUPS, 3.0), draws.beta.shape)
    draws.group = choose(rng, by_node(draws, draws.share))
    if within == "block_model":
        upper = np.triu(rng.standard_normal((*shape, GROUPS)))
        draws.table = upper + np.triu(upper, 1).swapaxes(-1, -2)
    else:
        draws.centre = rng.normal(0, np.sqrt(0.8), (*shape, draws.unit.shape[-1]))
        draws.variance = 0.4 / rng.gamma(3.0, size=shape)
        spread = np.sqrt(by_group(draws, draws.variance))[..., None]
        draws.unit = by_group(draws, draws.centre) + spread * draws.unit


def by_group(draws, values):
    return values[np.arange(len(values))[:, None], draws.block, draws.group]


def by_node(draws, values):
    return values[np.arange(len(values))[:, None], draws.block]


def same_block(draws):
    return draws.block[:, :, None] == draws.block[:, None]


def gaps_of(draws):
    return np.linalg.norm(draws.unit[:, :, None] - draws.unit[:, None], axis=-1)


def arc_factors(draws):
    """(draw, i, j): what roles and covariates of arcs multiply the weight of the arc i -> j by."""
    return np.exp(np.tensordot(draws.effects, draws.arc_features, 1))


def with_roles(draws, logit, power):
    """No tie, either arc alone and both arcs have the weights 1, x F, x B and x^2 F B boost."""
    forth, (boost, strangers) = arc_factors(draws), np.exp(draws.mutual.T)[..., None, None]
    back, odds = forth.swapaxes(1, 2), np.exp(logit.clip(-300, 300))
    x = odds / (1 + np.sqrt(1 + boost * odds))  # which gives these odds where F = B = 1
    share = (forth + back + strangers * forth * back) / (2 + strangers)
    return np.log(x * (forth + back) + x * x * boost * forth * back), power * share


def tie_probabilities(draws):
    """(draw, node, node). In a directed network, of a tie either way."""
    gaps, added, outer = gaps_of(draws), 0.0, 0.0
    if hasattr(draws, "effects"):
        added = np.tensordot(draws.effects, draws.features, 1)
        outer = np.tensordot(draws.effects * getattr(draws, "act_between", 1), draws.features, 1)
    beta, sigma = by_node(draws, draws.beta), np.exp(by_node(draws, draws.log_sigma))
    if hasattr(draws, "table"):
        partners = np.broadcast_to(draws.group[:, None], gaps.shape)
        gaps = -np.take_along_axis(by_group(draws, draws.table), partners, axis=2)
    sociality = getattr(draws, "sociality", np.zeros(beta.shape))
    both = sociality[:, :, None] + sociality[:, None]
    logit, power = beta[..., None] - sigma[..., None] * gaps + both + added, np.exp(both + outer)
    if hasattr(draws, "arc_features"):
        logit, power = with_roles(draws, logit, power)
    rows = np.arange(len(beta))[:, None, None]
    between = draws.tau[rows, draws.block[:, :, None], draws.block[:, None]]
    chance = np.where(same_block(draws), expit(logit), 1 - (1 - between) ** power)
    if hasattr(draws, "inactive"):
        chance *= ~(draws.inactive[:, :, None] | draws.inactive[:, None])
    return chance * getattr(draws, "possible", 1)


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
