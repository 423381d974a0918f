"""Weights, pairs and values by node outside a table of edges, and the advice in their errors."""

import sqlite3

import dask.dataframe as dd
import duckdb
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import dask_sublinear
import graphs
import igraph_sublinear
import nx_sublinear as nxs

Oracle = nxs.GraphOracle
cluster = nxs.cluster_lp_correlation_clustering
dask_cluster = dask_sublinear.cluster_lp_correlation_clustering
#: Two values, the second of them null.
NULLS = {
    "duckdb": lambda: duckdb.sql("from (values (1), (null)) t(x)").fetchnumpy()["x"],
    "masked": lambda: np.ma.array([1, 0], mask=[False, True]),
    "masked values": lambda: list(np.ma.array([1, 0], mask=[False, True])),
    "arrow": lambda: pa.array([1, None]),
    "polars": lambda: pl.Series([1, None]),
    "pandas": lambda: pd.Series([1, None], dtype="Int64"),
}
forest = nxs.approx_mst_weight
WITH_WEIGHTS = {
    "table": lambda w: forest({"source": [0, 1], "target": [1, 2], "weight": w}),
    "from_batches": lambda w: forest(Oracle.from_batches(2, lambda _: ([0, 1], [1, 0], w))),
    "from_csr": lambda w: forest(Oracle.from_csr([0, 1, 2], [1, 0], w)),
    "from_callable": lambda w: forest(Oracle.from_callable(2, lambda v: ([1 - v] * 2, w))),
    "sketch": lambda w: nxs.GraphSketch(3).add_edges([0, 1], [1, 2], w),
    "igraph": lambda w: igraph_sublinear.approx_mst_weight(igraph.Graph.Star(3), weights=w),
    "node_weight": lambda w: nxs.dasgupta_cost(nx.path_graph(2), [[0, 1]], node_weight=w),
}
WITH_IDS = {
    "table": lambda ids: forest({"source": [0, 1], "target": ids}),
    "nodes": lambda ids: Oracle.from_edges({"source": [], "target": []}, nodes=ids),
    "from_batches": lambda ids: forest(Oracle.from_batches(2, lambda _: ([0, 1], ids, None))),
    "from_csr": lambda ids: Oracle.from_csr([0, 1, 2], ids),
    "from_callable": lambda ids: forest(Oracle.from_callable(2, lambda _: (ids, None))),
    "sketch": lambda ids: nxs.GraphSketch(3).add_edges([2, 2], ids),
    "pairs": lambda ids: cluster(nx.path_graph(3), must_link={"source": [2, 2], "target": ids}),
    "clusters": lambda ids: nxs.correlation_clustering_cost(nx.path_graph(2), ids),
}


@pytest.mark.parametrize("null", NULLS)
def test_a_null_is_never_a_value(null):
    for use in WITH_WEIGHTS.values():
        with pytest.raises(ValueError, match=r"not a number|no null|no node_weight"):
            use(NULLS[null]())
    for use in WITH_IDS.values():
        with pytest.raises(ValueError, match=r"integer|no null|in no cluster"):
            use(NULLS[null]())


def test_a_masked_point():
    points = np.ma.array([[0.0, 0], [1, 0], [2, 0]], mask=[[0, 0], [1, 0], [0, 0]])
    for X, pos in ((points, None), (nx.path_graph(3), points)):
        with pytest.raises(ValueError, match=" 1 "):
            nxs.approx_mst_weight_metric(X, pos=pos)


def test_the_cures_for_bad_values():
    table = pl.DataFrame({"source": [[0], [1]], "target": [[1], [2]], "weight": [None, "2.5"]})
    ends_as_text = pl.col("source", "target").list.first().cast(str)
    for message, cure in [
        ("drop or fill such rows", lambda table: table.fill_null("1")),
        ("cast the column to floats", lambda table: table.cast({"weight": float})),
        ("cast the ids to strings", lambda table: table.with_columns(ends_as_text)),
    ]:
        with pytest.raises(ValueError, match=message):
            forest(table)
        table = cure(table)
    assert forest(table) == 3.5
    indexed = table.to_pandas().set_index("source")
    with pytest.raises(ValueError, match=r"\.reset_index\(\)"):
        forest(indexed)
    assert forest(indexed.reset_index()) == 3.5
    with pytest.raises(ValueError, match="'weight' must be a sequence"):
        forest({"source": [0], "target": [1], "weight": 2.0})


