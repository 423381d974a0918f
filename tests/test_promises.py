"""Two rules that hold for every function: exact means right, and "auto" is never much worse."""

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import dask_sublinear
import graphs
import nx_sublinear as nxs


@st.composite
def multigraphs(draw, weights):
    """(n, edges) with loops, parallel edges, ties and isolated nodes. The last node has an edge."""
    n = draw(st.integers(2, 14))
    nodes = st.integers(0, n - 1)
    edges = draw(st.lists(st.tuples(nodes, nodes, weights), max_size=40))
    return n, [(min(u, v), max(u, v), w) for u, v, w in [*edges, (0, n - 1, draw(weights))]]


POSITIVE = st.sampled_from([0.25, 1, 1.5, 2, 3, 3.75, 1000])


def forms(n, edges, combine):
    """The graph on every host. Those without parallel edges get them combined."""
    by_pair = {}
    for u, v, w in edges:
        by_pair.setdefault((u, v), []).append(w)
    merged = [(*pair, combine(weights)) for pair, weights in by_pair.items()]
    for name, host in graphs.HOSTS.items():
        yield host(n, edges if name in graphs.OBJECT_HOSTS else merged)


def frame(edges):
    return dd.from_pandas(
        pd.DataFrame(edges, columns=["source", "target", "weight"]), npartitions=2
    )


def dasgupta(edges, tree):
    sets, total = [{v} for v in tree.nodes], 0
    for a, b in tree.linkage[:, :2].astype(int):
        sets.append(sets[a] | sets[b])
        total += len(sets[-1]) * sum(w for *e, w in edges if {*e} & sets[a] and {*e} & sets[b])
    return total


def disagreements(edges, clusters):
    plus = {(u, v) for u, v, w in edges if w > 0 and u != v}
    return len(plus ^ {(u, v) for part in clusters for u in part for v in part if u < v})


@settings(max_examples=25)
@given(
    multigraphs(POSITIVE | st.just(-2)),
    st.sampled_from(["auto", "sample", "scan", "binary_search"]),
)
def test_an_exact_forest_is_right(code_path, graph, method):
    tree = nx.minimum_spanning_edges(graphs.as_networkx(*graph, nx.MultiGraph))
    weights = sorted(data["weight"] for *_, data in tree)
    for G in forms(*graph, min):
        cost = nxs.approx_slc_cost(G, method=method, seed=0)
        assert (cost, cost.exact) == (graphs.linkage_cost(weights), True)


@pytest.mark.slow
@settings(max_examples=25)
@given(multigraphs(POSITIVE), st.sampled_from(["auto", "sample"]))
def test_the_exact_cost_of_a_tree_is_right(code_path, graph, method):
    n, edges = graph
    sketch = nxs.GraphSketch(n)
    sketch.add_edges(*zip(*edges))
    trees = [nxs.hierarchical_clustering(G, method=method) for G in (*forms(*graph, sum), sketch)]
    trees += [
        dask_sublinear.hierarchical_clustering(frame(edges), rounds=r, seed=0) for r in (1, 2)
    ]
    assert [tree.cost.exact for tree in trees] == [True] * len(trees)
    assert [tree.cost for tree in trees] == [dasgupta(edges, tree) for tree in trees]


@pytest.mark.slow
@settings(max_examples=15)
@given(multigraphs(POSITIVE | st.just(-2)))
@graphs.ANY_SCORES
def test_the_exact_cost_of_a_clustering_is_right(code_path, graph):
    found = [nxs.cluster_lp_correlation_clustering(G, seed=0) for G in forms(*graph, max)]
    found.append(dask_sublinear.cluster_lp_correlation_clustering(frame(graph[1]), seed=0))
    assert all(x.cost.exact and x.cost == disagreements(graph[1], x) for x in found)


def dense_graph(seed):
    """Blocks of any number and size, faint or clear, dense enough for "auto" to sample."""
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet(np.full(int(rng.choice([2, 4, 10, 30])), rng.choice([0.5, 20])))
    sizes = 1 + (1900 * shares).astype(int)
    inside = rng.uniform(0.65, 1)
    between = max(0.32 - inside * (shares @ shares), 0) + rng.uniform(0, 0.08)
    return graphs.block_model(sizes, inside, between, seed)[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_auto_clusters_about_as_well_as_a_whole_read(seed):
    A = dense_graph(seed)
    found = nxs.cluster_lp_correlation_clustering(A, seed=seed)
    whole = nxs.cluster_lp_correlation_clustering(A, method="scan", seed=seed)
    assert nxs.correlation_clustering_cost(A, found) <= 1.03 * whole.cost


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_auto_builds_about_as_good_a_tree_as_a_whole_read(seed):
    A = dense_graph(seed)[:1200, :1200]
    if seed % 2:  # A sparse part, whose few edges a uniform sample would lose.
        A = sparse.block_diag([A, graphs.path(np.ones(3000))], format="csr")
    found = nxs.hierarchical_clustering(A, seed=seed)
    whole = nxs.hierarchical_clustering(A, num_edges=A.nnz, seed=seed)
    assert nxs.dasgupta_cost(A, found) <= 1.1 * whole.cost
