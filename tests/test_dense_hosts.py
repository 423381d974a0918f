"""Dense graphs are sampled on hosts that give only whole rows."""

import functools
import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree

import graphs
import igraph_sublinear
import nx_sublinear as nxs
from graphs import holds

pytestmark = pytest.mark.slow
A, PLANTED = graphs.near_cliques(4, 300)
N, cluster = 1200, nxs.cluster_lp_correlation_clustering


@functools.cache
def hosted(host):
    if host == "database":

        def fetch(nodes):
            found = A[nodes].tocoo()
            return nodes[found.row], found.col, None

        return nxs.GraphOracle.from_batches(N, fetch)
    return graphs.SPARSE_HOSTS[host](N, graphs.edge_list(A))


@pytest.mark.parametrize("host", ["networkx", "igraph", "database", "scipy"])
def test_correlation_clustering(host):
    runs = [cluster(hosted(host), seed=seed) for seed in range(5)]
    costs = [nxs.correlation_clustering_cost(A, run) for run in runs]
    assert max(costs) <= 1.02 * nxs.correlation_clustering_cost(A, PLANTED)
    assert sum(holds(run.cost, cost) for run, cost in zip(runs, costs)) >= 4
    assert max(run.queries.total for run in runs) < 0.3 * A.nnz
    again = pickle.loads(pickle.dumps(runs[0]))
    assert again.lp.round(seed=0).cost == runs[0].lp.round(seed=0).cost
    assert cluster(hosted(host), method="scan", seed=0).cost.exact


def test_small_clusters_and_hubs_beside_the_dense_ones():
    triangles = [(N + v, N + v // 3 * 3 + (v + 1) % 3, 1) for v in range(60)]
    hub = [(N + 60, v, 1) for v in range(0, N, 3)]
    g = graphs.as_igraph(N + 62, graphs.edge_list(A) + triangles + hub)
    found, whole = (cluster(g, method=method, seed=0) for method in ("auto", "scan"))
    assert not found.cost.exact
    assert sorted(map(sorted, found)) == sorted(map(sorted, whole))
    assert holds(found.cost, whole.cost)


@pytest.mark.parametrize("host", ["igraph", "scipy"])
def test_a_dense_graph_without_clear_clusters_is_read(host):
    u, v = (
        KDTree(np.random.default_rng(0).random((N, 2))).query_pairs(0.28, output_type="ndarray").T
    )
    G = graphs.SPARSE_HOSTS[host](N, graphs.edge_list(graphs.simple(N, u, v)))
    assert cluster(G, seed=0).cost.exact


@pytest.mark.parametrize("host", ["networkx", "igraph"])
def test_a_tree(host):
    tree = nxs.hierarchical_clustering(hosted(host), seed=0)
    cost = nxs.dasgupta_cost(A, tree.linkage)
    assert cost < 1.02 * nxs.approx_dasgupta_cost(A, PLANTED, method="exact")
    assert holds(tree.cost, cost)
    assert tree.queries.total < 0.4 * A.nnz
    assert sorted(map(sorted, tree.communities())) == sorted(map(sorted, PLANTED))


def test_a_sparsifier_from_pairs():
    B, codes = graphs.block_model([350, 350], 0.95, 0.4)
    edges = graphs.edge_list(B)
    h = igraph_sublinear.cut_sparsifier(graphs.as_igraph(700, edges), seed=0)
    assert 0 < h["queries"].pair < h["queries"].total < 0.3 * B.nnz
    sides = np.c_[np.eye(700, dtype=bool), codes == 0]
    ratios = graphs.cuts(h.get_adjacency_sparse("weight"), sides) / graphs.cuts(B, sides)
    assert abs(ratios - 1).max() < 0.3
    for g, method in ((edges + edges[::3], "auto"), (edges, "scan")):  # Pairs hide parallel edges.
        h = igraph_sublinear.cut_sparsifier(graphs.as_igraph(700, g), method=method, seed=0)
        assert h["queries"].neighbor == 2 * len(g)
