"""How a call with no options settles on the number of blocks."""

import networkx as nx
import numpy as np
import pytest

import nx_multires as nxm
from nx_multires._fitting.request import Model
from nx_multires._network import read_network
from nx_multires._selection.candidates import Cutter
from nx_multires._selection.choice import choose
from nx_multires._selection.one_scale import are_faint, refinement_for_small_blocks
from nx_multires._selection.reshaping import reshape
from nx_multires._selection.starts import Starter, _search
from nx_multires._support.parallel import INLINE, Monitor
from tests.cases import adjusted_rand, generated_blocks, main_network, quiet_fit

long = pytest.mark.statistical


def seed():
    return np.random.SeedSequence(0)


def clustering(network, resolution, number=0):
    return Cutter(network)(np.random.default_rng(number), resolution)


def chosen(network):
    return choose(seed(), network, Model(sociality=True), INLINE)


def reshaped(network, labels):
    return reshape(Monitor(), seed(), network, labels, Model(sociality=True))


def searched(network):
    """The blocks that a chain at the middle resolution starts from."""
    starter, middle = Starter(network, 0), chosen(network).at(0.5)
    return _search(Monitor(), seed(), starter, Model(sociality=True), middle).labels


def nested_groups(inner=0.1, paired=0.016):
    """Sixteen groups of 40, in pairs that are closer than the rest."""
    chances = np.kron(np.eye(8), np.full((2, 2), paired)) + 0.004 + inner * np.eye(16)
    return nx.stochastic_block_model([40] * 16, chances, seed=0)


def test_blocks_follow_the_evidence_and_not_the_start():
    graph = nxm.generate_lssbm([80] + [30] * 24, 2, 1.5, 0.002, seed=0)
    truth = np.array([block for _, block in graph.nodes(data="block")])
    start = np.where(truth == 24, 23, truth)  # joins two blocks
    start[[node for node in range(80) if graph.nodes[node]["pos"][0] > 0]] = 24  # and cuts one
    found = reshaped(read_network(graph), start)
    assert adjusted_rand(dict(enumerate(found)), dict(enumerate(truth))) > 0.99


def test_true_sparse_blocks_are_left_whole():
    network, truth = main_network(generated_blocks(6000, 30))
    found = reshaped(network, truth)
    assert found.max() + 1 == pytest.approx(200, rel=0.04)


@long
@pytest.mark.parametrize("kind", [50, "unequal"])
def test_chains_start_with_about_the_true_number(kind):
    network, truth = main_network(generated_blocks(5000, kind))
    assert searched(network).max() + 1 == pytest.approx(truth.max() + 1, rel=0.15)


@long
def test_faint_blocks_start_with_up_to_a_quarter_too_many():
    """Chains can empty a block and never open one, so this errs on the right side."""
    network, truth = main_network(generated_blocks(5000, 20))
    ratio = (clustering(network, chosen(network).at(0.5)).max() + 1) / (truth.max() + 1)
    assert 1 <= ratio <= 1.25


@long
@pytest.mark.parametrize("kind", [50, 100])
def test_a_few_equal_blocks_are_not_taken_for_unequal_and_cut(kind):
    errors = []
    for number in range(5):
        network, truth = main_network(generated_blocks(1000, kind, number))
        found = searched(network)
        errors.append((found.max() + 1) / len(set(truth)) - 1)
    assert np.abs(errors).mean() < 0.08


@long
def test_small_blocks_are_found_among_a_few_large_ones():
    graph = generated_blocks(1000, "unequal", 11)  # six of its 16 hide at the best resolution
    fit = quiet_fit(graph)
    assert len(fit.communities) - bool(fit.set_aside) == pytest.approx(16, rel=0.15)


@long
def test_cutting_blocks_on_purpose_does_not_bring_in_sociality():
    graph = generated_blocks(1000, "unequal", 31)
    network = main_network(graph)[0]
    assert refinement_for_small_blocks(network, clustering(network, chosen(network).at(0.5))) > 1
    assert quiet_fit(graph).posterior["sociality_sd"].mean() < 0.2


def test_clear_groups_within_groups_are_chosen():
    network = read_network(nested_groups(inner=0.3, paired=0.05))
    assert clustering(network, chosen(network).at(0.5)).max() + 1 == 16


@pytest.mark.parametrize(
    ("make", "resolution", "faint"),
    [
        (lambda: generated_blocks(2000, 20), 5, True),
        (lambda: generated_blocks(2000, 30), 9, True),
        (lambda: generated_blocks(2000, 100), 1, False),
        (nested_groups, 2.5, False),  # which finds as many blocks as there are
    ],
    ids=["sparse", "cut", "clear", "nested"],
)
def test_which_blocks_are_faint(make, resolution, faint):
    network = main_network(make())[0]
    first, again = (clustering(network, resolution, number) for number in (0, 1))
    assert are_faint(network, first, again, lambda: clustering(network, resolution / 2)) is faint


@long
def test_faint_blocks_keep_their_number_and_mu():
    fit = quiet_fit(generated_blocks(10_000, 25))
    assert fit.priors.concentration > 1
    assert len(fit.communities) - 1 == pytest.approx(400, rel=0.15)
    np.testing.assert_allclose(fit.mu, [1.2, 1.0], atol=0.1)
