"""
Comparing villages
==================

Which of 75 villages in Karnataka, India, are more closely knit? A tie means that members of two
households visit each other. The density of a whole village cannot say, because it falls with the
village's size. We set it beside measures that look at communities and at partners.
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
numbers = [number for number in range(1, 78) if number not in (13, 22)]
villages = {number: nxm.read_karnataka(folder, number, isolates=True) for number in numbers}

# %%
# Fewer than half of the households were asked. No tie between two of the others could be recorded,
# so those pairs are missing, and not known to be without a tie.
unobserved = {
    number: list(combinations([node for node, asked in G.nodes(data="surveyed") if not asked], 2))
    for number, G in villages.items()
}

# %%
# One model for all
# -----------------
# A village has only a handful of communities, which say little about their own average. In a joint
# fit each village also learns from the others. This takes a few minutes.
joint = nxm.joint_fit(villages, missing=unobserved, seed=1)
print(joint)

# %%
# How much of the variation lies between villages, and how much between one village's communities?
print(joint.variation().round(2).to_string())

# %%
# Size
# ----
# Larger communities are sparser, so a village can look loose just because its communities are
# large. "density_at_size" is the density of a community of one common size, in each village.
# "p_tie" is the chance that any two households are tied, and "transitivity" the chance that two
# partners of one household are. See which of them go with the village's size.
table = joint.summary()
measures = ["p_tie", "transitivity", "density", "density_at_size"]
print("Correlation with the number of households:")
print(table[measures].corrwith(table["nodes"]).round(2))
joint.plot()

# %%
# Two groups
# ----------
# Groups should be named before seeing the results. Here, the smaller villages meet the larger.
small = table.index[table["nodes"] <= table["nodes"].median()]
print(joint.compare(small, table.index.difference(small)).round(3).to_string())

# %%
# Exercises
# ---------
# 1. Fit village 59 alone. How much wider is its interval for mu than that of ``joint[59]``?
# 2. Compare ``nxm.ERGM.fit`` on two villages of different size. What may be concluded?
# 3. Why would it mislead to compare the five highest villages with the five lowest?

# %%
# The answer
# ----------
# A village stands out if its whole interval lies to one side of the mean. Expect few or none: once
# size is allowed for, communities differ far more within a village than villages do.
mean, size = table["density_at_size"].mean(), table.attrs["block_size"]
ranked = table.sort_values("density_at_size", ascending=False)
print(f"A community of {size:g} households has a density of {mean:.0%} in the average village.")
for word, rows in {"highest": ranked.head(3), "lowest": ranked.tail(3)}.items():
    print(
        f"It is {word} in",
        ", ".join(f"{name} ({own:.0%})" for name, own in rows["density_at_size"].items()),
    )
sides = {"more": ranked["density_at_size_hdi_low"] > mean}
sides["less"] = ranked["density_at_size_hdi_high"] < mean
for word, clear in sides.items():
    print(f"Clearly {word} closely knit:", ranked.index[clear].tolist() or "none")
plt.show()
