"""
Comparing villages
==================

Which of 75 villages in Karnataka, India, are more closely knit? A tie means that members of two
households visit each other. We start from the chance that two households are tied, see how it goes
with a village's size, and set it beside measures that look at partners and at communities.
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
# fit each village also learns from the others. A quick look takes a minute or two, and may warn
# that the parameters need more work. Omit ``effort`` before you report those.
joint = nxm.joint_fit(villages, missing=unobserved, effort="quick", seed=1)
print(joint)

# %%
# How much of the variation lies between villages, and how much between one village's communities?
print(joint.variation().round(2).to_string())

# %%
# Size
# ----
# Start from "p_tie", the chance that any two households are tied, and "transitivity", the chance
# that two partners of one household are. Both are counted from the ties alone. "density" is the
# tied share of pairs in a village's average community, so it depends on the communities that were
# found. A sparser or smaller network shows fewer of them, and they look larger and looser.
# "density_at_size" is for a community of one common size, which removes only a part of that.
# See which of the four go with the village's size. The figure shows the communities' measures.
table = joint.summary()
measures = ["p_tie", "transitivity", "density", "density_at_size"]
print("Correlation with the number of households:")
print(table[measures].corrwith(table["nodes"]).round(2))
joint.plot()

# %%
# Two groups
# ----------
# Groups should be named before seeing the results. Here, the smaller villages meet the larger.
# Read the rows "p_tie" and "transitivity" first. A warning comes if the two groups' communities
# differ so much in size that the other rows may mislead.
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
# Two households are likelier to be tied in some villages than in others, but mostly because those
# are smaller: a household in a large village does not have more ties in proportion. So compare
# "p_tie" between villages of like size, and otherwise read "transitivity", which depends much less
# on size. A village stands out if its whole interval lies to one side of the mean.
for measure in ("p_tie", "transitivity"):
    mean, ranked = table[measure].mean(), table.sort_values(measure, ascending=False)
    print(f"{measure} is {mean:.1%} in the average village.")
    for word, rows in {"highest": ranked.head(3), "lowest": ranked.tail(3)}.items():
        print(
            f"It is {word} in",
            ", ".join(f"{name} ({own:.1%})" for name, own in rows[measure].items()),
        )
    sides = {"above": ranked[f"{measure}_hdi_low"] > mean}
    sides["below"] = ranked[f"{measure}_hdi_high"] < mean
    for word, clear in sides.items():
        print(f"Clearly {word} the mean:", ranked.index[clear].tolist() or "none")
plt.show()
