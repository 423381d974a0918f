"""
Streams and Dask
================

Cluster a stream of insertions and deletions, and then the same edges as a Dask DataFrame.
Writes a picture.
"""

import dask.dataframe as dd
import numpy as np
import pandas as pd

import dask_sublinear
import nx_sublinear as nxs

n, size, rng = 1200, 400, np.random.default_rng(0)
u = rng.integers(n, size=500_000)
v = u // size * size + rng.integers(size, size=len(u))
spam = rng.integers(n, size=(2, 500_000))

# Two collectors see different parts of the stream, and their sketches add up.
one, other = nxs.GraphSketch(n), nxs.GraphSketch(n)
one.add_edges(u, v)
one.add_edges(*spam)
other.remove_edges(*spam)
tree = nxs.hierarchical_clustering(one + other, seed=0)
print(f"sketch of {one.nbytes / 1e6:.0f} MB:", [len(cluster) for cluster in tree.cut(3)], tree.cost)
tree.plot().figure.savefig("streams.png", dpi=80)

# With a distributed.Client open, these calls run on its workers.
edges = dd.from_pandas(pd.DataFrame({"source": u, "target": v}), npartitions=4)
tree = dask_sublinear.hierarchical_clustering(edges, seed=0)
print("Dask tree:", [len(cluster) for cluster in tree.cut(3)])
clusters = dask_sublinear.cluster_lp_correlation_clustering(edges, seed=0)
print("Dask correlation clustering:", [len(cluster) for cluster in clusters], clusters.cost)
