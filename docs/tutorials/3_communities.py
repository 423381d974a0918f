"""
Communities that last
=====================

A *community* is a group of nodes with more edges among them than chance would put there. In this
graph by Donald Knuth, two characters of Les Misérables have an edge if they meet in a chapter.
"""

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd

import nx_sublinear as nxs

novel = nx.les_miserables_graph()
found = nxs.find_communities(novel, seed=0)
print(found.summary().round(2).to_string())
found.plot()

# %%
# *Modularity* is the share of the edges' weight that lies inside the communities, less the share
# that chance would put there. A search finds some even in a random graph, so compare with one
# that has the same degrees.

shuffled = nx.configuration_model([degree for _, degree in novel.degree], seed=0)
real, random = (nxs.find_communities(G, weight=None, seed=0) for G in (novel, shuffled))
print(f"modularity without weights: {real.modularity:.2f}, and by chance {random.modularity:.2f}")

# %%
# When the graph grows
# --------------------
# A fresh run numbers its communities anew, and may draw their borders elsewhere. That is costly if
# you keep a report or a summary for each. Pass the earlier result as ``previous``, and a node moves
# only for a real gain. ``touched`` lists the communities whose reports are out of date.
#
# NetworkX lists the characters about as they first appear, so we can read the novel in steps.

cast, fresh, updated, found = list(novel), {}, {}, None
for count in range(17, len(cast) + 1, 6):
    so_far = nx.restricted_view(novel, cast[count:], [])
    found = nxs.find_communities(so_far, previous=found, seed=count)
    updated[count] = found.to_frame()["cluster"]
    fresh[count] = nxs.find_communities(so_far, seed=count).to_frame()["cluster"]
    print(f"{count} characters: modularity {found.modularity:.2f}, touched {found.touched}")

# %%
# Each row of the picture is a character, and its colour the id of its community.

order = updated[len(cast)].sort_values(kind="stable").index
figure, axes = plt.subplots(1, 2, figsize=(9, 9), sharey=True, layout="constrained")
for ax, (name, steps) in zip(axes, {"Afresh": fresh, "With previous": updated}.items()):
    ids = pd.DataFrame(steps).loc[order]
    print(title := f"{name}: {(ids.diff(axis=1).abs() > 0).sum().sum()} changes of id")
    ax.imshow(ids % 10, cmap="tab10", vmin=0, vmax=9, aspect="auto", interpolation="nearest")
    ax.set_xticks(range(len(steps)), list(steps))
    ax.set(title=title, xlabel="Characters so far")
axes[0].set_yticks(range(len(order)), order, fontsize=7)

# %%
# :doc:`/communities` says how to get smaller or nested communities, and how readily nodes move.
