"""
Comparing two villages
======================

Are households in one village more closely knit than in another? Density cannot say, because it
falls with size. The parameters of a projective model can.
"""

# %%
# The data are from Banerjee, Chandrasekhar, Duflo and Jackson (2013), "The Diffusion of
# Microfinance". Unzip the archive from https://doi.org/10.7910/DVN/U3BIHX, and pass its folder as
# the argument or in the environment variable ``KARNATAKA``.
import os
import sys

import matplotlib.pyplot as plt
import networkx as nx

import nx_multires as nxm

folder = os.environ.get("KARNATAKA", sys.argv[-1])
small, large = (nxm.read_karnataka(folder, village) for village in (44, 59))
for graph in (small, large):
    print(f"{graph}, density {nx.density(graph):.3f}")

# %%
# Both get the same model and priors. Two-stage fits are quick, and their intervals take the
# communities as known.
priors = nxm.Priors(tau_a=0.2, tau_b=1)
fits = [
    nxm.multiresolution_fit(graph, 6, method="two_stage", priors=priors, seed=1)
    for graph in (small, large)
]
figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharex=True, sharey=True, layout="constrained")
for ax, fit, graph in zip(axes, fits, (small, large), strict=True):
    nxm.plot.block_parameters(fit, ax).set_title(graph.name)

# %%
# The average community
# ---------------------
# mu_1 and mu_2 are the mean beta and log sigma. Six communities each say little about a mean, and
# the intervals show it.
print(nxm.compare_fits(*fits).round(2))

# %%
# Single communities
# ------------------
# These can be compared too, across villages or within one, although their sizes differ.
print(nxm.compare_fits(*fits, blocks=(0, 0)).round(2))
print(nxm.compare_fits(fits[1], blocks=(0, 5)).round(2))

# %%
# Exercises
# ---------
# 1. Compare village 59 with a random 70% of itself, keeping its communities by ``partition=``.
#    Why is the interval of the difference too wide?
# 2. Compare ``nxm.ERGM.fit`` on the two villages. What may be concluded?
# 3. Refit with ``sociality=True``. Do the villages differ in how unequal their households are?
