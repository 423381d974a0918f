"""
Cell types with scanpy
======================

We cluster scanpy's graph of 700 blood cells at several resolutions. Each run starts from the one
before, so a cluster keeps its id as others split from it. This needs scanpy. The cells are from 10x
Genomics, with the labels of Zheng and others (2017).
"""

import scanpy as sc
from sklearn.metrics import adjusted_mutual_info_score

import nx_sublinear as nxs

cells = sc.datasets.pbmc68k_reduced()
sc.pp.neighbors(cells, n_neighbors=15, random_state=0)

found = None
for resolution in (0.25, 0.5, 1, 2):
    found = nxs.find_communities(
        cells.obsp["connectivities"], resolution=resolution, previous=found, seed=0
    )
    cells.obs[f"ours_{resolution}"] = found.to_frame()["cluster"].astype("category").array
    sc.tl.leiden(cells, resolution, key_added="theirs", flavor="igraph", n_iterations=2)
    ours, theirs = (
        adjusted_mutual_info_score(cells.obs["bulk_labels"], cells.obs[name])
        for name in (f"ours_{resolution}", "theirs")
    )
    print(f"{resolution}: {len(found)} clusters, agreement {ours:.2f}; scanpy's own {theirs:.2f}")
