"""The criterion that chooses blocks, against integrals that are worked out another way."""

import itertools

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import log_expit, logsumexp

import nx_multires as nxm
from nx_multires._api.reading.network import read_observed
from nx_multires._fitting.block_evidence import block_evidence
from nx_multires._fitting.request import Model
from nx_multires._models.within_kind import Within
from nx_multires._network import read_network
from nx_multires._selection.between_blocks import BetweenBlocks, RateDistribution, members_of
from nx_multires._selection.evidence import log_prior, prior_odds_of_splitting
from nx_multires._support.parallel import Monitor


def evidence_of(network, sets, within="latent_space", **model):
    seed = np.random.SeedSequence(0)
    model = Model(within=Within(within), **model)
    return block_evidence(Monitor(), seed, network, sets, model).evidence


@pytest.mark.parametrize("concentration", [1.0, 4.5])
def test_the_prior_is_that_of_an_urn(concentration):
    def chance(sizes):
        """Of these sets of nodes, under every numbering, as nodes pick blocks one at a time."""
        total = 0.0
        for order in itertools.permutations(sizes):
            held, product = np.full(len(sizes), concentration), 1.0
            for block in np.repeat(np.arange(len(sizes)), order):
                product *= held[block] / held.sum()
                held[block] += 1
            total += product
        return total

    assert log_prior(np.array([7, 3, 4]), concentration) == pytest.approx(np.log(chance([7, 3, 4])))
    [odds] = prior_odds_of_splitting(np.array([[2, 5]]), 3, 14, concentration)
    assert odds == pytest.approx(np.log(chance([2, 5, 3, 4]) / chance([7, 3, 4])))


@pytest.mark.parametrize(("ties", "pairs"), [(0, 500), (3, 500), (40, 400), (60, 200)])
def test_the_rate_between_two_blocks_is_integrated_out(ties, pairs):
    def integrand(chance):
        likelihood = ties * np.log(chance) + (pairs - ties) * np.log1p(-chance)
        return np.exp(likelihood - found) * stats.beta.pdf(chance, 2, 18)

    found = RateDistribution(2.0, 0.1).log_chance(ties, pairs)
    assert integrate.quad(integrand, 0, 1, points=[ties / pairs])[0] == pytest.approx(1)


def pair_by_pair(network, labels, rates):
    ties, total = network.ties.toarray(), 0.0
    seen = ~network.missing.toarray()
    if network.side is not None:
        seen &= network.side[:, None] != network.side
    for first, second in itertools.combinations(members_of(labels), 2):
        cells = np.ix_(first, second)
        total += rates.log_chance(ties[cells].sum(), seen[cells].sum())
    return total


@pytest.mark.parametrize("two_mode", [False, True])
def test_the_sparse_sums_between_blocks_are_those_over_all_pairs(two_mode):
    rng, graph = np.random.default_rng(0), nx.bipartite.random_graph(25, 35, 0.03, seed=0)
    missing = np.c_[rng.integers(25, size=30), rng.integers(25, 60, size=30)].tolist()
    network = read_observed(graph, missing, bipartite="bipartite" if two_mode else None)
    labels = np.append(np.arange(6), rng.integers(6, size=54))
    between = BetweenBlocks(network, labels)
    assert between.evidence == pytest.approx(pair_by_pair(network, labels, between.rates))

    blocks = between.blocks
    joined = np.unique(np.where(labels == 4, 1, labels), return_inverse=True)[1]
    split = np.where(np.isin(np.arange(60), blocks[2][:4]), 6, labels)
    gains = between.gain_of_parting([blocks[1], blocks[2][:4]], [blocks[4], blocks[2][4:]])
    as_joined, as_split = (pair_by_pair(network, own, between.rates) for own in (joined, split))
    np.testing.assert_allclose(gains, [between.evidence - as_joined, as_split - between.evidence])


def test_a_block_without_positions_has_the_evidence_of_its_one_integral():
    graph, beta = nx.gnp_random_graph(30, 0.3, seed=0), np.linspace(-4, 4, 4001)
    likelihood = graph.size() * log_expit(beta) + (435 - graph.size()) * log_expit(-beta)
    exact = logsumexp(likelihood + stats.norm.logpdf(beta, 2.5, 2)) + np.log(beta[1] - beta[0])
    [found] = evidence_of(read_network(graph), [np.arange(30)], within="erdos_renyi")
    assert found == pytest.approx(exact, abs=2)  # of some 270


@pytest.mark.statistical
def test_a_latent_space_has_about_the_evidence_of_draws_from_its_prior():
    rng, graph = np.random.default_rng(0), nx.barbell_graph(4, 1)
    first, second = np.triu_indices(len(graph), 1)
    signs, logs = 2 * nx.to_numpy_array(graph)[first, second] - 1, []
    for _ in range(20):
        beta, sigma = rng.normal(2.5, 2, (100_000, 1)), rng.lognormal(1, 0.7, (100_000, 1))
        points = rng.standard_normal((100_000, len(graph), 2))
        distance = sigma * np.linalg.norm(points[:, first] - points[:, second], axis=2)
        logs.append(log_expit(signs * (beta - distance)).sum(axis=1))
    exact = logsumexp(logs) - np.log(np.size(logs))
    [found] = evidence_of(read_network(graph), [np.arange(len(graph))])
    [without] = evidence_of(read_network(graph), [np.arange(len(graph))], within="erdos_renyi")
    assert abs(found - exact) < 0.3 * len(graph)
    assert found > without + 1


def test_sets_may_overlap_and_do_not_affect_each_other():
    network = read_network(nxm.generate_lssbm([60, 60], 2, 2, 0.01, seed=0))
    first, second, both = np.arange(60), np.arange(60, 120), np.arange(120)
    together = evidence_of(network, [first, both, second])
    alone = [evidence_of(network, [nodes])[0] for nodes in (first, both, second)]
    np.testing.assert_allclose(together, alone, rtol=0.02)
