"""Users' text is never read as mathematics, wherever it reaches a figure."""

import matplotlib.pyplot as plt
import networkx as nx
import pytest
from matplotlib.text import Text

import nx_multires as nxm
from tests.cases import quick_fit, quiet_joint, three_blocks

COVARIATE, COLOUR, NUMBER, WEIGHT = "pay_$_in_$", "hue_$_of_$", "age_$_at_$", "w_$_of_$"


def awkward(text):
    return f"{text}_$_a_$"


@pytest.fixture(scope="module")
def graph():
    graph = three_blocks()
    for node, data in graph.nodes(data=True):
        data |= {COVARIATE: awkward(node % 2), COLOUR: awkward(data["block"]), NUMBER: node / 7}
    nx.set_edge_attributes(graph, {(u, v): 1 + u % 3 for u, v in graph.edges}, WEIGHT)
    return nx.relabel_nodes(graph, awkward)


@pytest.fixture(scope="module")
def fit(graph):
    covariates = {COVARIATE: ["same", "activity"], NUMBER: "difference"}
    return quick_fit(graph, partition=COLOUR, covariates=covariates, weight=WEIGHT)


@pytest.fixture(scope="module")
def joint(graph):
    return quiet_joint({awkward(name): graph for name in "ab"}, 3, covariates={COVARIATE: "same"})


def drawn(figure):
    """The users' texts that it shows. Drawing raises if one is parsed."""
    figure = figure[0] if isinstance(figure, list) else figure
    figure = figure if hasattr(figure, "savefig") else figure.figure
    figure.draw_without_rendering()
    texts = [text.get_text() for text in figure.findobj(Text) if "_$_" in text.get_text()]
    plt.close(figure)
    return texts


@pytest.mark.parametrize(
    "name",
    sorted(
        set(nxm.plot.__all__) - {"flows", "forest", "layers", "layout", "selection", "latent_space"}
    ),
)
def test_every_figure_of_a_fit(name, fit):
    texts = drawn(getattr(nxm.plot, name)(fit))
    assert texts or name != "effects"


@pytest.mark.parametrize("colour", [COLOUR, NUMBER])
@pytest.mark.parametrize(
    "name", ["network", "latent_space", "latent_spaces", "adjacency", "co_membership", "overview"]
)
def test_colours_and_labels(name, colour, fit, graph):
    arguments = (fit, 0) if name == "latent_space" else (fit,)
    assert drawn(getattr(nxm.plot, name)(*arguments, color=colour, graph=graph, labels=True))


def test_goodness_of_fit(fit):
    assert any(
        COVARIATE in text for text in drawn(nxm.goodness_of_fit(fit, simulations=5, seed=0).plot())
    )


def test_the_figure_of_several_networks(joint):
    assert awkward("a") in drawn(joint.plot())
