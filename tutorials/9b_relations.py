"""
Twelve relations in one village
===============================

Households in Karnataka, India, were asked whom they visit, borrow from, go to the temple with, and
more. Do these relations follow the same communities, and how do they differ?
"""

# %%
# The data are from Banerjee, Chandrasekhar, Duflo and Jackson (2013), "The Diffusion of
# Microfinance". Unzip the archive from https://doi.org/10.7910/DVN/U3BIHX, and pass its folder as
# the argument or in the environment variable ``KARNATAKA``.
import os
import sys
from itertools import combinations

import matplotlib.pyplot as plt

import nx_multires as nxm

folder = os.environ.get("KARNATAKA", sys.argv[-1])
graphs = nxm.read_karnataka(folder, village=10, relations="all", isolates=True)

# %%
# Fewer than half of the households were asked. No tie between two of the others could be recorded,
# so those pairs are missing in every relation.
unasked = [node for node, asked in graphs["medic"].nodes(data="surveyed") if not asked]
fit = nxm.multiplex_fit(graphs, missing=combinations(unasked, 2), seed=1)
print(fit)

# %%
# How they differ
# ---------------
# The communities and positions are shared. Each relation has its own size, share within
# communities, reach across a community's map, and overlap with the others.
table = fit.layers
print(table[["edges", "within", "reach", "goes_with", "overlap"]].round(2).to_string())
nxm.plot.layers(fit)

# %%
# One relation at a time
# ----------------------
# The households keep their places, so you can compare the ties of relatives and of friends.
figure, axes = plt.subplots(1, 2, figsize=(11, 6), layout="constrained")
for ax, relation in zip(axes, ("rel", "nonrel"), strict=True):
    nxm.plot.network(fit, ax=ax, layer=relation, labels=False)

# %%
# Which pairs that report no loan are likeliest to have one? Their other relations count too.
for first, second, chance in fit.likely_ties(3, layer="lendmoney"):
    others = sum(graph.has_edge(first, second) for graph in graphs.values())
    print(f"{first} and {second}, with {others} other relations: {chance:.0%}")

# %%
# Exercises
# ---------
# 1. Add a relation of random pairs, from ``nx.gnm_random_graph``. What does the printed fit say?
# 2. List one household's pairs as missing in "medic" alone. Does ``predict`` find its answers?
# 3. Run ``nxm.goodness_of_fit(fit, layer="rel")``. Does the model capture how relatives cluster?

# %%
# The answer
# ----------
# Quote each share with its interval. Two relations differ clearly if theirs do not overlap.
ranked = table.sort_values("within")
following = f"{table['follows_communities'].sum()} of the {len(table)} relations"
print(f"{following} follow the shared communities.")
for word, row in (("most", ranked.iloc[-1]), ("least", ranked.iloc[0])):
    print(
        f"{row.name!r} stays within them {word}: {row['within']:.0%} of its ties "
        f"({row['within_hdi_low']:.0%} to {row['within_hdi_high']:.0%}), where chance would give "
        f"{row['within_by_chance']:.0%}."
    )
closest = table.loc[table["overlap"].idxmax()]
print(f"{closest['overlap']:.0%} of {closest.name!r} ties come with {closest['goes_with']!r}.")
plt.show()
