"""A graph that is read whole keeps every cut: sparse ones, single nodes and random ones."""

import networkx as nx
import numpy as np
import pytest

import graphs
import nx_sublinear as nxs


@pytest.mark.slow
@pytest.mark.parametrize("law", graphs.CUT_WEIGHTS)
def test_cuts_of_a_chain_of_cliques(law):
    A, sides = graphs.chain_of_cliques(150, (5, 40), law)
    truths = [(kind, graphs.cuts(A, kind)) for kind in sides.values()]
    for seed in range(20):
        H = nxs.cut_sparsifier(A, epsilon=0.4, seed=seed)
        assert H.queries.neighbor >= A.nnz > 1.6 * H.nnz
        for kind, truth in truths:
            assert graphs.cuts(H, kind) == pytest.approx(truth, rel=0.4)


def test_five_bridges_are_kept_whole():
    G = nx.disjoint_union(nx.complete_graph(160), nx.complete_graph(160))
    G.add_edges_from((v, 160 + v) for v in range(5))
    for seed in range(3):
        H = nxs.cut_sparsifier(G, seed=seed)
        assert H.size() < G.size()
        assert nx.cut_size(H, range(160), weight="weight") == 5


def test_num_edges_is_a_cap_and_confidence_asks_for_more():
    A, sides = graphs.chain_of_cliques(150, (5,), "log-normal")
    for cap in (1, 100, 1500):
        assert nxs.cut_sparsifier(A, num_edges=cap, seed=0).nnz <= 2 * cap
    H = nxs.cut_sparsifier(A, num_edges=3000, seed=0)
    assert graphs.cuts(H, sides["sparse"]) == pytest.approx(graphs.cuts(A, sides["sparse"]), 0.3)
    sizes = [nxs.cut_sparsifier(A, epsilon=0.6, confidence=c, seed=0).nnz for c in (0.95, 1 - 1e-9)]
    assert np.diff(sizes) > 0
