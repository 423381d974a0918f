"""
Communities that last
=====================

Follow the characters of Les Misérables as more of them enter, with and without `previous`. Writes a
picture. The graph is Donald Knuth's, and NetworkX lists its characters about as they first appear.
"""

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd

import nx_sublinear as nxs

novel = nx.les_miserables_graph()
cast, fresh, updated, found = list(novel), {}, {}, None
for count in range(17, len(cast) + 1, 4):
    so_far = nx.restricted_view(novel, cast[count:], [])
    found = nxs.find_communities(so_far, previous=found, seed=count)
    updated[count] = found.to_frame()["cluster"]
    fresh[count] = nxs.find_communities(so_far, seed=count).to_frame()["cluster"]
    print(f"{count} characters: modularity {found.modularity:.2f}, changed {found.changed}")

order = updated[len(cast)].sort_values(kind="stable").index
figure, axes = plt.subplots(1, 2, figsize=(9, 9), sharey=True, layout="constrained")
for ax, (name, steps) in zip(axes, {"Afresh": fresh, "With previous": updated}.items()):
    ids = pd.DataFrame(steps).loc[order]
    title = f"{name}: {(ids.diff(axis=1).abs() > 0).sum().sum()} changes of id"
    print(title)
    ax.imshow(ids % 10, cmap="tab10", vmin=0, vmax=9, aspect="auto", interpolation="nearest")
    ax.set_xticks(range(0, len(steps), 3), list(steps)[::3])
    ax.set(title=title, xlabel="Characters so far")
axes[0].set_yticks(range(len(order)), order, fontsize=7)
figure.savefig("lasting_communities.png", dpi=80)
