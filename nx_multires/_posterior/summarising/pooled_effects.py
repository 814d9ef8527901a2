"""The mean of each effect over the networks of a joint fit.

The networks' true effects are taken to be normal around that mean, with an sd that is estimated
too. A network then counts by its precision, and their disagreement widens the interval.
"""

from collections.abc import Iterable

import numpy as np
from scipy.special import softmax

from nx_multires._arrays import Floats
from nx_multires._posterior.checking.convergence import effect_draws
from nx_multires._posterior.result import MultiresolutionFit

_SCALE_OF_SD = 0.5  # of its half-normal prior, in log odds per category or per sd of a number
_SDS = _SCALE_OF_SD * np.geomspace(1e-3, 10, 400)


def effects_by_network(fits: Iterable[MultiresolutionFit]) -> dict[str, list[Floats]]:
    """Return each effect's (chain, draw) series from every network that has it."""
    found: dict[str, list[Floats]] = {}
    for fit in sorted(fits, key=lambda fit: -fit._plan.model.n_effects):
        for name, series in effect_draws(fit._network, fit._posterior.draws).items():
            found.setdefault(name, []).append(series)
    return found


def usual_units(fits: Iterable[MultiresolutionFit]) -> dict[str, float]:
    """Return the median over networks of each covariate's scaling unit."""
    units: dict[str, list[float]] = {}
    for fit in fits:
        for covariate in fit._network.attributes.covariates:
            units.setdefault(covariate.name, []).append(covariate.unit)
    return {name: float(np.median(values)) for name, values in units.items()}


def pooled_draws(fits: list[MultiresolutionFit]) -> dict[str, Floats]:
    """Return (chain, draw) series of each effect's population mean, in the covariate's units."""
    units = usual_units(fits)
    return {
        name: _draw_mean(np.array(series) * units.get(name, 1)) / units.get(name, 1)
        for name, series in effects_by_network(fits).items()
    }


def _draw_mean(draws: Floats) -> Floats:
    """Draw the population mean of an effect, given its (network, chain, draw) values.

    This is the normal random-effects model of Gelman et al., Bayesian Data Analysis, section 5.4.
    The sd between networks is drawn from its marginal posterior on a grid. The networks' own draws
    then carry their errors into the precision-weighted mean.
    """
    if len(draws) == 1:
        return draws[0]
    means, rng = draws.mean(axis=(1, 2)), np.random.default_rng(0)
    weights = 1 / (draws.var(axis=(1, 2)) + _SDS[:, None] ** 2)
    total = weights.sum(axis=1)
    misfit = (weights * (means - (weights @ means / total)[:, None]) ** 2).sum(axis=1)
    log_likelihood = 0.5 * (np.log(weights).sum(axis=1) - np.log(total) - misfit)
    log_prior = np.log(_SDS) - 0.5 * (_SDS / _SCALE_OF_SD) ** 2
    rows = rng.choice(len(_SDS), draws.shape[1:], p=softmax(log_likelihood + log_prior))
    shares = (weights / total[:, None])[rows]
    spread = _SDS[rows] * np.linalg.norm(shares, axis=-1)
    return np.einsum("cdn,ncd->cd", shares, draws) + spread * rng.standard_normal(rows.shape)
