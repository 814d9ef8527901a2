"""
What projectivity is
====================

Draw a graph on four nodes and cover up the last. Is what remains distributed like a graph drawn on
three? If that holds for all sizes, the model is *projective*, and a parameter means the same
whatever the size of the network.
"""

import itertools
import math

import matplotlib.pyplot as plt
import networkx as nx

import nx_multires as nxm

# %%
# By hand
# -------
# An exponential random graph model (ERGM) weighs each graph by its edges and triangles.


def law(n, edge_weight=-1.0, triangle_weight=0.5):
    pairs, weights = list(itertools.combinations(range(n), 2)), {}
    for present in itertools.product([False, True], repeat=len(pairs)):
        edges = tuple(itertools.compress(pairs, present))
        triangles = sum(nx.triangles(nx.Graph(edges)).values()) / 3
        weights[edges] = math.exp(edge_weight * len(edges) + triangle_weight * triangles)
    return {edges: weight / sum(weights.values()) for edges, weight in weights.items()}


three = law(3)
covered = dict.fromkeys(three, 0.0)
for edges, probability in law(4).items():
    covered[tuple(edge for edge in edges if 3 not in edge)] += probability
for edges in three:
    print(f"{edges!s:<26} on 3 nodes {three[edges]:.4f}, as part of 4 {covered[edges]:.4f}")
print("total variation distance:", sum(abs(three[e] - covered[e]) for e in three) / 2)

# %%
# The hidden node offers triangles to close, which makes ties among the visible nodes likelier.
# The more nodes are hidden, the stronger the pull. One call does the same sum.
ergm = nxm.ERGM(edges=-1.0, triangles=0.5)
for m in (4, 5, 6):
    print(nxm.check_projectivity(ergm, 3, m), end="\n\n")

# %%
# ERGM against LS-SBM
# -------------------
# Larger graphs are too many to list, so the check draws graphs from both laws and tests them.
# On 20 nodes, triangles feed on each other until this ERGM's graphs are all but complete.
of_ergm = nxm.check_projectivity(ergm, 10, 20, seed=1, samples=1000)
print(of_ergm)

# %%
# The LS-SBM makes triangles too, but through positions. Given two nodes' positions and blocks, no
# third node affects their tie, so hiding one changes nothing. A simulation can only fail to find a
# difference; the proof is the sentence before this one.
of_lssbm = nxm.check_projectivity(nxm.LSSBM(), 10, 20, seed=1, samples=1000)
print(of_lssbm)

# %%
# The same statistics for both, on one scale. A bar is how far hiding ten nodes moves a statistic.
figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, sharey=True, layout="constrained")
for ax, name, result in zip(axes, ["ERGM", "LS-SBM"], [of_ergm, of_lssbm], strict=True):
    result.plot(ax, every_statistic=True).set_title(name)

# %%
# Exercises
# ---------
# 1. Set the triangle weight to 0, by hand and with ``nxm.ERGM``. Which model is that?
# 2. Make the triangle weight negative. Which way does the hidden node push now?
# 3. Count the edges of ``nxm.ERGM(edges=-3, triangles=0.5).sample(n)`` for n from 18 to 23. A model
#    whose graphs are nearly empty or nearly complete is called *degenerate*. Where does it tip?
# 4. Check ``lambda n, seed: nx.random_geometric_graph(n, 0.3, seed=seed)``. Predict the verdict.

# %%
# Solutions
# ---------
# 1. Without triangles, each pair is tied by itself. That is the Erdos-Renyi model, and it is
#    projective.
print(nxm.check_projectivity(nxm.ERGM(edges=-1.0, triangles=0.0), 3, 4).projective)

# %%
# 2. A hidden node now penalises the ties that would close a triangle with it, so the visible nodes
#    have fewer ties.
for n in (3, 4):
    chance = sum(p for edges, p in law(n, triangle_weight=-2).items() if (0, 1) in edges)
    print(f"chance of a tie among {n} nodes: {chance:.3f}")

# %%
# 3. Density jumps from under a tenth to nearly 1 within a node or two.
for n in range(18, 24):
    print(n, f"{nx.density(nxm.ERGM(edges=-3, triangles=0.5).sample(n, seed=1)):.2f}")


# %%
# 4. It is projective. Like the LS-SBM, it decides each tie by the positions of its own two nodes.
def geometric(n, seed):
    return nx.random_geometric_graph(n, 0.3, seed=seed)


print(nxm.check_projectivity(geometric, 10, 20, seed=1, samples=500).projective)

# %%
# The answer
# ----------
# Under the ERGM, what remains is not like a graph drawn on three nodes: the covered node has made
# the others' ties likelier. Under the LS-SBM it is, at every size. So the LS-SBM's parameters can
# be compared between networks of different sizes, and this ERGM's cannot.
plt.show()
