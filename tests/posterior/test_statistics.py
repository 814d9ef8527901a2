from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group

from nx_multires._kernels.procrustes import best_rotations
from nx_multires._network import read_network
from nx_multires._posterior.checking.convergence import check_convergence
from nx_multires._posterior.checking.reproducibility import monte_carlo_error
from nx_multires._posterior.checking.wording import describe
from nx_multires._posterior.record import Partitions, Posterior
from nx_multires._posterior.summarising.labels import one_to_one_naming
from nx_multires._posterior.summarising.modes import partition_gap
from nx_multires._posterior.summarising.positions import align_positions
from nx_multires._posterior.summarising.statistics import hdi, normal_interval, r_hat_and_ess
from nx_multires.plot._scaling import weighted_mds


@pytest.mark.parametrize("shape", [(4, 500), (2, 101), (3, 40)])
@pytest.mark.parametrize("memory", [-0.5, 0.0, 0.7, 0.99])
def test_diagnostics_match_arviz(shape, memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).standard_normal((6, *shape)))
    series[1], series[2, 0], series[3, 0] = series[1].round(), series[2, 0] + 1, series[3, 0] * 4
    r_hat, ess = r_hat_and_ess(series.transpose(1, 2, 0))
    np.testing.assert_allclose(r_hat, array_stats.rhat(series), rtol=1e-9)
    np.testing.assert_allclose(ess, array_stats.ess(series), rtol=1e-9)
    flat = series.reshape(6, -1)
    np.testing.assert_allclose(np.transpose(hdi(flat.T, 0.9)), array_stats.hdi(flat, 0.9))


def test_labels_are_unswitched():
    rng, truth = np.random.default_rng(0), np.repeat([1, 0, 2], [20, 30, 10])
    noisy = np.where(rng.random((200, 60)) < 0.2, rng.integers(4, size=(200, 60)), truth)
    switched = np.array([rng.permutation(4)[row] for row in noisy], np.int32)
    naming = one_to_one_naming(switched, 4)
    np.testing.assert_array_equal(naming.labels, truth)
    np.testing.assert_array_equal(naming.named, noisy)
    np.testing.assert_array_equal(np.take_along_axis(naming.homes, naming.named, axis=1), switched)


def test_mds_ignores_distances_without_weight():
    rng = np.random.default_rng(0)
    distances, weights = pdist(rng.standard_normal((25, 2))), rng.integers(0, 9, 300).astype(float)
    layout = weighted_mds(np.where(weights > 0, distances, 99), weights, 2)
    np.testing.assert_allclose(pdist(layout), distances, atol=0.01)


@pytest.mark.parametrize("size", [12, 230])
def test_positions_are_unrotated_with_distances_intact(size):
    rng = np.random.default_rng(0)
    shape, turns = rng.standard_normal((size, 3)), ortho_group.rvs(3, 20, random_state=rng)
    draws = (shape @ turns + rng.standard_normal((20, 1, 3))).astype(np.float32)
    blocks = (rng.random((20, size)) < 0.1).astype(np.int32)
    draws[blocks == 1] = 50  # in another block's space, so it must not count
    mean = align_positions(draws, blocks, blocks == 0)
    np.testing.assert_allclose(pdist(mean), pdist(shape), atol=1e-4)
    assert abs(draws - mean)[blocks == 0].max() < 1e-3


def problems_of(posterior, sampled=False):
    found = check_convergence(read_network(nx.empty_graph(40)), posterior, sampled=sampled)
    return [describe([problem]) for problem in found]


@pytest.mark.parametrize("dim", [2, 3])
def test_the_best_rotation_may_be_a_reflection(dim):
    cross = np.random.default_rng(0).standard_normal((50, dim, dim))
    left, _, right = np.linalg.svd(cross)
    np.testing.assert_allclose(best_rotations(cross), left @ right, atol=1e-9)


@pytest.fixture
def well_mixed():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], 20)
    draws = {name: rng.standard_normal((4, 500, 2)) for name in ("beta", "sigma", "mu")}
    draws["log_likelihood"] = rng.standard_normal((4, 500))
    blocks = (labels ^ (rng.random((4, 500, 40)) < 0.1)).astype(np.int32)
    posterior = Posterior(
        draws=draws,
        mode_of_chain=np.zeros(4, int),
        labels=labels,
        positions=None,
        snapshots={},
        partitions=Partitions(blocks),
        **dict.fromkeys(["kept", "forecast", "membership"]),
    )
    assert problems_of(posterior, sampled=True) == []
    return posterior


def test_chains_in_different_modes_fail_despite_a_perfect_mu(well_mixed):
    well_mixed.partitions.main[0, :, :4] = 1
    [problem] = problems_of(well_mixed, sampled=True)
    assert "partition" in problem


@pytest.mark.parametrize("name", ["log_likelihood", "mu", "beta", "sigma"])
def test_one_stray_chain_fails(well_mixed, name):
    well_mixed.draws[name][0] += 2
    assert name in problems_of(well_mixed)[0]


def test_short_chains_fail(well_mixed):
    short = replace(
        well_mixed, draws={name: draws[:, :15] for name, draws in well_mixed.draws.items()}
    )
    assert problems_of(short)


def test_partition_gap_ignores_label_switches(well_mixed):
    blocks = well_mixed.partitions.main
    blocks[0, 250:] = 1 - blocks[0, 250:]
    assert partition_gap(blocks) < 0.1


def test_two_chains_that_agree_by_luck_still_show_their_error():
    draws = np.random.default_rng(0).normal(size=(2, 400, 200))
    draws -= draws.mean(axis=1, keepdims=True)
    assert np.median(monte_carlo_error(draws)) == pytest.approx(800**-0.5, rel=0.2)


def test_an_interval_from_few_normal_draws_covers_a_further_one():
    *draws, further = np.random.default_rng(0).normal(0.5, 0.05, (17, 20_000))
    low, high = normal_interval(np.array(draws), 0.95, 1)
    assert np.mean((low < further) & (further < high)) == pytest.approx(0.95, abs=0.005)
