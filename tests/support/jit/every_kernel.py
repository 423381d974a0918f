"""Prints results that between them need every family of kernels."""

import math

import networkx as nx
import numpy as np

import nx_sublinear as nxs


def results():
    A = nx.to_scipy_sparse_array(nx.barbell_graph(12, 3))
    X = np.random.default_rng(0).random((150, 3))
    rough = {"method": "sample", "epsilon": 0.5, "seed": 0}
    sketch = nxs.GraphSketch(5)
    sketch.add_edges([0, 1, 1], [1, 2, 2], [1, 2.5, 2.5])
    sketch.remove_edges([0], [1])
    signed = nx.circulant_graph(12, [1, 3])
    nx.set_edge_attributes(signed, {e: [1, 2, -1.5][sum(e) % 3] for e in signed.edges}, "weight")
    found = [
        nxs.cluster_lp_correlation_clustering(signed, missing=0, certify=True, seed=0).lower_bound,
        nxs.approx_slc_cost(nx.to_scipy_sparse_array(nx.path_graph(999)), **rough),
        nxs.approx_mst_weight_metric(X, "cosine", **rough),
        nxs.approx_mst_weight_metric(X.tolist(), math.dist, **rough),
        nxs.hierarchical_clustering(A, seed=0).cost,
        nxs.approx_dasgupta_cost(A, [0] * 13 + [1] * 14, **rough),
        nxs.cluster_lp_correlation_clustering(A[10:16, 10:16], certify=True, seed=0).cost,
        sketch.sparsifier().sum(),
    ]
    return [f"{value:.9g}" for value in found]


if __name__ == "__main__":
    print(results())
