"""Sums of logs, held as a number plus the log of a product so that few logs are taken."""

import math

from nx_multires._kernels.jit import inlined

Running = tuple[float, float]
_LEAST_PRODUCT = 1e-200


@inlined
def times(running: Running, chance: float) -> Running:
    product = running[1] * chance
    if product < _LEAST_PRODUCT:
        return running[0] + math.log(product), 1.0
    return running[0], product


@inlined
def times_odds(running: Running, events: float) -> Running:
    """Multiply by exp(events) - 1, the odds that a Poisson process with this mean has an event."""
    if events > 0.1:
        return times((running[0] + events, running[1]), -math.expm1(-events))
    series = events * (0.5 + events * (1 / 24 - events * events / 2880))  # exact to 1e-11
    return times((running[0] + series, running[1]), max(events, 1e-100))


@inlined
def log_of(running: Running) -> float:
    return running[0] + math.log(running[1])
