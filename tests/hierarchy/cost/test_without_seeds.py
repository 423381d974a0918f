"""The Dasgupta cost and the clustering oracle, where walks must find the clusters."""

import functools
import math

import networkx as nx
import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import graphs
import nx_sublinear as nxs
from graphs import holds

pytestmark = pytest.mark.slow
planted = functools.cache(lambda k, shape="line": graphs.planted(60_000, shape, k))


@pytest.mark.parametrize(("k", "shape"), [(2, "line"), (5, "clique"), (12, "line")])
def test_the_cost_is_near_the_planted_trees(k, shape):
    A, codes = planted(k, shape)
    truth = nxs.approx_dasgupta_cost(A, codes, method="exact")
    runs = [nxs.approx_dasgupta_cost(A, seed=seed) for seed in range(4)]
    assert runs == pytest.approx([truth] * 4, rel=0.1)
    assert np.median([run.queries.total for run in runs]) < 0.3 * A.nnz
    assert f"the tree on {k} clusters that walks found" in {run.subject for run in runs}


def test_networkx_prices_the_tree_that_the_estimate_is_of():
    A = planted(2)[0]
    estimate, exact = (nxs.approx_dasgupta_cost(A, seed=1, backend=x) for x in (None, "networkx"))
    assert exact.exact
    assert exact.subject == estimate.subject
    assert holds(estimate, exact)
    for G in (nx.karate_club_graph(), nx.les_miserables_graph()):
        tree = nxs.hierarchical_clustering(G, seed=3)
        assert nxs.approx_dasgupta_cost(G, seed=3, backend="networkx") == nxs.dasgupta_cost(G, tree)


def test_on_named_nodes():
    A, codes = graphs.planted(8000, k=3)
    G = nx.relabel_nodes(nx.from_scipy_sparse_array(A), str)
    oracle = nxs.clustering_oracle(G, method="sample", seed=0)
    assert adjusted_rand_score(codes[::40], oracle.labels(list(G)[::40])) > 0.95


@pytest.mark.parametrize(
    "A",
    [graphs.planted(30_000, k=2, between=0.5)[0], graphs.full_lattice(350)],
    ids=["one", "none"],
)
def test_without_clusters_a_sample_says_so(A):
    with pytest.warns(RuntimeWarning, match="walks found no clusters"):
        guess = nxs.approx_dasgupta_cost(A, method="sample", seed=0)
    assert guess.interval == (0, math.inf)
    assert guess.queries.total < A.nnz
    with pytest.raises(ValueError, match="walks found no clusters"):
        nxs.clustering_oracle(A, method="sample", seed=0)


def test_clusters_with_clusters_inside_are_read():
    """Two halves of 600 small groups each: a tree on the halves would cost far too much."""
    n, rng = 60_000, np.random.default_rng(0)
    u = np.arange(n).repeat(12)
    span = rng.choice([50, n // 2, n], len(u), p=[0.6, 0.38, 0.02])
    A = graphs.simple(n, u, u // span * span + rng.integers(span))
    found = nxs.approx_dasgupta_cost(A, seed=0)
    assert found.exact
    assert found < 0.6 * nxs.approx_dasgupta_cost(A, np.arange(n) // (n // 2), method="exact")


def test_a_cap_gives_a_close_value_or_a_warning():
    A, codes = planted(2)
    truth = nxs.approx_dasgupta_cost(A, codes, method="exact")
    assert nxs.approx_dasgupta_cost(A, max_queries=A.nnz // 4, seed=0) == pytest.approx(truth, 0.1)
    with pytest.warns(RuntimeWarning, match="may cost several times as much"):
        nxs.approx_dasgupta_cost(A, max_queries=A.nnz // 10, seed=0)


def test_the_oracle_numbers_the_clusters_and_gives_their_tree():
    A, codes = planted(4)
    oracle = nxs.clustering_oracle(A, seed=0)
    labels = np.array(oracle.labels(range(0, 60_000, 100)))
    assert adjusted_rand_score(codes[::100], labels) > 0.97
    tree, line = oracle.tree(), [np.bincount(labels[codes[::100] == c]).argmax() for c in range(4)]
    assert list(tree.nodes) == [0, 1, 2, 3]
    assert set(map(frozenset, tree.cut(2))) == {frozenset(line[:2]), frozenset(line[2:])}
    assert holds(tree.cost, nxs.approx_dasgupta_cost(A, codes, method="exact"))
    assert oracle.queries.total < A.nnz


def test_a_small_graph_is_read_for_its_communities():
    oracle = nxs.clustering_oracle(nx.disjoint_union_all(map(nx.complete_graph, (3, 5, 1))), seed=0)
    assert oracle.labels([0, 4, 8]) == [1, 0, 2]
    assert oracle.tree().cost == 8 + 40
    assert repr(nxs.clustering_oracle(nx.Graph())).startswith("<ClusteringOracle, 0 labels")
    assert list(nxs.clustering_oracle(nx.complete_graph(4)).tree().nodes) == [0]
