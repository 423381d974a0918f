"""
Quickstart
==========

Choose a threshold from a sample, cluster at it, and ask about one record.
"""

import numpy as np
from scipy import sparse

import nx_sublinear as nxs

# 150,000 customers have four records each. A matcher has scored the pairs among the records of
# every two customers: near 0.8 within one customer, and near 0.3 between the two.
customers, rng = 150_000, np.random.default_rng(0)
n = 4 * customers
u, v = (np.add.outer(np.arange(0, n, 8), ends).ravel() for ends in np.triu_indices(8, 1))
scores = rng.normal(np.where(u // 4 == v // 4, 0.8, 0.3), 0.06)
A = sparse.csr_array((scores, (u, v)), (n, n))
A = A + A.T
print(f"{n:,} records, {len(scores):,} scored pairs")


def share(queries: nxs.Queries) -> str:
    return f"read {100 * queries.neighbor / A.nnz:.3g}% of the graph"


print(f"\n1. Which threshold leaves about {customers:,} clusters?")
profile = nxs.approx_slc_profile(A, kind="similarity", seed=0)
threshold = profile.threshold(customers)
print(f"   {threshold:.2f}; {share(profile.queries)}")

print("\n2. What are the clusters at that threshold?")
tree = nxs.single_linkage(A, kind="similarity")
clusters = tree.cut(threshold=threshold)
print(f"   {len(clusters):,} clusters; {share(tree.queries)}")

print("\n3. Which records belong with record 4242, without clustering them all?")
found = nxs.local_correlation_clustering(A, [4242], threshold=threshold)
print(f"   {sorted(found.cluster_of(4242))}; {share(found.queries)}")
