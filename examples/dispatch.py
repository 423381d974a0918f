"""
NetworkX dispatch
=================

One NetworkX graph, two backends: the estimator, and NetworkX's own exact algorithm.
"""

import random

import networkx as nx

import nx_sublinear as nxs

G = nx.grid_2d_graph(250, 250)
rng = random.Random(0)
nx.set_edge_attributes(G, {edge: rng.uniform(1, 2) for edge in G.edges}, "length")

print("default   ", nxs.approx_mst_weight(G, weight="length", seed=0))
print("networkx  ", nxs.approx_mst_weight(G, weight="length", backend="networkx"))

# NetworkX's own sampler runs on the backend too, and so on a graph that exists only as a rule.
n = 10**12
ring = nxs.GraphOracle.from_callable(n, lambda v: ([(v + i) % n for i in (-2, -1, 1, 2)], None))
print("clustering", nx.approximation.average_clustering(ring, seed=0, backend="sublinear"))
