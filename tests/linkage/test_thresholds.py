"""Thresholds on float32 weights, and zeros in a dense array of distances."""

import pickle

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import dask_sublinear
import graphs
import nx_sublinear as nxs

N = 3000
#: A path of which two edges in three are within the threshold, as NumPy compares them.
CASES = {"similarity": ([0.9, 0.9, 0.7], 0.9), "distance": ([0.1, 0.1, 0.7], 0.1)}
HOSTS = {
    "networkx": graphs.as_networkx,
    "igraph": graphs.as_igraph,
    "callable": graphs.as_callable,
    "arrays from a callable": lambda n, edges: by_rows(HOSTS["scipy"](n, edges)),
    "batches": lambda n, edges: by_batches(HOSTS["scipy"](n, edges)),
    "scipy": lambda n, edges: graphs.as_scipy(n, edges).astype(np.float32),
    "table": lambda n, edges: nxs.as_oracle(frame(edges)),
}


def by_rows(A):
    rows = list(zip(*(np.split(x, A.indptr[1:-1]) for x in (A.indices, A.data))))
    return nxs.GraphOracle.from_callable(len(rows), rows.__getitem__)


def by_batches(A):
    def fetch(nodes):
        rows = A[nodes].tocoo()
        return nodes[rows.row], rows.col, rows.data

    return nxs.GraphOracle.from_batches(A.shape[0], fetch)


def frame(edges):
    return pd.DataFrame(edges, columns=graphs.COLUMNS).astype({"weight": np.float32})


def path_edges(kind):
    return [(v, v + 1, np.float32(CASES[kind][0][v % 3])) for v in range(N - 1)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", CASES)
@pytest.mark.parametrize("host", HOSTS)
def test_a_threshold_is_rounded_like_float32_weights(host, kind, code_path):
    G, threshold = HOSTS[host](N, path_edges(kind)), CASES[kind][1]
    tree = nxs.single_linkage(G, kind=kind)
    profile = nxs.approx_slc_profile(G, kind=kind, method="exact")
    tree, profile = pickle.loads(pickle.dumps((tree, profile)))
    assert len(tree.cut(threshold=threshold)) == profile.count(threshold) == N // 3
    for method in ("exact", "sample", "binary_search"):
        count = nxs.approx_number_connected_components(
            G, threshold=threshold, kind=kind, method=method, seed=0
        )
        assert graphs.holds(count, N // 3)


def test_a_float32_threshold_on_dask():
    edges = dd.from_pandas(frame(path_edges("similarity")), npartitions=2)
    given = {"kind": "similarity"}
    assert (
        dask_sublinear.approx_number_connected_components(edges, threshold=0.9, **given) == N // 3
    )
    assert dask_sublinear.approx_slc_profile(edges, **given).count(0.9) == N // 3
    assert len(dask_sublinear.single_linkage(edges, **given).cut(threshold=0.9)) == N // 3


def test_a_threshold_on_doubles_is_not_rounded():
    tree = nxs.single_linkage(nx.path_graph(3))
    assert len(tree.cut(threshold=np.nextafter(1, 0))) == 3


def test_twins_in_a_dense_array_of_distances():
    D = squareform(pdist([[0], [0], [5]]))
    for function in (nxs.single_linkage, nxs.approx_mst_weight, nxs.approx_slc_profile):
        with pytest.warns(RuntimeWarning, match=r"np\.maximum\(D, 1e-30\)"):
            function(D)
    for distances in (D, D.astype(np.float32), D.astype(int)):
        assert nxs.single_linkage(np.maximum(distances, 1e-30)).cut(threshold=1) == [{0, 1}, {2}]
    assert len(nxs.single_linkage(sparse.csr_array(D)).cut(threshold=1)) == 3
    assert nxs.approx_mst_weight(D, kind="similarity") == 10
    assert nxs.approx_mst_weight(nx.to_numpy_array(nx.cycle_graph(5))) == 4


def test_twins_are_seen_before_a_sample():
    D = squareform(pdist(np.random.default_rng(0).random((800, 2)).repeat(2, axis=0)))
    oracle = nxs.as_oracle(D)
    with pytest.warns(RuntimeWarning, match="distance of zero"):
        count = nxs.approx_number_connected_components(oracle, method="sample", epsilon=0.3, seed=0)
    assert not count.exact
    assert count.queries == oracle.queries
