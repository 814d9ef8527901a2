"""A two-sample permutation test on many statistics at once."""

import numpy as np

from nx_multires._arrays import Floats


def max_t_test(
    rng: np.random.Generator, first: Floats, second: Floats, permutations: int
) -> tuple[Floats, Floats]:
    """Return each column's standardised difference of means, and its family-wise p-value.

    Every difference is set against the largest over all columns after shuffling the two samples
    (Westfall and Young's single step), which is exact at any sample size.
    """
    pooled = np.concatenate([first, second])
    spread = pooled.std(axis=0)
    varies = spread > 1e-9 * (1 + abs(pooled).max(axis=0))
    scaled = (
        (pooled - pooled.mean(axis=0)) / np.where(varies, spread, np.inf) / np.sqrt(len(pooled))
    )
    signs = np.repeat([-1.0, 1.0], len(first))
    observed, largest = signs @ scaled, []
    for done in range(0, permutations, 200):
        shuffled = rng.permuted(np.tile(signs, (min(200, permutations - done), 1)), axis=1)
        largest.append(abs(shuffled @ scaled).max(axis=1))
    as_extreme = (np.concatenate(largest)[:, None] >= abs(observed) - 1e-9).sum(axis=0)
    return observed, (1 + as_extreme) / (1 + permutations)
