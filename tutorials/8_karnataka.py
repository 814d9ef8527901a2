"""
The Karnataka analysis
======================

Do the findings of Fosdick, McCormick, Murphy, Ng and Westling hold up? We repeat their analysis of
75 villages in Karnataka, India, with their results beside ours. A tie means that members of two
households visit each other.
"""

# %%
# The data are from Banerjee, Chandrasekhar, Duflo and Jackson (2013), "The Diffusion of
# Microfinance". Unzip the archive from https://doi.org/10.7910/DVN/U3BIHX, and pass its folder as
# the argument or in the environment variable ``KARNATAKA``. Like the authors, we leave out the
# households without a tie, and count every pair as observed. The other lessons do neither.
import os
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.patches import Rectangle

import nx_multires as nxm

folder = os.environ.get("KARNATAKA", sys.argv[-1])
G = nxm.read_karnataka(folder, village=59)

# %%
# The number of blocks
# --------------------
# Three scores judge predictions of hidden pairs: the area under the ROC curve (AUC), the mean
# squared error (MSE) and the mean predictive information (MPI). The authors got 6 by MSE and MPI,
# and 7 by AUC. Stars mark their scores at 6. The curves are nearly flat from there on, so the
# choice moves between 5 and 9 with the seed.
axes = nxm.select_n_blocks(G, seed=1).plot()
for ax, score in zip(axes, [0.751, 0.01752, 0.9154], strict=True):
    ax.plot(6, score, "k*", markersize=10)

# %%
# Village 59
# ----------
# This village can be divided in many nearly equally good ways, and chains that start apart end in
# different ones. The fit pools them, and reports the communities that they agree on best.
fit = nxm.multiresolution_fit(G, 6, seed=1)
print(fit.modes.drop(columns="chains").round(2).to_string())
fit.plot(color="caste", graph=G, labels=False)

# %%
# The paper finds one block that holds most scheduled caste and tribe households. Most chains of a
# default run find it too, with about 55 of these households in a block of 60. Far longer, tempered
# runs divide them, so read it as one good description of the village and not the only one.
scheduled = {node for node, caste in G.nodes(data="caste") if caste.startswith("SCHEDULE")}
for index in fit.modes.index:
    block = max(fit.mode(index).communities, key=lambda members: len(members & scheduled))
    print(
        f"mode {index}: a block of {len(block)} holds {len(block & scheduled)} of {len(scheduled)}"
    )

# %%
# The table of probabilities
# --------------------------
# Off the diagonal, both tables hold tau. On it, the paper has expit(beta), the highest probability
# within a block, and the figure has the share of the block's pairs that are tied. Blocks
# are numbered differently in the two tables; the caste block is the paper's last. The other
# entries depend on the mode.
paper = np.zeros((6, 6))
paper[np.triu_indices(6, 1)] = [6, 4, 44, 10, 3, 18, 16, 6, 3, 11, 3, 2, 79, 21, 2]
paper = (paper + paper.T + np.diag([719, 951, 802, 727, 838, 356])) / 1000
print(pd.DataFrame(paper))
nxm.plot.tau_matrix(fit)

# %%
# Each block against the average block, mu. The box spans the paper's 95% region for mu, whose mean
# is near (1.2, 0.85).
for ax in nxm.plot.block_panels(fit):
    ax.add_patch(Rectangle((-0.4, 0.05), 3.4, 1.35, color="grey", alpha=0.15))

# %%
# One space for all
# -----------------
# The latent position cluster model puts every household in one space, with one beta. It can only
# make ties between clusters rare by pushing them apart. One short chain is enough for a picture,
# but not for estimates, so expect a warning.
short = {"chains": 1, "draws": 100, "warmup": 200, "thin": 1}
clusters = nxm.multiresolution_fit(G, 1, within="latent_cluster", n_groups=6, seed=1, **short)
nxm.plot.latent_space(clusters, color="caste", graph=G, labels=False)

# %%
# All 75 villages
# ---------------
# The paper reports 534 blocks, of median size 14 and at most 233, and the line
# log10 density = 0.34 - 0.82 log10 size. Its method is the two-stage fit. Label propagation finds
# other blocks with each seed, so expect a warning.
everyone = nxm.multiresolution_fit(
    nxm.read_karnataka(folder, village=None), method="two_stage", seed=1
)
print(everyone.summary()["size"].agg(["count", "median", "max"]))
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
nxm.plot.density_against_size(everyone, left)
nxm.plot.block_parameters(everyone, right)

# %%
# Exercises
# ---------
# 1. List the scheduled caste households outside the caste block. Are they the same in each mode?
# 2. Fit village 59 with ``sociality=True``. Do small blocks of well-connected households remain?
# 3. Run ``nxm.subsample_stability`` on the village. Which parameters drift?

# %%
# The answer
# ----------
# Most of them hold. The caste block, the average block's beta and log sigma, and the fall of
# density with size all come out close to the paper's. The number of blocks, and the division of the
# rest of village 59, are less certain than one table suggests.
plt.show()
