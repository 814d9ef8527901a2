"""
Does caste matter?
==================

Households of one caste visit each other more. But they also live in the same communities, and have
the same friends. Does caste matter beyond who is near whom? We ask it of one village in Karnataka,
India, where a tie means that members of two households visit each other.
"""

# %%
# The data are from Banerjee, Chandrasekhar, Duflo and Jackson (2013), "The Diffusion of
# Microfinance". Unzip the archive from https://doi.org/10.7910/DVN/U3BIHX, and pass its folder as
# the argument or in the environment variable ``KARNATAKA``.
import os
import sys
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np

import nx_multires as nxm

G = nxm.read_karnataka(os.environ.get("KARNATAKA", sys.argv[-1]), village=59, isolates=True)
for _, attributes in G.nodes(data=True):
    if attributes["caste"] == "UNKNOWN":  # None is an absent value; any text would be a caste
        attributes["caste"] = None
caste = {"caste": "same"}

# %%
# Fewer than half of the households were asked. No tie between two of the others could be recorded,
# so those pairs are missing.
unasked = [node for node, asked in G.nodes(data="surveyed") if not asked]
unobserved = list(combinations(unasked, 2))

# %%
# Caste alone
# -----------
# One block with no latent space is a logistic regression on the pairs. It gives caste the credit
# for everything that goes with it, and takes the pairs to be independent.
alone = nxm.multiresolution_fit(
    G, 1, within="erdos_renyi", covariates=caste, missing=unobserved, seed=1
)

# %%
# Caste beside communities and positions
# --------------------------------------
# With no other option, the library also finds communities, and a position for each household.
fit = nxm.multiresolution_fit(G, covariates=caste, missing=unobserved, seed=1)
print(fit)
fit.plot(color="caste", graph=G, labels=False)

figure, axes = plt.subplots(2, figsize=(6, 2.6), sharex=True, layout="constrained")
for ax, own, title in zip(axes, (alone, fit), ("Alone", "Beside communities"), strict=True):
    nxm.plot.effects(own, ax).set_title(title)
axes[0].set_xlabel("")

# %%
# The communities now describe what caste leaves unexplained. Nothing here shows a cause: the effect
# also holds whatever goes with caste and is not captured by a position, such as kinship.
#
# Exercises
# ---------
# 1. Fit the village without the covariate, and colour it by caste. What has become of the blocks?
# 2. Use ``nxm.evaluate_models`` with the candidates ``{}`` and ``{"covariates": caste}``. Does
#    knowing caste predict hidden ties better?
# 3. Repeat this in another village that has castes on record.

# %%
# The answer
# ----------
# An effect adds to the log odds of a tie, so its exponential multiplies the odds.
for own, setting in ((alone, "Alone"), (fit, "Between households that are equally near")):
    mean, low, high = np.exp(own.effects.loc["caste", ["mean", "hdi_low", "hdi_high"]])
    print(f"{setting}, one caste multiplies the odds by {mean:.1f} ({low:.1f} to {high:.1f}).")
print("So caste", "does matter" if low > 1 else "may not matter", "beyond who is near whom.")
plt.show()
