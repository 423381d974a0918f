"""One random graph, written with every type of id and weight in every form, gives one answer."""

import datetime
import decimal
import subprocess
import sys
import uuid

import dask
import dask.dataframe as dd
import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import dask_sublinear
import nx_sublinear as nxs

N = 12
GRAPH = nx.gnm_random_graph(N, 30, seed=0)
U, V = np.transpose(GRAPH.edges)
W = np.random.default_rng(0).integers(1, 100, len(U))
K = np.random.default_rng(1).permutation(N).tolist()
TEXT = [f"{i:03}" if i % 2 else f"é\0{i}" for i in K]
DAYS = [datetime.datetime(2020, 1, 1 + i) for i in K]
UUIDS = [uuid.UUID(int=i << 64) for i in K]
MIXED = [2**60 + i if i else 0.5 for i in K]
HUGE = [2**64 - 1 - i for i in K]


def in_arrow(values, kind):
    return values, pa.array(values, kind)


def in_pandas(values):
    return list(values), pd.Series(values)


def in_numpy(values, kind):
    return values, np.array(values, kind)


def in_polars(values, kind):
    return values, pl.Series(values, dtype=kind)


def coded(values, codes):
    return values, pa.DictionaryArray.from_arrays(pa.array(range(len(values)), codes), values)


#: The ids as the user knows them, and as a column.
IDS = {
    "int8": in_arrow([20 * i - 110 for i in K], pa.int8()),
    "int64": in_arrow([2**60 + i for i in K], pa.int64()),
    "uint64": in_arrow(HUGE, pa.uint64()),
    "floats": in_arrow([i / 2 for i in K], pa.float32()),
    "string": in_arrow(TEXT, pa.string()),
    "binary": in_arrow([x.encode() for x in TEXT], pa.binary()),
    "dates": in_arrow([x.date() for x in DAYS], pa.date32()),
    "times": in_arrow(DAYS, pa.timestamp("ns")),
    "decimals": in_arrow([decimal.Decimal(i) / 4 for i in K], pa.decimal128(9, 2)),
    "hugeint": in_arrow([2**70 + i for i in K], pa.decimal128(38)),
    "uuid": (UUIDS, pa.array([x.bytes for x in UUIDS], pa.uuid())),
    "dictionary": coded(TEXT, "int8"),
    "dictionary of uint64": coded([10 * i for i in K], "uint64"),
}
OWN_IDS = {
    "big-endian": in_numpy([2**40 * i for i in K], ">i8"),
    "float16": in_numpy(K, "f2"),
    "S16": in_numpy([b"a\0" + bytes([i + 1]) for i in K], "S16"),
    "U16": in_numpy(TEXT, "U16"),
    "numpy strings": in_numpy(TEXT, "T"),
    "numpy times": in_numpy(DAYS, "M8[ns]"),
    "unmasked": (TEXT, np.ma.array(TEXT, object, mask=False)),
    "periods": in_pandas(pd.period_range("2020", periods=N, freq="M")[K]),
    "intervals": in_pandas(pd.interval_range(0, N)[K]),
    "binned": in_pandas(pd.cut(K, N)),
    "tuples": in_pandas(pd.Categorical([(i, "x") for i in K])),
    "mixed categories": in_pandas(pd.Categorical.from_codes(range(N), pd.Index(MIXED, object))),
    "nullable": in_pandas(pd.array(HUGE, "UInt64")),
    "sparse": in_pandas(pd.arrays.SparseArray(K)),
    "zoned": in_pandas(pd.DatetimeIndex(DAYS, tz="Asia/Tokyo")),
    "polars objects": in_polars(UUIDS, pl.Object),
    "polars Int128": in_polars([2**100 + i for i in K], pl.Int128),
    "polars categories": in_polars(TEXT, pl.Categorical),
}
WEIGHTS = [pa.array(W).cast(x) for x in ("uint8", "int64", "float32", "float64")]
WEIGHTS += [pa.array(W, "int8").cast(pa.decimal128(9, 1)), pa.array(W).dictionary_encode()]
OWN_WEIGHTS = [W.astype(">f4"), W.astype("f2"), W.astype(object), np.ma.array(W, mask=False)]


def pandas(table):
    """Older versions of Arrow turn UUIDs into bytes, and refuse unsigned indices."""
    columns = {}
    for name, column in zip(table.column_names, table.columns):
        is_odd = column.type in (pa.uuid(), pa.dictionary(pa.uint64(), pa.int64()))
        columns[name] = column.to_pylist() if is_odd else column.to_pandas()
    return pd.DataFrame(columns)


