"""Graphs that are fetched many rows at a time."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import graphs
import nx_sublinear as nxs


class Fetcher:
    """Rows of a matrix, shuffled."""

    def __init__(self, A):
        self.A, self.calls, self.entries = A, 0, 0
        self.oracle = nxs.GraphOracle.from_batches(A.shape[0], self)

    def __call__(self, nodes):
        rows = self.A[nodes].tocoo()
        self.calls, self.entries = self.calls + 1, self.entries + rows.nnz
        order = np.random.default_rng(self.calls).permutation(rows.nnz)
        return nodes[rows.row[order]], rows.col[order], rows.data[order]


def test_searches_advance_in_step():
    A = graphs.road_grid(400)
    fetch = Fetcher(A)
    found = nxs.approx_slc_cost(fetch.oracle, seed=0)
    assert graphs.holds(found, graphs.linkage_cost(graphs.forest_weights(A)))
    assert fetch.calls <= 300
    assert found.queries.total == fetch.entries <= 100_000


@pytest.mark.slow
def test_guesses_change_no_result():
    A = graphs.power_law(60_000)
    A.sort_indices()

    def row(v):
        return A.indices[A.indptr[v] : A.indptr[v + 1]], A.data[A.indptr[v] : A.indptr[v + 1]]

    oracles = Fetcher(A).oracle, nxs.GraphOracle.from_callable(A.shape[0], row)
    one, other = (nxs.approx_mst_weight(G, method="sample", epsilon=0.2, seed=0) for G in oracles)
    assert (one, one.interval) == (other, other.interval)


@pytest.mark.slow
def test_walks_from_seeds_advance_in_step():
    A, codes = graphs.planted(16_000, k=4)
    fetch, seeds = Fetcher(A), graphs.seeds_of(codes, 100)
    found = nxs.approx_dasgupta_cost(fetch.oracle, seeds, epsilon=0.3, method="sample", seed=0)
    assert found == pytest.approx(nxs.approx_dasgupta_cost(A, codes, method="exact"), rel=0.3)
    assert fetch.calls < 500


def test_a_cap_holds():
    fetch = Fetcher(graphs.road_grid(300))
    found = nxs.approx_mst_weight(fetch.oracle, max_queries=3000, epsilon=0.001, seed=0)
    assert found.queries.total == fetch.entries <= 3000
    assert graphs.holds(found, graphs.forest_weights(fetch.A).sum())


def test_sqlite_with_nodes_that_have_no_edges():
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE arcs AS SELECT 1 u, 2 v, 5.0 w UNION SELECT 2, 1, 5.0")

        def fetch(nodes):
            query = "SELECT * FROM arcs WHERE u IN (SELECT value FROM json_each(?))"
            return zip(*database.execute(query, [str(nodes.tolist())]))

        G = nxs.GraphOracle.from_batches(20_000, fetch)
        assert nxs.approx_mst_weight(G, method="exact") == 5


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (([9], [0], [1.0]), "node 9, which it was not asked for"),
        (([0], [1, 2], [1.0]), "of one length"),
        (None, "of one length"),
        (([0.5], [1], [1.0]), "integer"),
        (([0], [7], [1.0]), "outside 0..2"),
    ],
)
def test_bad_answers(answer, message):
    with pytest.raises(ValueError, match=message):
        nxs.approx_mst_weight(nxs.GraphOracle.from_batches(3, lambda nodes: answer))


def test_an_exception_comes_out_unchanged():
    error = ValueError("connection lost")

    def fetch(nodes):
        raise error

    with pytest.raises(ValueError, match="connection lost") as caught:
        nxs.approx_slc_cost(nxs.GraphOracle.from_batches(10**6, fetch))
    assert caught.value is error


@pytest.mark.parametrize("n", [None, 501])
def test_no_fetch_is_larger_than_batch_size(n):
    star, sizes = Fetcher(graphs.as_scipy(501, [(0, v, 1) for v in range(1, 501)])), []

    def fetch(nodes):
        sizes.append(len(nodes))
        return star(nodes)

    G = nxs.GraphOracle.from_batches(n, fetch, batch_size=99)
    assert 0 in nxs.local_correlation_clustering(G, [0], seed=0).nodes
    assert n is None or nxs.approx_mst_weight(G, method="exact") == 500
    assert 1 < max(sizes) <= 99
    with pytest.raises(ValueError, match="batch_size"):
        nxs.GraphOracle.from_batches(n, fetch, batch_size=0)


@pytest.mark.parametrize("mirrored", [[], [("b", "a", 3)], [("b", "a", 3), ("c", "b", 4)]])
def test_the_manuals_query_for_pairs_stored_once_or_both_ways(mirrored):
    rows = [("a", "b", 3), ("b", "c", 4), ("a", "c", -9), *mirrored]
    example = (Path(__file__).parents[3] / "examples" / "sqlite_entities.py").read_text()
    query = example.split('query = f"""')[1].split('"""')[0]
    with closing(sqlite3.connect(":memory:")) as database:
        database.execute("CREATE TABLE pairs (a, b, score)")
        database.executemany("INSERT INTO pairs VALUES (?, ?, ?)", rows)

        def fetch(ids):
            text = query.format(marks=", ".join("?" * len(ids)))
            return zip(*database.execute(text, 2 * ids.tolist()))

        G = nxs.GraphOracle.from_batches(None, fetch)
        found = nxs.local_correlation_clustering(G, ["b"], threshold=0)
    table = dict(zip(graphs.COLUMNS, zip(*rows)))
    assert found == nxs.cluster_lp_correlation_clustering(table, threshold=0)[:1] == [{"b", "c"}]
