"""
Quickstart
==========

Which circles do the characters of *Les Miserables* move in, and where does Valjean belong? The
graph ships with NetworkX, and ties two characters who appear in the same chapter.
"""

import networkx as nx

import nx_multires as nxm

G = nx.les_miserables_graph()

# %%
# With no options, the library chooses the communities, and fits a latent space within each.
fit = nxm.multiresolution_fit(G, seed=1)
print(fit)
print(fit.summary().round(2).to_string())

# %%
# On the left is the whole network, with a disc for each community. On the right is each one's
# latent space, where closer characters are likelier to be tied.
fit.plot().savefig("quickstart.png", dpi=120)
print("Wrote quickstart.png")

# %%
# The answer
# ----------
# Each circle is named here by its best-connected members. Valjean has ties into most of them, so
# his own is a matter of probability. Minor characters who form no circle are set aside, and some of
# them would be placed otherwise with another seed.
for block, members in enumerate(fit.communities):
    leaders = sorted(members, key=lambda name: (-G.degree[name], name))[:3]
    print(f"Block {block}{', set aside' * (members == fit.set_aside)}:", ", ".join(leaders))
home = fit.membership["Valjean"]
chance = fit.membership_probabilities.loc["Valjean", home]
print(f"Valjean is in block {home} with probability {chance:.2f}.")
