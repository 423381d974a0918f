"""What we write, we read back: the result is the same, or an error names the cause."""

import csv
import datetime
import sqlite3
import uuid
from contextlib import closing
from decimal import Decimal

import duckdb
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pyarrow.parquet
import pytest

import graphs
import nx_sublinear as nxs

cluster = nxs.cluster_lp_correlation_clustering
DAY = datetime.datetime(2020, 1, 1)
#: For each type of id, the id of the node with a number.
IDS = {
    "from 0": lambda i: i,
    "with gaps": lambda i: 3 * i - 5,
    "above 2^53": lambda i: 2**60 + i,
    "unsigned": lambda i: 2**63 + i,
    "text": lambda i: f'é, "{i}"',
    "padded": lambda i: f"{i:03}",
    "twins as numbers": lambda i: "0" * (i % 2) + str(i // 2),
    "text like nulls": lambda i: ["NA", "null", "None"][i] if i < 3 else f"r{i}",
    "text like dates": lambda i: f"2020-01-{i + 1:02}",
    "floats": lambda i: (i + 0.1) / 7,
    "Decimals": lambda i: Decimal(110 * i + 10) / 100,
    "UUIDs": lambda i: uuid.UUID(int=7919**8 * (i + 1)),
    "dates": lambda i: (DAY + datetime.timedelta(i)).date(),
    "times": lambda i: DAY + datetime.timedelta(hours=7 * i),
    "tuples": lambda i: (i % 3, i),
    "mixed tuples": lambda i: ("ab"[i % 2], i // 2),
    "mixed types": lambda i: i if i % 2 else f"r{i}",
    "keys": lambda i: ("ab"[i % 2], i // 2),
    "keys of integers": lambda i: (i % 2, i // 2),
    "padded keys": lambda i: ("ab"[i % 2], f"{i // 2:03}"),
}
# The ids that a file without types may spoil. All others must be read.
SPOILT_BY_CSV = "padded", "twins as numbers", "text like", "unsigned", "floats"


def graph(kind, numbers, rng):
    """Noisy pairs among groups of about three nodes."""
    rows = [
        (IDS[kind](u), IDS[kind](v), rng.normal(1 if u // 3 == v // 3 else -0.5))
        for u in numbers
        for v in numbers
        if 0 < v - u < 4
    ]
    if "keys" in kind:
        table = pd.DataFrame([(*u, *v, w) for u, v, w in rows], columns=[*"abcd", "weight"])
        return nxs.GraphOracle.from_edges(table, ["a", "b"], ["c", "d"])
    if rng.random() < 0.5:
        return nxs.as_oracle(dict(zip(("source", "target", "weight"), map(list, zip(*rows)))))
    G = nx.Graph()
    G.add_weighted_edges_from(rows)
    return G


def from_csv(frame, folder):
    frame.to_csv(path := folder / "ids.csv")
    yield pd.read_csv(path)
    yield pd.read_csv(path, index_col=list(range(frame.index.nlevels)))
    yield pd.read_csv(path, index_col=0)
    yield pl.read_csv(path)
    yield pyarrow.csv.read_csv(path)
    yield duckdb.read_csv(str(path))
    yield duckdb.read_csv(str(path)).fetchall()
    with path.open(newline="", encoding="utf-8") as file:
        yield list(csv.DictReader(file))
        file.seek(0)
        yield csv.reader(file)


def from_parquet(frame, folder):
    graphs.skip_unless_arrow_takes(frame.index.get_level_values(0)[0])
    frame.to_parquet(path := folder / "ids.parquet")
    yield path
    yield pd.read_parquet(path)
    yield pd.read_parquet(path).reset_index()
    yield pd.read_parquet(path, dtype_backend="pyarrow")
    yield pl.read_parquet(path)
    yield pyarrow.parquet.read_table(path)
    yield (relation := duckdb.read_parquet(str(path)))
    yield relation.df()
    yield relation.fetchnumpy()
    yield relation.select(*frame.index.names, *frame.columns).fetchall()


def from_sql(frame, folder):
    frame = frame.reset_index()
    for name in frame.columns:  # SQLite has only small integers, floats and text.
        if frame[name].dtype.kind in "OMu":
            frame[name] = frame[name].map(str)
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("ids", database, index=False)
        yield pd.read_sql(query := "SELECT * FROM ids", database)
        yield database.execute(query)
        yield database.execute(query).fetchall()
        yield pl.read_database(query, database)
        database.row_factory = sqlite3.Row
        yield database.execute(query).fetchall()


@pytest.mark.slow
@pytest.mark.parametrize("saved", [from_csv, from_parquet, from_sql])
@pytest.mark.parametrize("kind", IDS)
def test_a_saved_frame_gives_the_same_update(kind, saved, tmp_path):
    if (kind, saved) == ("mixed types", from_parquet):
        pytest.skip("a column of Parquet has one type")
    rng = np.random.default_rng([list(IDS).index(kind), len(saved.__name__)])
    first = cluster(graph(kind, range(14), rng), missing=0)
    for result in first, cluster(graph(kind, range(16), rng), missing=0, previous=first):
        G = graph(kind, [v for v in range(20) if v not in (4, 9)], rng)
        frame = result.to_frame().sample(frac=1, random_state=rng)
        expected = cluster(G, missing=0, previous=result).to_frame()
        may_fail = saved is from_csv and kind.startswith(SPOILT_BY_CSV)
        for number, previous in enumerate(saved(frame, tmp_path)):
            try:
                found = cluster(G, missing=0, previous=previous).to_frame()
            except ValueError as error:
                assert may_fail, (number, error)  # noqa: PT017
                assert "have changed on the way" in str(error)  # noqa: PT017
            else:
                assert found.to_csv() == expected.to_csv(), number


def oracle_labels(G, seeds, nodes):
    return nxs.clustering_oracle(G, seeds, weight=None, backend="networkx").labels(nodes)


@pytest.mark.slow
@pytest.mark.parametrize("saved", [from_csv, from_parquet, from_sql])
@pytest.mark.parametrize("kind", ["with gaps", "text", "UUIDs", "keys"])
def test_every_argument_reads_it(kind, saved, tmp_path):
    rng = np.random.default_rng(0)
    G = graph(kind, range(14), rng)
    found = cluster(G, missing=0)
    labels, node = dict(zip(found.nodes, found.labels.tolist())), found.nodes[3]
    calls = [
        lambda x: nxs.correlation_clustering_cost(G, x, missing=0),
        lambda x: cluster(G, missing=0, one_per=x),
        lambda x: nxs.local_correlation_clustering(G, [node], missing=0, one_per=x),
        lambda x: nxs.approx_dasgupta_cost(G, x, weight=None, seed=0),
        lambda x: [int(y) for y in oracle_labels(G, x, found.nodes)],
    ]
    frame = nxs.Partition.to_frame(found).sample(frac=1, random_state=0)
    for call in calls:
        expected = call(labels)
        for table in saved(frame, tmp_path):
            assert call(table) == expected


@pytest.mark.parametrize("kind", ["from 0", "text"])
@pytest.mark.parametrize("columns", ["*", "cluster, node"])
def test_rows_with_the_node_last_are_refused(kind, columns, tmp_path):
    G = graph(kind, range(14), np.random.default_rng(0))
    (found := cluster(G, missing=0)).to_frame().to_parquet(path := tmp_path / "ids.parquet")
    with pytest.raises(ValueError, match="SELECT node, cluster"):
        cluster(G, missing=0, previous=duckdb.sql(f"SELECT {columns} FROM '{path}'").fetchall())
    rows = duckdb.sql(f"SELECT node, cluster FROM '{path}'").fetchall()
    assert cluster(G, missing=0, previous=rows).ids == found.ids


@pytest.mark.parametrize("kind", ["padded", "twins as numbers", "text like nulls"])
def test_text_that_csv_spoils_is_read_as_advised(kind, tmp_path):
    G = graph(kind, range(14), np.random.default_rng(0))
    cluster(G, missing=0).to_frame().to_csv(path := tmp_path / "ids.csv")
    for saved in (pd.read_csv(path), path):
        with pytest.raises(ValueError, match=r"pandas\.read_csv\(path") as caught:
            cluster(G, missing=0, previous=saved)
        previous = eval("pd." + str(caught.value).partition("pandas.")[2])
        found = cluster(G, missing=0, previous=previous)
        assert found.to_frame().eval("cluster == previous").all()
