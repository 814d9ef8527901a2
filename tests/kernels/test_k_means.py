import numpy as np
import pytest
from scipy.cluster.vq import kmeans, vq

from nx_multires._partition.spectral import cluster, refine
from nx_multires._posterior.summarising.consensus import adjusted_rand


def blobs(seed, count, noise):
    rng, truth = np.random.default_rng(seed), np.arange(200) % count
    rows = np.eye(count)[truth] + noise * rng.standard_normal((200, count))
    return rng, truth, rows / np.linalg.norm(rows, axis=1, keepdims=True)


@pytest.mark.parametrize("count", [2, 5, 20])
def test_one_start_finds_every_clear_cluster(count):
    rng, truth, rows = blobs(0, count, 0.02)
    assert adjusted_rand(cluster(rng, rows, restarts=1), truth) == 1


@pytest.mark.parametrize("seed", range(3))
def test_refining_ends_where_scipys_does(seed):
    rng, truth, rows = blobs(seed, 4, 0.4)
    start = np.where(rng.random(200) < 0.5, truth, rng.integers(4, size=200))
    centres = kmeans(rows, np.array([rows[start == k].mean(axis=0) for k in range(4)]), thresh=0)[0]
    assert np.mean(refine(rows, start) == vq(rows, centres)[0]) > 0.98


def test_identical_points_leave_no_gap_in_the_labels():
    rows = np.repeat(np.eye(5)[:2], 6, axis=0)
    assert sorted(np.bincount(cluster(np.random.default_rng(0), rows))) == [6, 6]
