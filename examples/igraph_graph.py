"""
An igraph graph
===============

igraph's conventions: `weights=` goes in, and igraph's result types come out.
"""

import random

import igraph

import igraph_sublinear

lattice = igraph.Graph.Lattice([400, 400])
rng = random.Random(0)
lengths = [rng.uniform(1, 2) for _ in range(lattice.ecount())]
print(igraph_sublinear.cross_check(igraph_sublinear.approx_slc_cost, lattice, weights=lengths))

club = igraph.Graph.Famous("Zachary")
print(igraph_sublinear.hierarchical_clustering(club, seed=0).as_clustering(3))
clusters = igraph_sublinear.cluster_lp_correlation_clustering(club, seed=0)
print(clusters.summary(), clusters.cost)
