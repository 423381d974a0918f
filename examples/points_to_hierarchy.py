"""
From points to a hierarchy
==========================

A hierarchy of points in near-linear memory: nearest neighbours, then a tree on their graph.

Raise ``n`` to try more points, such as 200,000. Writes a picture.
"""

import numpy as np
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_mutual_info_score
from sklearn.neighbors import kneighbors_graph

import nx_sublinear as nxs

n = 5000
points, classes = make_blobs(n, n_features=6, centers=12, cluster_std=1.5, random_state=0)

neighbours = nxs.as_oracle(kneighbors_graph(points, 15, n_jobs=-1), undirected=True)
tree = nxs.hierarchical_clustering(neighbours, node_weight="degree", seed=0)
communities = tree.communities(12)
labels = communities.labels
tree.plot(communities=communities).figure.savefig("points_to_hierarchy.png", dpi=80)

print("Sizes:", np.bincount(labels).tolist())
print(f"Agreement with the true classes: {adjusted_mutual_info_score(classes, labels):.2f}")
print(f"All distances would take {4 * n * (n - 1) / 1e9:,.1f} GB")
