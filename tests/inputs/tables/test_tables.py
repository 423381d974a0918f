"""Tables of edges from every library, with ids of every kind."""

import datetime
import pickle
import uuid

import dask.dataframe as dd
import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graphs
import nx_sublinear as nxs

from_edges = nxs.GraphOracle.from_edges
TREE = [[0, 1, 1, 2], [3, 2, 2, 3]]


def categories(columns):
    return pd.DataFrame(columns).astype({"source": "category", "target": "category"})


def in_batches(columns):
    table = pa.table(columns)
    return pa.RecordBatchReader.from_batches(table.schema, table.to_batches(2))


LIBRARIES = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "pandas objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas categories": categories,
    "polars": pl.DataFrame,
    "arrow": pa.table,
    "batches": in_batches,
    "duckdb": lambda columns: duckdb.connect().from_arrow(pa.table(columns)),
}
IDS = {
    "text": ["a", "b", "é"],
    "gaps": [-5, 2**53 + 1, 2**53 + 2],
    "dates": [datetime.date(2020, 1, day) for day in (1, 2, 3)],
    "floats": [0.5, 1.5, 2.0],
}


def rows(a, b, c):
    return {"source": [a, b, b], "target": [b, a, c], "weight": [2, 2, 1]}


def check(make, ids):
    a, b, c = ids
    assert nxs.approx_mst_weight(make()) == 3
    assert nxs.dasgupta_cost(make(), TREE) == 7
    assert nxs.approx_dasgupta_cost(make(), {a: 0, b: 0, c: 1}) == 7
    assert nxs.correlation_clustering_cost(make(), [{a, b}, {c}]) == 1
    assert nxs.single_linkage(make(), kind="similarity").cut(2) == [{a, b}, {c}]
    found = pickle.loads(pickle.dumps(nxs.cluster_lp_correlation_clustering(make())))
    assert found.nodes == ids
    assert all(v in found[label] for v, label in zip(ids, found.labels))


@pytest.mark.slow
@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("ids", IDS)
def test_every_library_and_kind_of_id(library, ids):
    check(lambda: LIBRARIES[library](rows(*IDS[ids])), IDS[ids])


def test_rarer_kinds_of_id():
    uuids = [uuid.UUID(int=i) for i in range(3)]
    for ids in (uuids, [(0, 1), (0, 2), (1, 0)], ["a", 7, (1,)], [1, 2**63, 2**70]):
        check(lambda ids=ids: pd.DataFrame(rows(*ids)), ids)
    as_arrow = {
        k: pa.array([x.bytes for x in v], pa.uuid()) for k, v in [*rows(*uuids).items()][:2]
    }
    check(lambda: pa.table({**as_arrow, "weight": [2, 2, 1]}), uuids)
    for kind in (pl.Categorical, pl.Enum(["z", "é", "b", "a"])):
        table = pl.DataFrame(rows(*IDS["text"])).cast({"source": kind, "target": kind})
        check(lambda table=table: table, IDS["text"])
    stamps = list(pd.date_range("2020", periods=3, freq="ns"))
    check(lambda: pd.DataFrame(rows(*stamps)), stamps)


