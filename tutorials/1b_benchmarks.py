"""
Which method finds the communities?
===================================

A benchmark is a network whose communities we know. *Mixing* is the share of ties that join two
communities, and methods fail as it rises. *Clustering* is how often two of a node's partners are
tied. Real networks have much of it, and the usual benchmarks little. Does that matter?
"""

import random
import warnings

import igraph
import matplotlib.pyplot as plt
import networkx as nx

import nx_multires as nxm

# %%
# Each method takes a graph, and gives a community for each node. The call of this package gets
# two short chains here, to save time.


def multiresolution(G):
    with warnings.catch_warnings(action="ignore"):  # that the chains are short
        fit = nxm.multiresolution_fit(
            G, chains=2, draws=50, warmup=100, thin=1, seed=1, progress=False
        )
    return [fit.membership[node] for node in G]


def by_igraph(name, *options):
    return lambda G: getattr(igraph.Graph.from_networkx(G), name)(*options).membership


methods = {
    "multiresolution_fit": multiresolution,
    "Leiden": by_igraph("community_leiden", "modularity"),
    "Infomap": by_igraph("community_infomap"),
    "Label propagation": by_igraph("community_label_propagation"),
}
random.seed(1)  # igraph draws from it

# %%
# Only ties within a community close many triangles, so the clustering that is possible falls with
# the square of their share. We ask for a low and a high multiple of that square. The adjusted Rand
# index is 1 if a method finds the true communities, and 0 for a guess.

mixings = [0.1, 0.25, 0.4, 0.55, 0.7]
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
for ax, (level, multiple) in zip(axes, {"Low": 0.12, "High": 0.42}.items(), strict=True):
    scores, clusterings = {name: [] for name in methods}, []
    for mixing in mixings:
        G = nxm.benchmark_graph(
            800,
            degree=12,
            mixing=mixing,
            clustering=multiple * (1 - mixing) ** 2,
            sizes=(60, 160),
            seed=1,
        )
        truth = [block for _, block in G.nodes(data="block")]
        clusterings.append(nx.average_clustering(G))
        for name, method in methods.items():
            scores[name].append(igraph.compare_communities(truth, method(G), "adjusted_rand"))
    for (name, values), marker in zip(scores.items(), "os^v", strict=True):
        ax.plot(mixings, values, marker=marker, label=name)
        print(f"{level} clustering, {name}:", *(f"{value:.2f}" for value in values))
    title = f"{level} clustering ({clusterings[0]:.2f} to {clusterings[-1]:.2f})"
    ax.set(title=title, xlabel="Mixing")
axes[0].set_ylabel("Adjusted Rand index")
axes[1].legend(frameon=False)
plt.show()

# %%
# With high clustering, each community is made of overlapping circles of friends. A method can take
# those circles for communities, and so fail even where few ties leave the true ones. With low
# clustering Leiden is hard to beat, and this package can cut the largest communities in pieces.
# Each point is one graph, so draw several before you rank methods that lie close together.
