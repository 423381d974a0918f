"""
Choose a threshold
==================

Choose a threshold from a sample of a graph, and then cluster at it. Writes a picture.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

import nx_sublinear as nxs

# 300,000 readings in 10,000 places, and the distances between those that lie close together.
rng = np.random.default_rng(0)
points = 1000 * rng.random((10_000, 2)).repeat(30, axis=0) + rng.normal(0, 0.15, (300_000, 2))
u, v = KDTree(points).query_pairs(0.6, output_type="ndarray").T
A = sparse.csr_array((np.linalg.norm(points[u] - points[v], axis=1), (u, v)), (len(points),) * 2)
A = A + A.T

profile = nxs.approx_slc_profile(A, seed=0)
threshold = profile.threshold(15_000)
print(f"{profile.queries.total / A.nnz:.0%} of the entries suggest the threshold {threshold:.3f}")
profile.plot_count().figure.savefig("choose_threshold.png", dpi=80)

clusters = nxs.single_linkage(A).cut(threshold=threshold)
print(f"expected {profile.count(threshold):,.0f} clusters, found {len(clusters):,}")