@pytest.mark.parametrize(
    ("one", "other", "nodes"),
    [
        (np.int32([-1, 7]), np.uint64([7, 2**64 - 1]), [-1, 7, 2**64 - 1]),
        (np.int32([1, 7]), np.uint64([7, 2**53 + 1]), [1, 7, 2**53 + 1]),
        (np.array([1.0, 2.0**52]), np.array([2**52, 2**53 + 1]), [1, 2**52, 2**53 + 1]),
        (pd.Categorical(["x", "y"], ["y", "x", "q"]), pd.Categorical(["y", "z"]), ["x", "y", "z"]),
        (pd.array([3, 1], "Int8"), pd.Categorical([1, 2]), [1, 2, 3]),
        ([1, 2], ["tea", "tea"], [1, 2, "tea"]),
    ],
)
def test_columns_of_different_types(one, other, nodes):
    tree = nxs.single_linkage(pd.DataFrame({"source": one, "target": other}))
    assert (tree.nodes, tree.cost) == (nodes, 3)


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.integers(1, 3)), max_size=16),
    st.sampled_from(["weight", None]),
)
def test_repeats_are_as_in_an_undirected_view(arcs, weight):
    view = graphs.as_networkx(4, arcs, nx.MultiDiGraph).to_undirected(as_view=True)
    others = [graphs.as_table(4, arcs), graphs.HOSTS["directed igraph"](4, arcs)]
    others.append(
        nxs.as_oracle(graphs.as_rustworkx(4, arcs, graphs.rustworkx.PyDiGraph), undirected=True)
    )
    others.append(nxs.as_oracle(graphs.as_networkit(4, arcs, directed=True), undirected=True))

    def results(G):
        return (
            nxs.dasgupta_cost(G, [[0, 1], [4, 2], [5, 3]], weight=weight),
            nxs.approx_slc_cost(G, weight=weight, method="sample"),
            nxs.approx_slc_cost(G, weight=weight, kind="similarity"),
            nxs.correlation_clustering_cost(G, [0, 0, 1, 1], weight=weight),
        )

    assert list(map(results, others)) == [results(view)] * 4


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"target": ["b", None, "c"]}, "row 1 of the column 'target'"),
        ({"weight": [2.0, 2.0, None]}, "row 2 of the column 'weight'"),
        ({"weight": ["2", "2", "1"]}, "row 0 of the column 'weight' holds '2'"),
        ({"source": [1, 2, 2], "target": ["2", "1", "3"]}, r"type int.*text \(str\)"),
    ],
)
def test_bad_values(library, change, message):
    with pytest.raises(ValueError, match=message):
        from_edges(LIBRARIES[library](rows(*"abc") | change))


def test_what_only_leads_to_a_table_gets_advice_that_works(tmp_path):
    table, path = pl.DataFrame({"source": ["a"], "target": ["b"]}), tmp_path / "edges.parquet"
    table.write_parquet(path)
    for function in (nxs.approx_mst_weight, nxs.GraphOracle.from_edges):
        with pytest.raises(TypeError, match=r"\.collect\(\)"):
            function(pl.scan_parquet(path))
    with pytest.raises(TypeError, match="from_edges reads Parquet"):
        nxs.approx_mst_weight(path)
    for G in (pl.scan_parquet(path).collect(), nxs.GraphOracle.from_edges(path)):
        assert nxs.approx_mst_weight(G) == 1


@pytest.mark.parametrize("width", [2, 3])
def test_rows_of_edges_get_advice_that_works(width):
    array = np.array([[1, 2, 3], [2, 3, 4], [3, 4, 5], [4, 9, 6]], float)[:, :width]
    rows, total = list(map(tuple, array)), 18 if width == 3 else 4
    with pytest.raises(ValueError, match=r"pass GraphOracle\.from_edges\(array\)"):
        nxs.approx_mst_weight(array)
    assert list(nxs.single_linkage(from_edges(array)).nodes) == [1, 2, 3, 4, 9]
    with pytest.raises(ValueError, match=r"pass array\.T"):
        from_edges(array.T)
    with pytest.raises(TypeError, match="If each row is an edge") as caught:
        nxs.approx_mst_weight(rows)
    table = eval(str(caught.value).split("edge, pass ")[1].split(". To")[0])
    assert nxs.approx_mst_weight(from_edges(array)) == nxs.approx_mst_weight(table) == total


def test_bad_arguments():
    table = pd.DataFrame(rows(*"abc"))
    for keywords, message in [
        ({"source": "sauce"}, r"no column 'sauce'.*\['source', 'target', 'weight'\]"),
        ({"weight": "score"}, "no column 'score'"),
        ({"target": "source"}, "two columns"),
        ({"nodes": ["a", "b"]}, "'target' holds the id 'c', which is not in nodes"),
        ({"nodes": ["a", "b", "c", "b"]}, "'b' more than once"),
    ]:
        with pytest.raises(ValueError, match=message):
            from_edges(table, **keywords)
    with pytest.raises(ValueError, match=r"edge \('b', 'c'\) has weight -1"):
        nxs.hierarchical_clustering(table.assign(weight=[2, 2, -1]))
    with pytest.raises(ValueError, match="differ in length"):
        from_edges({"source": [0], "target": []})
    with pytest.raises(ValueError, match="from_edges takes the names"):
        nxs.approx_slc_cost(pd.DataFrame({"a": [0], "b": [1]}))
    for function in (nxs.approx_slc_cost, nxs.approx_mst_weight_metric, from_edges):
        with pytest.raises(TypeError, match="dask_sublinear"):
            function(dd.from_pandas(table))


