"""
Sampling nodes, blocks or snowballs
===================================

Projectivity is a promise about one way of sampling. If you observe only a part of a network, does
it matter how that part was chosen?
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import nx_multires as nxm

# %%
# On a model
# ----------
# The locally dependent ERGM puts an ERGM in each block. Blocks do not affect each other, so leaving
# out whole blocks is harmless. Leaving out nodes cuts into blocks, and is not.
local = nxm.LocalERGM(nxm.ERGM(edges=-1.0, triangles=0.5))
print(nxm.check_projectivity(local, 2, 4, seed=1, unit="blocks"), end="\n\n")
print(nxm.check_projectivity(local, 10, 20, seed=1))

# %%
# On a graph
# ----------
# With one observed graph, refit parts of it and watch the estimates. A parameter *drifts* if it
# follows a trend with size, and is *stable* if any trend is known to be small: within the grey
# band. Often the data allow neither claim, and it is *too uncertain to tell*.
#
# This graph has 40 blocks of 60 nodes. Under random nodes none of the LS-SBM's parameters drifts,
# while the ERGM's triangle weight climbs as the graph shrinks.
G = nxm.LSSBM(nxm.models.BoundedBlocks(60), mu=(2, 0.3), tau=0.002).sample(2400, seed=1)


def show(graph, sampling, sizes=(0.4, 0.7)):
    result = nxm.subsample_stability(
        graph, sizes, sampling=sampling, partition="block", repeats=3, seed=1
    )
    print(result)
    result.plot()


show(G, "nodes")

# %%
# Whole blocks keep every neighbourhood intact, so the triangle weight moves far less. Now it is the
# ERGM's edge weight that drifts most, because a graph of fewer blocks is denser. The LS-SBM's
# parameters stay put.
show(G, "blocks")

# %%
# A snowball follows ties, so it picks nodes *because* they are tied. No model is projective under
# that. In small ones the LS-SBM's tau, the chance of a tie between blocks, drifts upward.
show(G, "snowball", sizes=(0.1, 0.3))

# %%
# Finding no drift is not the same as finding stability. On three of the same blocks, the bars of
# mu are too wide for either.
show(G.subgraph(range(180)), "nodes")

# %%
# Exercises
# ---------
# 1. Remove the isolates from a random twentieth of the nodes. What happens to density, and why?
# 2. Add ``"two_stars"`` to ``terms``. Does it steady the ERGM?
# 3. A survey asks ten people to name friends, and interviews those friends. Which of the three
#    is that, and which way will its density be wrong?

# %%
# Solutions
# ---------
# 1. Density rises. Dropping the isolates picks nodes by their ties, as a snowball does.
part = G.subgraph(np.random.default_rng(1).choice(len(G), len(G) // 20, replace=False).tolist())
tied = part.subgraph(node for node in part if part.degree(node))
print(
    f"whole {nx.density(G):.4f}, sample {nx.density(part):.4f}, no isolates {nx.density(tied):.4f}"
)

# %%
# 2. No. A further term changes the estimates, and the triangle weight still drifts.
terms = ["edges", "two_stars", "triangles"]
print(
    nxm.subsample_stability(
        G, [0.4, 0.7], partition="block", models="ergm", terms=terms, repeats=3, seed=1
    )
)

# %%
# 3. It is a snowball. Everyone but the first ten is there because of a tie, so density is too high.

# %%
# The answer
# ----------
# It matters. The LS-SBM's parameters survive a sample of random nodes or of whole blocks, and the
# ERGM's drift under both. A snowball biases even the LS-SBM, because it picks nodes by their ties.
plt.show()