@pytest.mark.parametrize(
    ("ids", "text"), [([b"a", b"b"], "b"), (pd.to_datetime(["2020", "2021"]), "2021-01-01")]
)
def test_an_id_that_the_other_column_has_as_text(ids, text):
    with pytest.raises(ValueError, match="give both one type"):
        forest({"source": ids, "target": [text, "c"]})


def test_times_that_python_would_merge():
    table = pa.table({"source": pa.array([1, 2], pa.time64("ns")), "target": [7, 8]})
    with pytest.raises(ValueError, match=r"'source'.*cast it to integers"):
        forest(table)
    assert forest(table.cast(pa.schema({"source": pa.int64(), "target": pa.int64()}))) == 2


@graphs.ANY_SCORES
def test_an_infinite_score_on_dask():
    table = pd.DataFrame({"source": ["a"], "target": ["b"], "weight": [np.inf]})
    for missing in (None, 0):
        with pytest.raises(ValueError, match=r"\('a', 'b'\).*must_link.*clip"):
            dask_cluster(dd.from_pandas(table), missing=missing)
    clipped = dd.from_pandas(table.assign(weight=table.weight.clip(-9, 9)))
    assert dask_cluster(clipped, missing=0) == [{"a", "b"}]
    assert dask_cluster(clipped.assign(weight=-1), must_link=[("a", "b")]) == [{"a", "b"}]


def test_weights_by_edge_id_and_a_masked_scalar():
    for weights in ({1: 7, 0: 5}, pd.DataFrame([5, 7]), pa.chunked_array([[5], [7]])):
        assert igraph_sublinear.approx_mst_weight(igraph.Graph.Star(3), weights=weights) == 12
    with pytest.raises(ValueError, match="has weight None"):
        nxs.GraphSketch(2).add_edges(0, 1, np.ma.array(2.0, mask=True))


def test_batches_that_differ():
    def batch(u, v, w):
        return pd.DataFrame({"source": [u], "target": [v], "weight": [w]})

    tree = nxs.single_linkage(Oracle.from_edges([batch(2**60 + 1, 1, 2), batch(1.0, 2, 0.5)]))
    assert (tree.nodes, tree.linkage[:, 2].tolist()) == ([1, 2, 2**60 + 1], [0.5, 2])
    for other, message in [
        (batch("007", 8, 1), "'source' holds text in batch 1"),
        (batch(7, 8, np.float32(1)), "'weight' holds float32 in batch 1"),
        (batch(7, 8, 1).drop(columns="weight"), "batch 1 lacks"),
    ]:
        with pytest.raises(ValueError, match=message):
            Oracle.from_edges([batch(7, 8, 1), other])


@pytest.mark.parametrize(
    "form",
    [
        pd.DataFrame,
        pl.DataFrame,
        pa.table,
        lambda columns: duckdb.from_arrow(pa.table(columns)).select("a as id, b as id"),
        lambda columns: pd.DataFrame(columns).set_axis(["id", "id"], axis=1),
        lambda columns: pd.MultiIndex.from_arrays(list(columns.values())),
    ],
)
def test_pairs_of_signed_and_unsigned_ids(form):
    a, b, c = range(2**60, 2**60 + 3)
    G = {"source": [a, b], "target": [b, c], "weight": [-1, -1]}
    pairs = form({"a": np.uint64([b]), "b": np.int64([c])})
    assert cluster(G, missing=0, must_link=pairs) == [{b, c}, {a}]


def test_pairs_with_other_columns():
    G, pairs = nx.empty_graph(3), pl.DataFrame({"a": [0], "b": [2], "score": [1]})
    with pytest.raises(ValueError, match="select the two"):
        cluster(G, must_link=pairs)
    with pytest.raises(TypeError, match=r"\.collect\(\)"):
        cluster(G, must_link=pairs.lazy())
    for cured in (pairs.select("a", "b"), pairs.rename({"a": "source", "b": "target"})):
        assert cluster(G, must_link=cured) == [{0, 2}, {1}]


