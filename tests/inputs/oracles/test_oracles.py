"""Oracles, their counts, and the results that carry them."""

import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs

GRID = graphs.road_grid(300)


@pytest.mark.slow
def test_counts_match_what_the_callbacks_saw():
    seen = {"degree": 0, "neighbor": 0}

    def neighbors(v):
        span = slice(*GRID.indptr[v : v + 2])
        seen["neighbor"] += len(GRID.indices[span])
        return GRID.indices[span], GRID.data[span]

    def degree(v):
        seen["degree"] += 1
        return GRID.indptr[v + 1] - GRID.indptr[v]

    oracle = nxs.GraphOracle.from_callable(GRID.shape[0], neighbors, degree=degree)
    first = nxs.approx_slc_cost(oracle, seed=0)
    assert first.queries == oracle.queries == nxs.Queries(**seen)
    assert first.queries == nxs.approx_slc_cost(GRID, method="sample", seed=0).queries
    second = nxs.approx_mst_weight(oracle, method="exact")
    assert second.queries.total == GRID.nnz
    assert oracle.queries == first.queries + second.queries == nxs.Queries(**seen)
    oracle.reset()
    assert oracle.queries.total == 0


def test_a_format_without_rows_counts_its_conversion():
    assert nxs.approx_slc_cost(GRID.tocoo(), seed=0).queries.total > GRID.nnz
    with pytest.raises(ValueError, match="tocsr"):
        nxs.approx_slc_cost(GRID.tocoo(), max_queries=1000)


def test_a_sampled_call_never_walks_a_networkx_graph():
    class Guarded(nx.Graph):
        edges = degree = size = number_of_edges = __str__ = None

    G = graphs.as_networkx(GRID.shape[0], graphs.edge_list(GRID), Guarded)
    assert nxs.approx_slc_cost(G, seed=0) == nxs.approx_slc_cost(GRID, seed=0)


def test_a_memory_mapped_graph_stays_on_disk(tmp_path):
    A = graphs.road_grid(1000)
    for name in ("indptr", "indices", "data"):
        np.save(tmp_path / name, getattr(A, name))
    arrays = [np.load(tmp_path / f"{x}.npy", mmap_mode="r") for x in ("indptr", "indices", "data")]
    expected = nxs.approx_slc_cost(A, seed=0)
    tracemalloc.start()
    estimate = nxs.approx_slc_cost(nxs.GraphOracle.from_csr(*arrays), seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert estimate == expected
    assert peak < A.indptr.nbytes / 4


@pytest.mark.parametrize("host", graphs.HOSTS)
def test_validate_reads_everything(host):
    nxs.as_oracle(graphs.HOSTS[host](3, [(0, 1, 1), (1, 2, math.inf)])).validate()
    for bad, kind in ((math.nan, "distance"), (math.inf, "similarity")):
        oracle = nxs.as_oracle(graphs.HOSTS[host](3, [(0, 1, 1), (1, 2, bad)]))
        with pytest.raises(ValueError, match=f"has weight {bad}"):
            oracle.validate(kind=kind)


@pytest.mark.parametrize(
    ("neighbors", "message"),
    [
        (lambda v: [1], "must return"),
        (lambda v: ([1 - v], np.float64(1)), "must return"),
        (lambda v: ([1 - v], []), "1 ids and 0 weights"),
        (lambda v: ([5], [1]), "neighbour 5, outside 0..1"),
        (lambda v: ([1], [1]), "not symmetric"),
    ],
)
@pytest.mark.parametrize("method", ["sample", "exact"])
def test_bad_callables(neighbors, message, method):
    with pytest.raises(ValueError, match=message):
        nxs.approx_mst_weight(nxs.GraphOracle.from_callable(2, neighbors), method=method, seed=1)


def test_an_unknown_type_is_refused():
    with pytest.raises(TypeError, match="cannot read a dict as a graph"):
        nxs.approx_mst_weight({0: [1]})


@given(st.lists(st.integers(-2, 9), max_size=7), st.lists(st.integers(-2, 7), max_size=8))
def test_random_csr_arrays_raise_or_agree(code_path, pointers, indices):
    def outcome(method):
        try:
            oracle = nxs.GraphOracle.from_csr([0, *pointers], np.array(indices, int))
            return nxs.approx_mst_weight(oracle, method=method, seed=0)
        except ValueError:
            return None

    sampled, exact = outcome("sample"), outcome("exact")
    assert exact is None or sampled == exact


def test_threads_keep_their_own_counts():
    oracle = nxs.as_oracle(GRID)
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda seed: nxs.approx_slc_cost(oracle, seed=seed), range(16)))
    alone = [nxs.approx_slc_cost(GRID, seed=seed) for seed in range(16)]
    assert [(e, e.queries) for e in together] == [(e, e.queries) for e in alone]
    assert oracle.queries.total == sum(e.queries.total for e in alone)


def test_a_callback_may_reuse_its_list():
    n, reused = 50_000, []

    def fresh(v):
        ids = [u for u in (v - 1, v + 1) if 0 <= u < n]
        return ids, [1.0 + min(u, v) % 7 for u in ids]

    def reusing(v):
        ids, reused[:] = fresh(v)
        return ids, reused

    oracles = (nxs.GraphOracle.from_callable(n, row) for row in (fresh, reusing))
    one, other = (nxs.approx_mst_weight(G, seed=0) for G in oracles)
    assert one == other
