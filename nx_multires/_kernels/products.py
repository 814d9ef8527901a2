"""Sums of logs, held as a number plus the log of a product so that few logs are taken."""

import math

from nx_multires._kernels.jit import inlined

Running = tuple[float, float]
_LEAST_PRODUCT = 1e-200


@inlined
def times(running: Running, chance: float) -> Running:
    """Add log(chance) to a running sum, taking a logarithm only if the product would underflow."""
    product = running[1] * chance
    if product < _LEAST_PRODUCT:
        return running[0] + math.log(product), 1.0
    return running[0], product


@inlined
def add_log_odds(running: Running, events: float) -> Running:
    """Add log(exp(events) - 1): the log odds that a Poisson count with this mean is positive.

    For small x this uses the series log(exp(x) - 1) = log x + x / 2 + x^2 / 24 - x^4 / 2880.
    """
    if events > 0.1:
        return times((running[0] + events, running[1]), -math.expm1(-events))
    series = events * (0.5 + events * (1 / 24 - events * events / 2880))  # exact to 1e-11
    return times((running[0] + series, running[1]), max(events, 1e-100))


@inlined
def log_of(running: Running) -> float:
    """Return the value of a running sum of logs."""
    return running[0] + math.log(running[1])
