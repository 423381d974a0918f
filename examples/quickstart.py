"""
Quickstart
==========

Four estimates on NetworkX graphs, each beside its exact answer.
"""

import networkx as nx
import numpy as np

import nx_sublinear as nxs

rng = np.random.default_rng(0)


def compare(question: str, estimate: nxs.Estimate, exact: nxs.Estimate) -> None:
    low, high = estimate.interval
    share = estimate.queries.total / exact.queries.total
    print(f"{question}\n  about {estimate:.4g}, from {low:.4g} to {high:.4g}")
    print(f"  exactly {exact:.4g}; the estimate took {share:.0%} of the queries")


# A grid of streets with random lengths.
streets = nx.grid_2d_graph(250, 250)
for _, _, street in streets.edges(data=True):
    street["weight"] = rng.lognormal()
compare(
    "The single-linkage cost of the streets",
    nxs.approx_slc_cost(streets, seed=0),
    nxs.approx_slc_cost(streets, method="exact"),
)

# Nodes with positions in 20 dimensions, and no edges.
cloud = nx.Graph()
cloud.add_nodes_from((v, {"pos": x}) for v, x in enumerate(rng.normal(size=(6000, 20))))
compare(
    "The weight of the points' minimum spanning tree",
    nxs.approx_mst_weight_metric(cloud, pos="pos", seed=0),
    nxs.approx_mst_weight_metric(cloud, pos="pos", method="exact"),
)

# Six villages of 300. Everyone picks 300 friends, nine in ten of them from their own village.
people = np.arange(1800).repeat(300)
span = np.where(rng.random(len(people)) < 0.9, 300, 1800)
villages = nx.Graph(zip(people.tolist(), (people // span * span + rng.integers(span)).tolist()))

# backend="networkx" prices the same tree from all edges.
compare(
    "The Dasgupta cost of a good hierarchy of the villagers",
    nxs.approx_dasgupta_cost(villages, seed=0),
    nxs.approx_dasgupta_cost(villages, seed=0, backend="networkx"),
)

# method="scan" clusters from all edges.
compare(
    "The pairs that a clustering of the villagers gets wrong",
    nxs.cluster_lp_correlation_clustering(villages, seed=0).cost,
    nxs.cluster_lp_correlation_clustering(villages, method="scan", seed=0).cost,
)
