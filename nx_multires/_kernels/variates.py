"""Random variates that NumPy's generator lacks."""

import math

import numpy as np

from nx_multires._kernels.jit import internal


@internal
def log_gamma_variate(rng: np.random.Generator, shape: float) -> float:
    """Return the log of a Gamma(shape) draw, finite even where the draw would underflow.

    Below shape 1 it uses Gamma(a) = Gamma(a + 1) U^(1 / a), with U uniform.
    """
    if shape >= 1.0:
        return math.log(rng.standard_gamma(shape))
    return math.log(rng.standard_gamma(shape + 1.0)) - rng.standard_exponential() / shape


@internal
def log_add(left: float, right: float) -> float:
    """Return log(exp(left) + exp(right)) without overflow."""
    return max(left, right) + math.log1p(math.exp(-abs(left - right)))


@internal
def normal_above(rng: np.random.Generator, bound: float) -> float:
    """Draw a standard normal value conditional on exceeding `bound`, however far out that is.

    Above 0 this is rejection sampling from a shifted exponential, at the rate that maximises
    acceptance.
    """
    if not bound > 0.0:
        while True:
            value = rng.standard_normal()
            if not value < bound:
                return value
    rate = 0.5 * (bound + math.hypot(bound, 2.0))
    while True:
        value = bound + rng.standard_exponential() / rate
        if not rng.standard_exponential() < 0.5 * (value - rate) ** 2:
            return value
