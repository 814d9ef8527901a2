"""Each number that describes the communities means the same after every kind of call."""

import itertools
import re

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import nx_multires as nxm
from tests.cases import long, quick_fit, quiet_joint

pytestmark = pytest.mark.xdist_group("numbers")
SIZE, GRADE = 40, {"covariates": {"grade": "difference"}}
RUN = {"draws": 150, "warmup": 150}


def school(directed=False):
    """Three classes that follow grade, with hubs. The package has no part in it."""
    rng = np.random.default_rng(0)
    block = np.arange(3 * SIZE) // SIZE
    grade, effect = 3 * block + rng.integers(2, size=len(block)), rng.normal(0, 0.8, len(block))
    logits = effect[:, None] + effect - 0.3 * abs(grade[:, None] - grade)
    tied = rng.random(logits.shape) < expit(logits + np.where(block[:, None] == block, -0.3, -3.3))
    np.fill_diagonal(tied, False)
    kind = nx.DiGraph if directed else nx.Graph
    graph = nx.from_numpy_array(tied if directed else np.triu(tied), create_using=kind)
    for node in graph:
        graph.nodes[node].update(block=int(block[node]), grade=int(grade[node]))
    return graph


def bare_with_views():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nx_multires._selection.bare.SMALL_GRAPH", 0)
        return quick_fit(school(), **RUN)


def with_isolates():
    return quick_fit(nx.disjoint_union(school(), nx.empty_graph(8)), **RUN)


def extended():
    graph = school()
    return quick_fit(graph.subgraph(list(graph)[1:-1]), **RUN).extend(graph, seed=0, progress=False)


CALLS = {
    "bare": lambda: quick_fit(school(), **RUN),
    "bare, with views": bare_with_views,
    "bare, with isolates": with_isolates,
    "bare, with covariates": lambda: quick_fit(school(), **GRADE, **RUN),
    "directed": lambda: quick_fit(school(directed=True), **RUN),
    "the paper's": lambda: quick_fit(school(), 3, **RUN),
    "mcmc": lambda: quick_fit(school(), 3, method="mcmc", sociality=True, **GRADE, **RUN),
    "partition": lambda: quick_fit(school(), partition="block", sociality=True, **RUN),
    "two stages": lambda: quick_fit(school(), method="two_stage", sociality=True, **RUN),
    "variational": lambda: nxm.multiresolution_fit(
        school(), partition="block", second_stage="variational", seed=0, progress=False
    ),
    "joint": lambda: quiet_joint([school(), school()], **RUN)[0],
    "extended": extended,
}
QUICK = "bare", "bare, with isolates", "mcmc", "two stages"


@pytest.fixture(scope="module", params=[name if name in QUICK else long(name) for name in CALLS])
def fitted(request):
    return CALLS[request.param]()


def communities_of(fit):
    return {k: members for k, members in enumerate(fit.communities) if members != fit.set_aside}


def test_typical_and_close_are_quantiles_of_predict(fitted):
    table, graph = fitted.summary(), fitted.observed_graph()
    for k, members in communities_of(fitted).items():
        chances = fitted.predict(itertools.permutations(members, 2))
        expected = [*np.quantile(chances, [0.5, 0.9]), nx.density(graph.subgraph(members))]
        found = table.loc[k, ["p_typical", "p_close", "density"]].to_numpy(float)
        np.testing.assert_allclose(found, expected, rtol=0.02)


def test_tau_and_between_are_the_observed_densities(fitted):
    graph, tau = fitted.observed_graph(), pd.DataFrame(fitted.tau)
    assert tau.shape == (len(fitted.communities),) * 2

    def ties(sources, targets):
        return sum(graph.has_edge(*pair) for pair in itertools.product(sources, targets))

    firm = {k: members for k, members in communities_of(fitted).items() if len(members) > 20}
    # Grade, as a covariate, can stand in for the border between two classes.
    assert len(firm) == 3 or (fitted._plan.model.n_effects and len(firm) == 2)
    for (k, first), (j, second) in itertools.permutations(firm.items(), 2):
        count = ties(first, second)
        assert abs(tau.at[k, j] * len(first) * len(second) - count) < 1 + 2 * np.sqrt(count)
    for k, members in firm.items():
        others = graph.nodes - members
        expected = ties(members, others) / (len(members) * len(others))
        assert fitted.summary().at[k, "p_between"] == pytest.approx(expected)


def test_isolates_have_no_ties_in_tau_and_leave_the_rest_alone():
    graph = nx.planted_partition_graph(4, 25, 0.4, 0.02, seed=0)
    graph.add_nodes_from(range(100, 130))
    fit = quick_fit(graph)
    tau, aside = np.asarray(fit.tau), fit.membership[100]
    assert not tau[aside].any() and not tau[:, aside].any()
    assert nxm.plot.tau_matrix(fit).images[0].norm.vmin >= tau[tau > 0].min()
    plt.close("all")
    communities = communities_of(fit)
    pairs = list(itertools.combinations(communities, 2))
    observed = [
        nx.cut_size(graph, communities[k], communities[j])
        / (len(communities[k]) * len(communities[j]))
        for k, j in pairs
    ]
    assert np.mean([tau[pair] for pair in pairs]) == pytest.approx(np.mean(observed), rel=0.03)
    assert fit.diagnostics().at["inactive_share", "mean"] == pytest.approx(30 / 130, abs=0.01)


def test_the_matrix_shows_densities_and_tau(fitted):
    expected = np.asarray(fitted.tau) + np.diag(fitted.summary()["density"])
    cells = np.ix_(*[list(communities_of(fitted))] * 2)
    shown = nxm.plot.tau_matrix(fitted).images[0].get_array()
    np.testing.assert_allclose(shown[cells], expected[cells], rtol=1e-6)
    plt.close("all")


def test_every_view_counts_the_same_blocks(fitted):
    figure = fitted.plot()
    titles = " ".join([figure.get_suptitle(), *(ax.get_title("left") for ax in figure.axes)])
    plt.close(figure)
    counts = [
        re.search(r"blocks +(\d+)", str(fitted))[1],
        re.search(r"blocks</b>: (\d+)", fitted._repr_html_())[1],
        re.search(r"(\d+) blocks", titles)[1],
        len(fitted.summary()),
        len(fitted.communities),
        fitted.membership_probabilities.shape[1],
    ]
    assert set(map(int, counts)) == {fitted.n_blocks}
