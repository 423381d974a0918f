"""Parquet files, folders, globs and lists, in memory and in a store."""

import datetime

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import nx_sublinear as nxs
from nx_sublinear.inputs.tables import Table

PATH = {"source": list("abc"), "target": list("bcd"), "weight": [2, 3, 5]}


@pytest.fixture(params=["memory", "store"])
def read(request, tmp_path_factory):
    """The nodes of a table and the weight of its forest."""

    def read(edges, **keywords):
        path = tmp_path_factory.mktemp("store") / "graph" if request.param == "store" else None
        oracle = nxs.GraphOracle.from_edges(edges, path=path, **keywords)
        return list(nxs.single_linkage(oracle).nodes), nxs.approx_mst_weight(oracle)

    return read


def write(folder, *files):
    for i, columns in enumerate(files):
        pq.write_table(pa.table(dict(zip(PATH, columns))), folder / f"{i}.parquet")
    return folder


WRITERS = {
    "arrow": lambda table, folder, by: pq.write_to_dataset(pa.table(table), folder, by),
    "polars": lambda table, folder, by: pl.DataFrame(table).write_parquet(folder, partition_by=by),
    "duckdb": lambda table, folder, by: duckdb.from_arrow(pa.table(table)).to_parquet(
        str(folder), partition_by=by
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("by", [["weight"], ["source"], ["target", "source"]])
@pytest.mark.parametrize("ids", [["007", "7", "a/b c", "é=%"], [-1, 7, 2**40, 2**60 + 1]])
def test_a_partitioned_folder(tmp_path, read, writer, by, ids):
    table = {"source": ids[:3], "target": ids[1:], "weight": [2.0, 2.5, 5.5]}
    WRITERS[writer](table, tmp_path / "edges", by)
    assert read(tmp_path / "edges") == read(tmp_path / "edges/**/*.parquet") == (ids, 10)


def test_keys_take_the_type_of_the_other_end(tmp_path):
    days = [datetime.date(2020, 1, day) for day in (1, 2, 3)]
    for i, ids in enumerate([days, ["1", "2", "3"], [0.5, 1.5, 2.5]]):
        WRITERS["arrow"]({"source": ids[:2], "target": ids[1:]}, tmp_path / str(i), ["source"])
        assert nxs.single_linkage(nxs.GraphOracle.from_edges(tmp_path / str(i))).nodes == ids


def test_which_folders_are_keys(tmp_path, read):
    WRITERS["arrow"](PATH, tmp_path, list(PATH)[2:])
    assert read(ds.dataset(tmp_path)) == (list("abcd"), 10)
    assert read(tmp_path / "weight=5") == (["c", "d"], 1)
    assert read([tmp_path / "weight=3", tmp_path / "weight=5"]) == (list("bcd"), 8)
    WRITERS["arrow"](PATH, tmp_path / "all", list(PATH)[:2])
    assert read(tmp_path / "all", weight=None) == (list("abcd"), 3)
    WRITERS["arrow"](PATH | {"weight": [2, None, 5]}, tmp_path / "null", ["weight"])
    with pytest.raises(ValueError, match="column 'weight' holds None"):
        read(tmp_path / "null")


@pytest.mark.parametrize("narrow", ["bool", "int8", "float32", "float64"])
def test_files_are_read_in_the_widest_types(tmp_path, read, narrow):
    first = pa.array([0], "int32"), pa.array([1], "uint64"), pa.array([1]).cast(narrow)
    write(tmp_path, [pa.array([], "string")] * 2, first, ([2**40], [1], [0.1]))
    (tmp_path / "_SUCCESS").touch()
    files = sorted(tmp_path.glob("*.parquet"))
    for edges in (tmp_path, str(tmp_path / "*"), files, files[::-1], ds.dataset(files[1:])):
        assert read(edges) == ([0, 1, 2**40], 1.1)
    chunks = Table(tmp_path).chunks(list(PATH), 1)
    assert len({tuple(column.type for column in chunk) for chunk in chunks}) == 1


def test_a_data_set_keeps_its_filter(tmp_path, read):
    edges = ds.dataset(write(tmp_path, PATH.values())).filter(ds.field("weight") > 2)
    assert read(edges) == (list("bcd"), 8)


@pytest.mark.parametrize(
    ("one", "other", "column"),
    [
        (([7], [8]), ([8], [9], [2.0]), "weight"),
        (([7], [8]), (["007"], ["009"]), "source"),
        ((["a"], ["b"]), (["b"], [b"c"]), "target"),
        (([7], [8], [2.0]), ([8], [9], ["2"]), "weight"),
    ],
)
def test_files_that_disagree(tmp_path, read, one, other, column):
    for files in ((one, other), (other, one)):
        with pytest.raises(ValueError, match=f"column '{column}'") as raised:
            read(write(tmp_path, *files))
        assert all(f"{i}.parquet" in str(raised.value) for i in (0, 1))
    assert read([tmp_path / "1.parquet"], weight=None)[1] == 1


def test_ids_are_never_rounded(tmp_path, read):
    with pytest.raises(ValueError, match=r"'source' of the file .*0\.parquet"):
        read(write(tmp_path, ([2**53 + 1], [1]), ([2.0], [1])))


def test_a_type_that_arrow_lacks(tmp_path, read):
    pl.DataFrame(PATH).with_columns(x=pl.lit(1, pl.Int128)).write_parquet(path := tmp_path / "a")
    with pytest.raises(ValueError, match=r"polars\.read_parquet"):
        read(path)
    assert read(pl.read_parquet(path)) == (list("abcd"), 10)


def test_what_is_not_parquet(tmp_path, read):
    for nothing in (tmp_path, tmp_path / "*.parquet", tmp_path / "edges"):
        with pytest.raises(FileNotFoundError, match=tmp_path.name):
            read(nothing)
    pd.DataFrame(PATH).to_csv(path := tmp_path / "edges.csv", index=False)
    with pytest.raises(ValueError, match=r"edges\.csv' is not a whole Parquet file.*glob"):
        read(write(tmp_path, PATH.values()))
    nxs.GraphOracle.from_edges(PATH, path=tmp_path / "store")
    with pytest.raises(ValueError, match=r"GraphOracle\.open"):
        read(tmp_path / "store")
    for edges in (pyarrow.csv.open_csv(path), tmp_path / "*.csv", tmp_path / "*.parquet"):
        assert read(edges) == (list("abcd"), 10)
