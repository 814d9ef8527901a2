"""The answers of a joint fit."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, gammaincinv, ndtri

from nx_multires._arrays import Arrays, Floats
from nx_multires._posterior.record import end_to_end
from nx_multires._posterior.result import MultiresolutionFit
from nx_multires._posterior.summarising.statistics import hdi
from nx_multires._posterior.summarising.whole_network import Share

Fits = dict[Hashable, MultiresolutionFit]

_LEAST_SIZE = 3
_HALF_TELLING_SIZE = 10  # the parameters of smaller blocks owe more to the prior than to their ties
_QUANTILES = (np.arange(24) + 0.5) / 24
_SOCIAL_NODES, _SOCIAL_WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


def _density(fit: MultiresolutionFit, mu: Floats) -> Floats:
    """Return the expected density of a block whose (beta, log sigma) is each row of `mu`.

    The tie probability is averaged over quantiles of the distance between two members, whose square
    is 2 sigma^2 times a chi-squared variable in a latent space. Sociality is integrated out by
    Gauss-Hermite quadrature.
    """
    plan, posterior = fit._plan, fit._posterior
    if plan.model.within.has_positions:
        gaps = 2 * np.sqrt(gammaincinv(plan.model.dim / 2, _QUANTILES))
    else:
        gaps = ndtri(_QUANTILES) if plan.model.within.has_affinities else np.zeros(1)
    logits = mu[:, :1] - np.exp(mu[:, 1:].clip(max=50)) * gaps
    if not plan.model.sociality:
        return expit(logits).mean(axis=1)
    social = np.sqrt(2) * posterior.flat("sociality_sd")[:, None, None] * _SOCIAL_NODES
    return expit(logits[..., None] + social).mean(axis=1) @ _SOCIAL_WEIGHTS / _SOCIAL_WEIGHTS.sum()


def _telling_blocks(fit: MultiresolutionFit) -> tuple[Any, Floats, Floats]:
    """Return the blocks large enough to be informative, their log sizes and their weights."""
    blocks, sizes = np.array(fit._posterior.fitted_blocks()), np.bincount(fit._posterior.labels)
    blocks = blocks[sizes[blocks] >= min(_LEAST_SIZE, sizes[blocks].max())]
    return blocks, np.log(sizes[blocks]), sizes[blocks] / (sizes[blocks] + _HALF_TELLING_SIZE)


def block_sizes(fits: Fits) -> Floats:
    """Return the size of each network's typical block, as a weighted geometric mean."""
    return np.exp(
        [
            np.average(logs, weights=weights)
            for _, logs, weights in map(_telling_blocks, fits.values())
        ]
    )


def size_slopes(fits: Fits) -> Floats:
    """Return (draw, 2) slopes of beta and log sigma on a block's log size, within networks.

    Each draw gives a weighted ridge regression, to which a draw of its sampling error is added. The
    ridge keeps the slope near 0 where all blocks are of one size.
    """
    sizes, parts = [], []
    for fit in fits.values():
        blocks, logs, weights = _telling_blocks(fit)
        beta, sigma = (fit._posterior.flat(name)[:, blocks] for name in ("beta", "sigma"))
        eta = np.stack([beta, np.log(np.where(sigma > 0, sigma, 1))], axis=-1)
        root = np.sqrt(weights)
        sizes.append(root * (logs - np.average(logs, weights=weights)))
        parts.append(root[:, None] * (eta - np.average(eta, 1, weights, keepdims=True)))
    size, eta = np.concatenate(sizes), np.concatenate(parts, axis=1)
    spread = size @ size + 0.5
    slopes = size @ eta / spread
    residuals = eta - size[:, None] * slopes[:, None]
    noise = np.random.default_rng(0).standard_normal((len(eta), 1, len(size))) @ residuals
    return slopes + noise[:, 0] / np.sqrt(max(len(size) - len(fits) - 1, 1) * spread)


def own_share(fit: MultiresolutionFit, level: Arrays) -> Floats:
    """Return the (draw, 2, 2) weight of a network's own blocks in its partially pooled mu.

    This is the shrinkage factor B (B + C / K)^-1 of a normal hierarchical model, with covariance B
    between networks and C between the network's K blocks.
    """
    between = end_to_end(level["between"])[:, np.array([[0, 1], [1, 2]])]
    return between @ np.linalg.inv(between + fit._posterior.flat("cov") / fit.n_blocks)