def test_values_by_node_in_one_column():
    G = {"source": list("ab"), "target": list("bc"), "weight": [2, 1]}
    groups = pd.DataFrame({"shop": list("xyy")}, list("abc"))
    table = pa.table({"shop": list("xyy")})
    for one_per in (groups[::-1], table, pl.from_arrow(table), duckdb.from_arrow(table)):
        assert cluster(G, missing=0, one_per=one_per) == [{"a", "b"}, {"c"}]
    assert cluster(G, missing=0, one_per=groups.to_numpy()) == [{"a", "b"}, {"c"}]
    assert nxs.single_linkage(Oracle.from_edges(G, nodes=pl.DataFrame([*"cba"]))).nodes == [*"cba"]
    with pytest.raises(ValueError, match=r"one_per has the columns.*dict\(zip"):
        cluster(G, one_per=(wide := groups.reset_index()))
    assert len(cluster(G, missing=0, one_per=dict(zip(wide["index"], wide.shop)))) == 2


def test_a_series_goes_by_the_ids_in_its_index():
    G = {"source": [0, 1], "target": [1, 2]}
    assert nxs.correlation_clustering_cost(G, pd.Series([0, 1, 0], [1.0, 2.0, 0.0])) == 1
    G = nx.path_graph(["membership", "b"])
    assert nxs.correlation_clustering_cost(G, pd.Series({"membership": 0, "b": 1})) == 1


def test_scores_on_pairs_keep_their_names():
    index = pd.MultiIndex.from_tuples([("a", "b"), ("b", "c")], names=["left", "right"])
    scores = pd.Series([2.0, -1.0], index, name="score")
    for G in (scores, Oracle.from_edges(scores, "left", "right", "score")):
        assert cluster(G, missing=0) == [{"a", "b"}, {"c"}]


def failing(*_):
    yield 0
    raise ValueError("the user's own")


@pytest.mark.parametrize(
    "oracle",
    [
        Oracle.from_batches(2, failing),
        Oracle.from_batches(2, lambda _: ([0], failing(), None)),
        Oracle.from_callable(2, failing),
        Oracle.from_callable(2, lambda _: ([1], failing())),
    ],
)
def test_the_error_of_a_generator_comes_out(oracle):
    with pytest.raises(ValueError, match=r"^the user's own$"):
        forest(oracle)


@pytest.mark.parametrize("method", ["sample", "exact"])
def test_a_database_with_each_edge_once(method):
    n, database = 3000, sqlite3.connect(":memory:")
    database.execute("create table e (u, v, w)")
    database.executemany("insert into e values (?, ?, 2)", [(v, v + 1) for v in range(n - 1)])

    def oracle(query):
        def fetch(nodes):
            return zip(*database.execute(query.format(",".join(map(str, nodes)))))

        return Oracle.from_batches(n, fetch)

    once = "select u, v, w from e where u in ({0})"
    with pytest.raises(ValueError, match="both of its ends") as raised:
        forest(oracle(once), method=method, epsilon=0.5, seed=0)
    assert "matrix" not in str(raised.value)
    both = oracle(once + " union all select v, u, w from e where v in ({0})")
    assert graphs.holds(forest(both, method=method, epsilon=0.5, seed=0), 2 * (n - 1))
    database.close()


def test_advice_past_the_limits_of_networkx(monkeypatch):
    monkeypatch.setattr("nx_sublinear.linkage.metric._exact.MOST_POINTS_FOR_NETWORKX", 3)
    points, G = np.arange(4.0)[:, None], nx.path_graph(19)
    with pytest.raises(ValueError, match="leave backend out"):
        nxs.approx_mst_weight_metric(points, backend="networkx", method="auto")
    assert nxs.approx_mst_weight_metric(points, method="exact") == 3
    with pytest.raises(ValueError, match="Use method='auto', with backend='networkx'"):
        nxs.hierarchical_clustering(G, method="exact")
    tree = nxs.hierarchical_clustering(G, method="auto", backend="networkx", seed=0)
    assert nxs.approx_dasgupta_cost(G, tree=tree, backend="networkx") == tree.cost


def test_advice_for_a_cap_on_a_table():
    table = {"source": np.arange(9999), "target": np.arange(1, 10_000)}
    with pytest.raises(ValueError, match=r"as_oracle\(table\)"):
        forest(table, max_queries=5000)
    assert graphs.holds(forest(nxs.as_oracle(table), max_queries=5000, seed=0), 9999)


@pytest.mark.parametrize("form", [np.array, pd.DataFrame, list])
def test_advice_for_points(form):
    X = form([[0.0, 0.0], [0.0, 0.0], [3.0, 4.0]])
    with pytest.raises((ValueError, TypeError), match="use single_linkage_metric"):
        nxs.single_linkage(X)
    assert nxs.single_linkage_metric(X).linkage[:, 2].sum() == nxs.approx_mst_weight_metric(X) == 5