@pytest.mark.parametrize("library", LIBRARIES)
def test_empty_tables_given_nodes_and_other_weights(library):
    make = LIBRARIES[library]
    assert nxs.approx_mst_weight(make({"source": [], "target": [], "weight": []})) == 0
    oracle = from_edges(make(rows(*"abc")), nodes=pd.Index(["z", "c", "b", "a"]))
    found = nxs.single_linkage(oracle).cut(threshold=1)
    assert (found.nodes, found.labels.tolist()) == (["z", "c", "b", "a"], [0, 1, 1, 2])
    columns = {"source": ["a", "b"], "target": ["b", "c"], "km": [3.0, 4.0]}
    with pytest.warns(RuntimeWarning, match="Numeric columns: 'km'"):
        assert nxs.approx_mst_weight(make(columns)) == 2
    assert nxs.approx_mst_weight(make(columns), weight="km") == 7
    for G in (make(columns), from_edges(make(columns), weight="km")):
        assert (
            nxs.approx_mst_weight(G, weight=lambda u, v, x: None if "c" in u + v else x["km"]) == 3
        )


def named(A):
    u, v, w = zip(*graphs.edge_list(A))
    return pd.DataFrame(
        {"source": [f"n{i:06}" for i in u], "target": [f"n{i:06}" for i in v], "weight": w}
    )


@pytest.mark.slow
def test_a_table_samples_as_its_matrix_does_and_stays_unchanged():
    A, codes = graphs.planted(20_000, k=3, degree=16)
    table = named(graphs.with_heavy_tail(A, "log-normal"))
    A, before = graphs.with_heavy_tail(A, "log-normal"), table.copy()
    oracle, seeds = from_edges(table), graphs.seeds_of(codes, 90)
    for method in ("sample", "scan", "exact"):
        ours, theirs = (nxs.approx_mst_weight(G, method=method, seed=0) for G in (oracle, A))
        assert (ours, ours.queries) == (theirs, theirs.queries)
    by_name = {f"n{v:06}": code for v, code in seeds.items()}
    common = {"method": "sample", "weight": None, "seed": 0}
    assert nxs.approx_dasgupta_cost(oracle, by_name, **common) == nxs.approx_dasgupta_cost(
        A, seeds, **common
    )
    assert nxs.approx_slc_cost(table, method="sample", seed=0).queries.total > len(table)
    assert nxs.cross_check(nxs.approx_slc_cost, table, runs=2, seed=0).coverage == 1
    pd.testing.assert_frame_equal(table, before)


def test_parallel_rows_on_the_sampled_paths():
    A = graphs.near_cliques(2, 150)[0]
    table = pd.concat([named(A), named(3 * A)])
    found = nxs.cluster_lp_correlation_clustering(table, method="sample", seed=0)
    assert graphs.holds(found.cost, nxs.correlation_clustering_cost(A, found.labels))
    tree = nxs.hierarchical_clustering(A, seed=0).linkage
    run = nxs.approx_dasgupta_cost(table, tree=tree, method="sample", seed=0)
    assert graphs.holds(run, 4 * nxs.dasgupta_cost(A, tree))
    assert nxs.approx_mst_weight(table, kind="similarity", method="scan") == pytest.approx(
        3 * 299, rel=0.01
    )


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_sparsifier_of_a_table_is_a_table(library):
    columns = named(graphs.near_cliques(1, 60)[0]).to_dict("list")
    table = LIBRARIES[library](columns)
    H = nxs.cut_sparsifier(table, num_edges=500, seed=0)
    assert type(H) is (pa.Table if library in ("batches", "duckdb") else type(table))
    assert len(H["weight"]) <= 500
    assert np.sum(np.asarray(H["weight"])) == pytest.approx(len(columns["weight"]), rel=0.1)
    thinned = nxs.cut_sparsifier(from_edges(columns), num_edges=500, seed=0)
    assert nxs.single_linkage(H).nodes == nxs.single_linkage(thinned).nodes
