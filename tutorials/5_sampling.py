"""
Sampling nodes, blocks or snowballs
===================================

Projectivity is a promise about one way of sampling. This lesson breaks it with others.
"""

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
# With one observed graph, refit parts of it and watch the estimates. Under random nodes the
# LS-SBM's grow less certain but stay put, while the ERGM's triangle weight climbs.
G = nxm.LSSBM(nxm.models.BoundedBlocks(40), mu=(2, 0.3), tau=0.01).sample(320, seed=1)


def show(sampling):
    result = nxm.subsample_stability(
        G, [0.25, 0.5, 0.75], sampling=sampling, partition="block", repeats=6, seed=1
    )
    print(result)
    result.plot()


show("nodes")

# %%
# Whole blocks keep every neighbourhood intact. The ERGM's edge weight still moves, because a
# graph of fewer blocks is denser.
show("blocks")

# %%
# A snowball follows ties, so it picks nodes *because* they are tied. No model is projective under
# that. Here it shows most in the ties between blocks.
show("snowball")

# %%
# Exercises
# ---------
# 1. Drop ``partition=`` and pass ``n_blocks=8``. The blocks are then found once, on the whole
#    graph. Why would finding them again in each subgraph look like drift?
# 2. Add ``"two_stars"`` to ``terms``. Does it steady the ERGM?
# 3. A survey asks ten people to name friends, and interviews those friends. Which of the three
#    is that, and which way will its density be wrong?
