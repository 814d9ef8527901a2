"""`embedding` against spectral embeddings, and the time of `likely_ties` for given nodes.

Name networks to run only those. By default all with recorded groups run.
"""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import eigsh
from scipy.spatial import KDTree

from tests.benchmarks.common import real_names, real_network, timed
from tests.cases import quiet_fit

DIMS, NEIGHBOURS = (4, 16), 5


def leading_vectors(adjacency, degree, count):
    scale = sparse.diags_array(degree**-0.5)
    start = np.random.default_rng(0).random(len(degree))
    return eigsh(scale @ adjacency @ scale, count, which="LA", tol=1e-6, v0=start)[1]


def laplacian_eigenmap(adjacency, dim):
    """The usual spectral embedding, as in scikit-learn. The constant vector is left out."""
    degree = adjacency.sum(axis=1)
    return leading_vectors(adjacency, degree, dim + 1)[:, :-1] / np.sqrt(degree)[:, None]


def regularised_spectral(adjacency, dim):
    """With the mean degree added to every degree, and rows of length 1, which suits hubs."""
    degree = adjacency.sum(axis=1)
    vectors = leading_vectors(adjacency, degree + degree.mean(), dim)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def accuracy(points, groups):
    """The share of nodes whose group is the commonest among their nearest other nodes."""
    nearest = KDTree(points).query(points, NEIGHBOURS + 1)[1]
    itself = nearest == np.arange(len(points))[:, None]
    others = np.take_along_axis(nearest, np.argsort(itself, axis=1, kind="stable"), axis=1)
    votes = groups[others[:, :NEIGHBOURS]]
    support = (votes[:, :, None] == votes[:, None, :]).sum(axis=2)
    return np.mean(votes[np.arange(len(votes)), support.argmax(axis=1)] == groups)


def measure(graph, fit):
    """Only the largest component is scored, since a spectral embedding needs a connected graph."""
    nodes = sorted(max(nx.connected_components(graph), key=len))
    groups = pd.factorize(pd.Series([graph.nodes[node]["group"] for node in nodes]))[0]
    adjacency = nx.to_scipy_sparse_array(graph, nodes, dtype=float)
    fit.predict([nodes[:2]])  # loads the compiled code
    seconds, embedding = timed(fit.embedding, max(DIMS))
    row = {"nodes": len(graph), "embedding, s": seconds}
    for dim in DIMS:
        rivals = {
            "ours": embedding.loc[nodes].to_numpy()[:, :dim],
            "eigenmap": laplacian_eigenmap(adjacency, dim),
            "regularised": regularised_spectral(adjacency, dim),
        }
        row |= {f"{name} {dim}": accuracy(points, groups) for name, points in rivals.items()}
    some = np.random.default_rng(0).permutation(nodes)[:200].tolist()
    row["likely_ties, ms a node"] = 1000 * timed(fit.likely_ties, 10, nodes=some)[0] / len(some)
    return row


def main():
    rows = {}
    for name in real_names():
        graph = real_network(name)
        if nx.get_node_attributes(graph, "group"):
            rows[name] = measure(graph, quiet_fit(graph, seed=1))
    table = pd.DataFrame(rows).T
    table.loc["mean"] = table.mean()
    print(table.round(3).to_string())


if __name__ == "__main__":
    main()
