"""
Quickstart
==========

Do the ties in a karate club foretell how it split? Zachary recorded who met whom outside the club,
shortly before its instructor and its officer fell out. The graph ships with NetworkX.
"""

import networkx as nx

import nx_multires as nxm

G = nx.karate_club_graph()

# %%
# With no options, the library chooses the communities, and fits a latent space within each.
fit = nxm.multiresolution_fit(G, seed=1)
print(fit)

# %%
# On the left is the whole network, with a disc for each community. On the right is each one's
# latent space, where closer members are likelier to be tied. Colours show the side that each
# member later took, which the fit was not told.
fit.plot(color="club", graph=G).savefig("quickstart.png", dpi=120)
print("Wrote quickstart.png")

# %%
# The answer
# ----------
# The communities are close to the later sides. Membership is a matter of probability, so the fit
# also tells who was torn.
for block, members in enumerate(fit.communities):
    left = sum(G.nodes[member]["club"] == "Officer" for member in members)
    print(f"Block {block}: {left} of its {len(members)} members went with the officer.")
certainty = fit.node_summary()["block_probability"]
torn = certainty.idxmin()
print(f"Least sure is member {torn}: in block {fit.membership[torn]} at {certainty[torn]:.0%}.")
