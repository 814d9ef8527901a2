"""
Who changed their circle?
=========================

Pupils name their friends in three school years. We go from one spreadsheet per year to who moved
between friendship groups, how long friendships last, and a forecast of the fourth year.
"""

# %%
# The spreadsheets
# ----------------
# These are invented, so that we know the truth. There are three groups of 18. Before the second
# year, pupils 0 to 3 change group. Pupil 53 leaves before the third. Each year, two in three pairs
# are decided afresh, and the rest stay as they were. With your own files, skip this cell.
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pandas as pd

import nx_multires as nxm

rng, scratch = np.random.default_rng(1), tempfile.TemporaryDirectory()
folder, group, names = Path(scratch.name), np.arange(54) % 3, np.zeros((54, 54), bool)
for year in (2021, 2022, 2023):
    if year == 2022:
        group[:4] = (group[:4] + 1) % 3
    liking = rng.random((54, 54))
    friends = np.maximum(liking, liking.T) < np.where(group[:, None] == group, 0.7, 0.1)
    is_afresh = (rng.random((54, 54)) < 2 / 3) | (year == 2021)
    names = np.where(is_afresh, friends & (rng.random((54, 54)) < 0.8), names)
    np.fill_diagonal(names, False)
    present = 53 if year == 2023 else 54
    rows = [
        (pupil, " ".join(map(str, np.flatnonzero(names[pupil, :present]))), 1)
        for pupil in range(present)
    ]
    if year == 2022:
        rows[10] = 10, "", 0  # ill on the day
    sheet = pd.DataFrame(rows, columns=["id", "friends", "answered"])
    sheet.to_csv(folder / f"{year}.csv", index=False)
print(pd.read_csv(folder / "2022.csv").iloc[9:12].to_string(index=False))

# %%
# A graph for each wave
# ---------------------
# A wave's graph has everyone who was there, whether or not they named anyone. For a pupil who did
# not answer, every nomination that they could have made is missing.
graphs, missing = {}, {}
for year in (2021, 2022, 2023):
    sheet = pd.read_csv(folder / f"{year}.csv", index_col="id", dtype={"friends": str})
    G = graphs[year] = nx.empty_graph(sheet.index, nx.DiGraph)
    for pupil, friends in sheet["friends"].dropna().items():
        G.add_edges_from((pupil, int(friend)) for friend in friends.split() if int(friend) in G)
    missing[year] = [(u, v) for u in sheet.index[sheet["answered"] == 0] for v in G if u != v]
scratch.cleanup()

# %%
# One model for all waves
# -----------------------
waves = nxm.longitudinal_fit(graphs, missing=missing, seed=1)
print(waves)
waves.plot()

# %%
# Who moved?
# ----------
# A community's number means the same in every wave. ``moved`` is the probability of a change.
movers = waves.moved.index[(waves.moved > 0.5).any(axis=1)]
print(waves.membership.loc[movers], waves.moved.loc[movers].round(2), sep="\n")

# %%
# Each wave has an ordinary fit, whose figures keep the colours and the layout.
figure, axes = plt.subplots(1, 3, figsize=(12, 4.6), layout="constrained")
for ax, (year, fit) in zip(axes, waves.items(), strict=True):
    nxm.plot.network(fit, ax=ax, labels=list(movers)).set_title(year)

# %%
# The next year
# -------------
# Whom will pupil 0 name?
others = [pupil for pupil in graphs[2023] if pupil != 0]
chances = pd.Series(waves.forecast((0, pupil) for pupil in others), others)
print(chances.nlargest(5).round(2).to_dict())

# %%
# Exercises
# ---------
# 1. Fit each year alone, and use ``nxm.compare_communities``. Can you tell who moved?
# 2. Make friendships rarer, with 0.4 for 0.7. How sure is the fit of the movers then?
# 3. Leave ``missing`` out. What becomes of pupil 10 in 2022?

# %%
# The answer
# ----------
# "p_kept" is the chance that a nomination is made again. "p_afresh" is the chance that the same
# pairs would have had by their closeness alone, so the gap shows that friendships last.
for year, step in waves.summary().iterrows():
    print(
        f"Into {year}, {step['stayed']:.0%} of the pupils kept their community "
        f"({step['stayed_hdi_low']:.0%} to {step['stayed_hdi_high']:.0%}). A nomination was "
        f"repeated with a chance of {step['p_kept']:.0%}, against {step['p_afresh']:.0%} by "
        "closeness alone."
    )
print("Those who probably moved:", movers.tolist())
plt.show()
