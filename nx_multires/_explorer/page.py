"""The explorer's page."""

import networkx as nx

from nx_multires._explorer.content import describe
from nx_multires._explorer.document import Document, asset, scripts
from nx_multires._network import check_graph
from nx_multires._posterior.display import describe_firm, has_doubtful_communities
from nx_multires._posterior.result import MultiresolutionFit, check_fit

_SCRIPTS = "gestures.js", "canvas.js", "map.js", "space.js", "cards.js", "search.js", "explorer.js"


class Explorer(Document):
    """An interactive view of a fit, as `MultiresolutionFit.explore` returns it.

    It shows itself in a notebook. Later changes to the graph do not reach it. A saved page holds
    every node's label, ties and attributes.
    """

    _FILE_NAME = "fit.html"

    def __init__(self, fit: MultiresolutionFit, G: nx.Graph | None = None) -> None:
        from nx_multires._explorer.canvases import bokeh_scripts, canvases  # needs the extra

        nodes = check_fit(fit)._network.nodes
        if G is not None:
            check_graph(G)
            if not any(node in G for node in nodes):
                raise ValueError(
                    f"G has none of the fitted nodes, such as {nodes[0]!r}. Pass their graph."
                )
        count = len(fit.beta)
        title = f"{len(nodes):,} nodes in {count:,} {'blocks' if count > 1 else 'block'}"
        if has_doubtful_communities(fit):
            title += f". Firm: {describe_firm(fit)}"
        super().__init__(
            title,
            "page.html",
            describe(fit, G) | {"canvases": canvases()},
            style=asset("page.css"),
            bokeh=bokeh_scripts(),
            script=scripts(*_SCRIPTS),
        )
