"""
Projective, exchangeable, sparse: pick two
==========================================

A model is *exchangeable* if shuffling the nodes leaves its law unchanged, and *sparse* if density
falls to zero as the graph grows. Can a model be both, and also projective?
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

import nx_multires as nxm
from nx_multires.models import BoundedBlocks

models = {
    "G(n, p)": lambda n, seed: nx.fast_gnp_random_graph(n, 0.2, seed),
    "G(n, c/n)": lambda n, seed: nx.fast_gnp_random_graph(n, 3 / n, seed),
    "Barabasi-Albert": lambda n, seed: nx.barabasi_albert_graph(n, 2, seed),
    "LS-SBM, 3 blocks": nxm.LSSBM(3),
    "LS-SBM, blocks of 5": nxm.LSSBM(BoundedBlocks(5), tau=0.01),
    "the same, tau shrinking": nxm.LSSBM(BoundedBlocks(5), tau=0.2, sparse_above=5),
}

# %%
# Two of the three properties can be tested directly.
verdicts = {
    name: {
        "projective": nxm.check_projectivity(model, 10, 20, seed=1, samples=500).projective,
        "exchangeable": nxm.check_exchangeability(model, 10, seed=1, samples=500).exchangeable,
    }
    for name, model in models.items()
}
print(pd.DataFrame(verdicts).T)

# %%
# The third shows as a line that keeps falling. Both models that pass both tests have flat lines.
sizes = [10, 30, 100, 300, 1000]
figure, ax = plt.subplots(layout="constrained")
for (name, model), marker in zip(models.items(), "os^Dv*", strict=True):
    density = [np.mean([nx.density(model(n, seed)) for seed in range(2000 // n)]) for n in sizes]
    ax.loglog(sizes, density, marker=marker, label=name)
ax.set(xlabel="nodes", ylabel="density")
ax.legend()

# %%
# The LS-SBM's way out
# --------------------
# With bounded blocks and a fixed tau, density falls until it reaches tau, which may be as small
# as you like. Letting tau shrink makes the model truly sparse. It then loses projectivity between
# blocks and keeps it within them, so beta and sigma can still be compared.
print(nxm.check_projectivity(models["the same, tau shrinking"], 10, 20, seed=1, scope="within"))

# %%
# Exercises
# ---------
# 1. Shuffle the nodes of each Barabasi-Albert graph. Which property is gained, and which lost?
# 2. Which of the three does the Watts-Strogatz model have?
# 3. What does ``tau=0`` with bounded blocks give up?


# %%
# Solutions
# ---------
# 1. Shuffling gains exchangeability and loses projectivity: the first ten nodes are no longer the
#    ten that the graph grew from.
# 2. Watts-Strogatz is sparse. Its ring numbers the nodes, so it is not exchangeable, and the ring
#    closes elsewhere at each size, so it is not projective.
# 3. Exchangeability, as bounded blocks always do: they fill up in order. The rest is kept.
def shuffled(n, seed):
    order = np.random.default_rng(seed).permutation(n).tolist()
    graph = nx.empty_graph(n)
    graph.add_edges_from(
        (order[u], order[v]) for u, v in nx.barabasi_albert_graph(n, 2, seed).edges
    )
    return graph


for name, model in {
    "shuffled": shuffled,
    "Watts-Strogatz": lambda n, seed: nx.watts_strogatz_graph(n, 4, 0.1, seed),
    "tau = 0": nxm.LSSBM(BoundedBlocks(5), tau=0),
}.items():
    projective = nxm.check_projectivity(model, 10, 20, seed=1, samples=500).projective
    exchangeable = nxm.check_exchangeability(model, 10, seed=1, samples=500).exchangeable
    print(f"{name}: projective {projective}, exchangeable {exchangeable}")

# %%
# The answer
# ----------
# No, unless it has no edges. By exchangeability, every pair is tied as often as the first pair. By
# projectivity, the first pair is tied as often as in a graph of two nodes. So the expected density
# is one number for all sizes, and a model has to pick two.
plt.show()