def with_arrow_types(table):
    return table.to_pandas(types_mapper=pd.ArrowDtype)


def files(table, folder):
    for start in range(0, len(table), 16):
        pq.write_table(table.slice(start, 16), folder / f"{start}.parquet")
    return folder


def polars(table):
    return pl.from_arrow(table).with_columns(unused=pl.lit(1, pl.Int128))


FORMS = {
    "arrow": lambda table, _: table,
    "batches": lambda table, _: iter(table.to_batches(7)),
    "pandas": lambda table, _: pandas(table),
    "pandas on arrow": lambda table, _: with_arrow_types(table),
    "pandas chunks": lambda table, _: (pandas(batch) for batch in table.to_batches(7)),
    "series": lambda table, _: pandas(table).set_index(["source", "target"]).weight,
    "polars": lambda table, _: polars(table),
    "polars slices": lambda table, _: polars(table).iter_slices(7),
    "duckdb": lambda table, _: duckdb.from_arrow(table),
    "parquet": files,
}


def check(tree, ids):
    """Against NetworkX, on a graph of the user's own ids."""
    G = nx.Graph()
    G.add_weighted_edges_from((ids[u], ids[v], w) for u, v, w in zip(U, V, W.tolist()))
    assert list(tree.nodes) == sorted(ids)
    forest = sorted(w for *_, w in nx.minimum_spanning_tree(G).edges(data="weight"))
    assert tree.linkage[:, 2].tolist() == forest
    G.remove_edges_from([(u, v) for u, v, w in G.edges(data="weight") if w > 25])
    assert set(map(frozenset, tree.cut(threshold=25))) == set(
        map(frozenset, nx.connected_components(G))
    )


def arrow_tables(*but):
    """Each type of id, with the types of weight in turn."""
    for i, (name, (ids, column)) in enumerate(IDS.items()):
        if name not in but:
            weights = WEIGHTS[i % len(WEIGHTS)]
            yield ids, pa.table([column.take(U), column.take(V), weights], NAMES)


NAMES = ["source", "target", "weight"]
#: These libraries take Arrow's UUIDs for bytes or text.
LOST = {form: ["uuid"] for form in ("duckdb", "polars", "polars slices")}
if pd.__version__.startswith("2."):  # Its own MultiIndex ends a string at a zero byte.
    LOST["series"] = ["string", "dictionary"]


@pytest.mark.parametrize("form", FORMS)
def test_in_memory(form, tmp_path):
    for ids, table in arrow_tables(*LOST.get(form, [])):
        check(nxs.single_linkage(nxs.GraphOracle.from_edges(FORMS[form](table, tmp_path))), ids)


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_in_a_store(form, tmp_path):
    for ids, table in arrow_tables(*LOST.get(form, [])):
        edges, path = FORMS[form](table, tmp_path), tmp_path / "_store"
        if isinstance(ids[0], str) or (isinstance(ids[0], int) and ids[0] < 2**64):
            check(nxs.single_linkage(nxs.GraphOracle.from_edges(edges, path=path)), ids)
        else:
            with pytest.raises(ValueError, match=r"'source'.*cast"):
                nxs.GraphOracle.from_edges(edges, path=path)


@pytest.mark.parametrize("convert", [pandas, with_arrow_types])
def test_on_dask(convert):
    with dask.config.set({"dataframe.convert-string": False, "scheduler": "sync"}):
        for ids, table in arrow_tables("floats"):
            edges = dd.from_pandas(convert(table), 3)
            check(dask_sublinear.single_linkage(edges, relabel=True), ids)


@pytest.mark.parametrize("name", OWN_IDS)
def test_the_types_that_only_one_library_has(name):
    (ids, column), weights = OWN_IDS[name], OWN_WEIGHTS[len(name) % len(OWN_WEIGHTS)]
    u, v = (getattr(column, "array", column)[ends] for ends in (U, V))
    tables = [dict(zip(NAMES, (u, v, weights)))]
    if not isinstance(column, np.ndarray):
        library = pl if isinstance(column, pl.Series) else pd
        tables.append(library.DataFrame(dict(zip(NAMES, (u, v, W)))))
    if name in ("periods", "intervals", "binned"):
        tables.append(pa.table(tables[1]))
    for table in tables:
        check(nxs.single_linkage(table), ids)
        check(nxs.single_linkage(nxs.cut_sparsifier(table)), ids)


