"""R-hat, effective sample size and intervals for many parameters at once.

They follow Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021). ArviZ gives the same values,
but loops over parameters in Python, which takes over a minute at 20,000 blocks.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri, stdtrit

from nx_multires._arrays import Floats

_VALUES_AT_ONCE = 1 << 20


def _normal_scores(series: Floats) -> Floats:
    """Replace each parameter's draws by the normal quantiles of their ranks; ties share one."""
    flat = series.reshape(len(series), -1)
    count = flat.shape[1]
    order = np.argsort(flat, axis=1)
    rises = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) > 0
    place = np.arange(count, dtype=np.int32)
    opens = np.pad(rises, [(0, 0), (1, 0)], constant_values=True)
    closes = np.pad(rises, [(0, 0), (0, 1)], constant_values=True)
    first = np.maximum.accumulate(np.where(opens, place, 0), axis=1)
    last = np.minimum.accumulate(np.where(closes, place, count)[:, ::-1], axis=1)[:, ::-1]
    quantiles = ndtri((np.arange(2 * count) / 2 + 0.625) / (count + 0.25))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, quantiles[first + last], axis=1)
    return scores.reshape(series.shape)


def _variances(series: Floats) -> tuple[Floats, Floats]:
    """Return W and var+, the within-chain and pooled variances of Vehtari et al. (2021).

    `series` is (parameter, chain, draw).
    """
    length = series.shape[2]
    within = series.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (length - 1) / length + series.mean(axis=2).var(axis=1, ddof=1)


def _r_hat(series: Floats) -> Floats:
    """Return R-hat, the root of var+ / W, for (parameter, chain, draw) series."""
    within, pooled = _variances(series)
    return np.sqrt(pooled / within)


def _effective_size(series: Floats) -> Floats:
    """Return the effective sample size of (parameter, chain, draw) series.

    Autocorrelations come from the FFT, and are summed by Geyer's (1992) initial monotone sequence.
    """
    chains, length = series.shape[1:]
    within, pooled = _variances(series)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(series - series.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    correlation = 1 - (within[:, None] - covariance) / pooled[:, None]
    correlation[:, 0] = 1
    # Geyer's rule: add up neighbouring lags while their sum is positive, and let none rise.
    stop = 2 * max((length - 1) // 2, 1)
    even = correlation[:, 0:stop:2]
    sums = even + correlation[:, 1:stop:2]
    sums[:, -1] = 0
    falling = np.maximum(np.minimum.accumulate(sums, axis=1), 0)
    leftover = even[np.arange(len(even)), (falling == 0).argmax(axis=1)]
    time = 2 * falling.sum(axis=1) - 1 + np.maximum(leftover, 0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def r_hat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """Return the rank-normalised split R-hat and bulk ESS of (chain, draw, parameter) values.

    Both are NaN for a constant parameter and for chains of fewer than four draws.
    """
    chains, length, count = draws.shape
    r_hat, ess = np.full((2, count), np.nan)
    if length < 4:
        return r_hat, ess
    half, step = length // 2, max(1, _VALUES_AT_ONCE // (chains * length))
    for start in range(0, count, step):
        part = slice(start, start + step)
        halves = np.concatenate([draws[:, :half, part], draws[:, -half:, part]])
        series = np.ascontiguousarray(halves.transpose(2, 0, 1))
        bulk = _normal_scores(series)
        tails = _normal_scores(abs(series - np.median(series, axis=(1, 2), keepdims=True)))
        with np.errstate(invalid="ignore", divide="ignore"):
            r_hat[part], ess[part] = np.fmax(_r_hat(bulk), _r_hat(tails)), _effective_size(bulk)
    return r_hat, ess


def hdi(draws: Floats, probability: float) -> tuple[Floats, Floats]:
    """Return the ends of the shortest interval with this share of (draw, parameter) values."""
    ordered = np.sort(draws.T, axis=1)
    reach = int(probability * len(draws))
    start = (ordered[:, reach:] - ordered[:, : len(draws) - reach]).argmin(axis=1)
    parameters = np.arange(len(ordered))
    return ordered[parameters, start], ordered[parameters, start + reach]


def normal_interval(draws: Floats, probability: float, most: float) -> tuple[Floats, Floats]:
    """Return the interval for a further draw of roughly normal values, cut to lie from 0 to `most`.

    The shortest interval of a few dozen draws would hold less than it claims.
    """
    count, mean = len(draws), draws.mean(axis=0)
    if count < 2:
        return mean, mean
    quantile = stdtrit(count - 1, (1 + probability) / 2)
    half = quantile * draws.std(axis=0, ddof=1) * np.sqrt(1 + 1 / count)
    return (mean - half).clip(0, most), (mean + half).clip(0, most)
