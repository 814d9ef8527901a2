import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nx_multires._kernels import lanes, pairs
from nx_multires._kernels.lanes import WIDTH
from nx_multires._kernels.pairs import log_two
from nx_multires._kernels.variates import log_gamma_variate, normal_above


@numba.njit
def kernel(points, signs, origin, first, stop, beta, scale):
    return pairs.point_log_likelihood(points, signs, (), origin, (first, stop), beta, scale)


@numba.njit
def change(points, signs, old, new, first, stop, beta, scale):
    return pairs.log_likelihood_change(points, signs, (), (old, new), (first, stop), beta, scale)


def exact(points, signs, origin, first, stop, beta, scale):
    wide = points.astype(float)
    logits = beta - scale * np.linalg.norm(wide[:, first:stop] - wide[:, [origin]], axis=0)
    return -np.abs(signs[first:stop]) @ np.logaddexp(0, signs[first:stop] * logits)


@pytest.mark.parametrize("sign", [pairs.TIE, pairs.NO_TIE])
def test_softplus_matches_float64_over_its_whole_range(sign):
    far = np.geomspace(1e-30, 1e30, 601)
    logits = np.concatenate([np.linspace(-100, 100, 40_001), far, -far])
    points, signs = np.zeros((2, 1 + WIDTH), np.float32), np.full(1 + WIDTH, sign, np.float32)
    found = [-kernel(points, signs, 0, 0, 1, logit, 1.0) for logit in logits]
    # The absolute term is exp(-30), below which the exponential is cut off.
    np.testing.assert_allclose(found, np.logaddexp(0, sign * logits), rtol=2e-6, atol=1e-13)


@given(
    size=st.integers(0, 40) | st.sampled_from([511, 512, 513, 5000]),
    first=st.integers(0, 9),
    dim=st.integers(2, 6),
    beta=st.floats(-30, 30),
    log_scale=st.floats(-40, 60),
    seed=st.integers(0, 99),
)
def test_sums_match_float64(size, first, dim, beta, log_scale, seed):
    rng = np.random.default_rng(seed)
    points = rng.standard_normal((dim, first + size + WIDTH)).astype(np.float32)
    signs = rng.integers(-1, 2, points.shape[1]).astype(np.float32)
    rest, last = (first, first + size, beta, np.exp(log_scale)), points.shape[1] - 1
    old, new = (exact(points, signs, origin, *rest) for origin in (0, last))
    assert kernel(points, signs, 0, *rest) == pytest.approx(old, rel=1e-5, abs=1e-9)
    slack = 1e-5 * abs(old + new) + 1e-9
    assert change(points, signs, 0, last, *rest) == pytest.approx(new - old, abs=slack)


def test_long_sum_of_the_largest_factors_does_not_overflow():
    points, signs = np.zeros((2, 100_000 + WIDTH), np.float32), np.ones(100_000 + WIDTH, np.float32)
    assert kernel(points, signs, 0, 0, 100_000, 0.0, 1.0) == pytest.approx(-1e5 * np.log(2))


def test_kernel_is_vectorised():
    kernel(np.zeros((2, 1 + WIDTH), np.float32), np.ones(1 + WIDTH, np.float32), 0, 0, 1, 0.0, 1.0)
    code = kernel.inspect_llvm(kernel.signatures[0])
    assert f"llvm.sqrt.v{WIDTH}f32" in code
    assert "llvm.exp" not in code


@numba.njit
def tail_draws(rng, bound):
    return np.array([normal_above(rng, bound) for _ in range(20_000)])


@numba.njit
def log_gamma_draws(rng, shape):
    return np.array([log_gamma_variate(rng, shape) for _ in range(20_000)])


@pytest.mark.parametrize("bound", [-2.0, 0.0, 0.3, 3.0, 40.0])
def test_truncated_normal(bound):
    draws = tail_draws(np.random.default_rng(0), bound)
    assert stats.kstest(draws, stats.truncnorm(bound, np.inf).cdf).pvalue > 1e-4


@pytest.mark.parametrize("shape", [1e-3, 0.3, 1.0, 50.0])
def test_log_gamma(shape):
    draws = log_gamma_draws(np.random.default_rng(0), shape)
    assert stats.kstest(draws, stats.loggamma(shape).cdf).pvalue > 1e-4


def test_log_two():
    @numba.njit
    def logs(values):
        for first in range(0, len(values), lanes.WIDTH):
            lanes.store(values, first, log_two(lanes.load(values, first)))

    values = np.geomspace(1e-30, 1e30, 1024).astype(np.float32)
    expected = np.log2(values.astype(float))
    logs(values)
    np.testing.assert_allclose(values, expected, rtol=1e-6, atol=1e-5)