@pytest.mark.parametrize("form", ["arrow", "pandas", "series", "polars", "duckdb"])
def test_a_sparsifier_keeps_the_ids(form):
    for ids, table in arrow_tables(*LOST.get(form, [])):
        edges = FORMS[form](table, None)
        H = nxs.cut_sparsifier(edges)
        check(nxs.single_linkage(H), ids)
        if ids is HUGE:
            assert type(H) is (pa.Table if form == "duckdb" else type(edges))


def test_a_sparsifier_of_ids_that_no_one_column_holds():
    for library in (pa.table, pl.DataFrame):
        H = nxs.cut_sparsifier(library({"source": [1, 2], "target": ["tea", "tea"]}))
        assert nxs.single_linkage(H).nodes == [1, 2, "tea"]


@pytest.mark.parametrize("form", ["arrow", "pandas", "polars", "duckdb"])
def test_constraints_and_labels_are_read_as_edges_are(form):
    for ids, table in arrow_tables(*LOST.get(form, [])):
        G, first = nxs.as_oracle(table), FORMS[form](table.select([0, 1]).slice(0, 1), None)
        found = nxs.cluster_lp_correlation_clustering(G, missing=0, cannot_link=first, seed=0)
        assert not any({ids[U[0]], ids[V[0]]} <= cluster for cluster in found)
        assert len(found) == 2
        labels = pd.Series(found.labels, found.nodes)[::-1]
        assert nxs.correlation_clustering_cost(G, labels, missing=0) == found.cost


@pytest.mark.parametrize("is_lossless", [False, True])
@pytest.mark.parametrize(
    ("kind", "ids"),
    [
        ("HUGEINT", [-(2**127) + 1, 0, 2**127 - 1]),
        ("UHUGEINT", [0, 7, 2**127 + 5]),
        ("BIGNUM", [-(10**50), -256, 0, 255, 10**50]),
    ],
)
def test_the_wide_integers_of_duckdb(kind, ids, is_lossless):
    rows = ", ".join(f"('{x}'::{kind}, '{ids[0]}'::{kind}, 2::{kind})" for x in ids[1:])
    with duckdb.connect(config={"arrow_lossless_conversion": is_lossless}) as database:
        query = f"FROM (VALUES {rows}) t(source, target, weight)"
        tables = [database.sql(query)]
        if is_lossless or kind != "UHUGEINT":  # Otherwise the export has changed the ids.
            table = pa.table(database.sql(query))
            tables += [table, with_arrow_types(table)]
        for tree in map(nxs.single_linkage, tables):
            assert (list(tree.nodes), tree.linkage[:, 2].sum()) == (ids, 2 * len(ids[1:]))


@pytest.mark.parametrize("ids", [np.array([2.0**53]), np.float32([-(2**24)]), [1e19]], ids=str)
def test_float_ids_that_may_have_been_rounded(ids, tmp_path):
    table = {"source": ids, "target": [1], "weight": [0.9]}
    with nxs.DynamicClustering.create(tmp_path / "entities.db", threshold=0.5) as entities:
        for call in (
            lambda: nxs.as_oracle(table),
            lambda: nxs.as_oracle(pa.table(table)),
            lambda: nxs.as_oracle(pl.DataFrame(table)),
            lambda: nxs.GraphOracle.from_edges(table, path=tmp_path / "store"),
            lambda: nxs.GraphOracle.from_edges({"source": [], "target": []}, nodes=ids),
            lambda: entities.update(table),
            lambda: entities.update([(float(ids[0]) * 2**30, 1, 0.9)]),
            lambda: entities.update(must_link=pd.DataFrame(table)),
        ):
            with pytest.raises(ValueError, match=r"too large to tell one integer.*astype"):
                call()


@pytest.mark.slow
def test_a_dict_and_pandas_need_no_arrow():
    code = """
import sys
sys.modules["pyarrow"] = None
import pandas as pd
import nx_sublinear as nxs
ids = [f"n{i}" for i in range(10_002)]
table = {"source": ids[1:], "target": ids[:-1], "weight": range(10_001)}
frame = pd.DataFrame(table)
for edges in table, frame, frame.astype({"source": "category", "weight": "Int64"}):
    nxs.GraphOracle.from_edges(edges, nodes=pd.Index(ids))
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
