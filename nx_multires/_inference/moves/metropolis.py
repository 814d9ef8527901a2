"""What the Metropolis moves share: the decision, and the tuning of step widths."""

import math

import numpy as np

from nx_multires._arrays import Floats
from nx_multires._inference.state import LEAP_STEP
from nx_multires._kernels.jit import inlined, internal

_WALK_ACCEPTANCE, _HAMILTONIAN_ACCEPTANCE = 0.35, 0.7


@inlined
def accept(rng: np.random.Generator, log_ratio: float) -> bool:
    """Return True with probability min(1, exp(log_ratio)), and never for NaN."""
    return -rng.standard_exponential() < log_ratio


@internal
def varied_step(rng: np.random.Generator, width: float) -> float:
    """Draw a symmetric step of random scale, because the best scale changes as sigma does."""
    return width * rng.standard_normal() * math.exp(0.6 * rng.standard_normal())


@inlined
def tune(steps: Floats, kind: int, index: int, acceptance: float, gain: float) -> None:
    """Nudge a width toward the target acceptance rate. A gain of 0 leaves it alone."""
    if gain > 0.0:
        target = _HAMILTONIAN_ACCEPTANCE if kind == LEAP_STEP else _WALK_ACCEPTANCE
        width = steps[kind, index] * math.exp(gain * (acceptance - target))
        steps[kind, index] = min(max(width, 1e-3), 50.0)