def network_draws(fit: MultiresolutionFit, shift: Floats) -> dict[str, Floats]:
    """Return draws of mu and density, as fitted and after `shift` to the common block size."""
    mu, found = fit._posterior.flat("mu"), {}
    for suffix, values in {"": mu, "_at_size": mu + shift}.items():
        found[f"mu_1{suffix}"], found[f"mu_2{suffix}"] = values.T
        found[f"density{suffix}"] = _density(fit, values)
    return found


def with_intervals(draws: dict[str, Floats], probability: float) -> dict[str, float]:
    """Return a table row with the mean and highest-density interval of each series of draws."""
    values, row = np.column_stack(list(draws.values())), dict[str, float]()
    for name, mean, low, high in zip(
        draws, values.mean(axis=0), *hdi(values, probability), strict=True
    ):
        row |= {name: mean, f"{name}_hdi_low": low, f"{name}_hdi_high": high}
    return row


def variation_table(level: Arrays, fit: MultiresolutionFit, probability: float) -> pd.DataFrame:
    """Tabulate the sds of beta and log sigma between networks and between blocks."""
    between, cov, rows = end_to_end(level["between"]), fit._posterior.flat("cov"), dict[str, Any]()
    names = ["beta", "log_sigma"] if fit._plan.model.within.has_sigma else ["beta"]
    for axis, name in enumerate(names):
        networks, blocks = between[:, 2 * axis], cov[:, axis, axis]
        rows[name] = {
            "sd_between_networks": np.sqrt(networks).mean(),
            "sd_between_blocks": np.sqrt(blocks).mean(),
        }
        rows[name] |= with_intervals(
            {"share_between_networks": networks / (networks + blocks)}, probability
        )
    return pd.DataFrame(rows).T.rename_axis("parameter")


def difference_table(
    first: pd.DataFrame, second: pd.DataFrame, gaps: Floats, probability: float
) -> pd.DataFrame:
    """Tabulate two sides' means, their difference, its interval and its chance to be positive.

    `first` and `second` have a column per parameter, and `gaps` holds draws of their differences.
    """
    table = pd.DataFrame({"first": first.mean(), "second": second.mean()}).rename_axis("parameter")
    table["difference"] = table["first"] - table["second"]
    table["hdi_low"], table["hdi_high"] = hdi(gaps, probability)
    table["p_greater"] = (gaps > 0).mean(axis=0) + (gaps == 0).mean(axis=0) / 2
    return table


class Estimates(NamedTuple):
    """Observed values, and draws for their uncertainty. Each has a column per measure."""

    observed: pd.DataFrame  # one row
    draws: pd.DataFrame


def mean_shares(networks: dict[int, dict[str, Share]]) -> Estimates:
    """Average the shares of some networks, which are given by the seeds of their draws."""
    observed: list[Any] = []
    draws: list[Any] = []
    for seed, shares in networks.items():
        rng = np.random.default_rng(seed)
        observed.append(pd.DataFrame({name: [share.value] for name, share in shares.items()}))
        draws.append(pd.DataFrame({name: share.draws(rng) for name, share in shares.items()}))
    count: Any = len(networks)
    return Estimates(sum(observed) / count, sum(draws) / count)


def share_columns(shares: Estimates, probability: float) -> dict[str, float]:
    """Return a network's shares and intervals as a row, each interval widened to its share."""
    row = with_intervals(
        {str(name): own.to_numpy() for name, own in shares.draws.items()}, probability
    )
    for name, value in shares.observed.iloc[0].items():
        low, high = f"{name}_hdi_low", f"{name}_hdi_high"
        row |= {str(name): value, low: min(row[low], value), high: max(row[high], value)}
    return row


def share_rows(first: Estimates, second: Estimates, probability: float) -> pd.DataFrame:
    """Tabulate the differences in p_tie and transitivity between two sides of a comparison."""
    gaps = (first.draws - second.draws).to_numpy()
    return difference_table(first.observed, second.observed, gaps, probability)
