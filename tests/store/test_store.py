"""Stores on disk, against the same tables in memory."""

import errno
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import nx_sublinear as nxs

from_edges, open_store = nxs.GraphOracle.from_edges, nxs.GraphOracle.open
SMALL = {"source": ["a", "b", "é"], "target": ["b", "a", "b"], "weight": [2.0, 3.0, 0.5]}
NAMES = {
    "range": lambda x: x,
    "gaps": lambda x: 3 * x + 1,
    "hashes": lambda x: (x - 9) * 10**15,
    "text": lambda x: [f"né{i}" for i in x],
    "categories": lambda x: pd.Categorical([f"n{i}" for i in x]),
}


def table(names, rows=3000):
    """With loops, repeats and opposite rows."""
    rng = np.random.default_rng(0)
    u, v = rng.integers(150, size=(2, rows))
    weights = rng.integers(1, 4, rows).astype(float)
    return pd.DataFrame({"source": names(u), "target": names(v), "weight": weights})


def answers(G):
    tree = nxs.single_linkage(G)
    costs = [nxs.dasgupta_cost(G, tree, weight=w) for w in ("weight", None)]
    return list(tree.nodes), tree.linkage.tolist(), costs


@pytest.mark.parametrize("names", NAMES)
def test_a_store_is_the_graph_of_its_table(names, tmp_path):
    edges = table(NAMES[names])
    from_edges(edges, path=tmp_path / "g", memory_limit="100kB")
    assert answers(open_store(tmp_path / "g")) == answers(from_edges(edges))
    nodes = [*answers(edges)[0][::-1], "new" if names in ("text", "categories") else 10**6]
    stored = from_edges(edges, nodes=nodes, path=tmp_path / "g")
    assert answers(stored) == answers(from_edges(edges, nodes=nodes))
    assert (
        len(nxs.cluster_lp_correlation_clustering(stored, missing=0, must_link=[nodes[-2:]])) == 1
    )
    assert sorted(x.name.partition("-")[0] for x in tmp_path.glob("*/*")) == [
        "arrays",
        "store.json",
    ]


@pytest.mark.parametrize("form", ["parquet", "duckdb", "batches", "dict"])
def test_sources_of_rows(form, tmp_path):
    edges = table(NAMES["text"])
    edges.to_parquet(tmp_path / "edges.parquet", row_group_size=170)
    given = {
        "parquet": tmp_path / "edges.parquet",
        "duckdb": duckdb.from_parquet(str(tmp_path / "edges.parquet")),
        "batches": iter(pa.Table.from_pandas(edges).to_batches(37)),
        "dict": edges.to_dict("list"),
    }[form]
    assert answers(from_edges(given, path=tmp_path / "g", memory_limit=10**5)) == answers(edges)


def test_no_rows_and_no_weights(tmp_path):
    assert nxs.approx_mst_weight(from_edges(table(NAMES["range"])[:0], path=tmp_path / "a")) == 0
    assert nxs.approx_mst_weight(from_edges(SMALL, weight=None, path=tmp_path / "b")) == 2


def test_an_open_store_pickles_as_its_path(tmp_path):
    edges = {"source": np.arange(20_000), "target": np.arange(20_000) + 1}
    pickled = pickle.dumps(nxs.GraphOracle.from_edges(edges, path=tmp_path / "path"))
    assert len(pickled) < 1000
    assert nxs.approx_mst_weight(pickle.loads(pickled), method="exact") == 20_000


def test_version_1_opens():
    G = open_store(Path(__file__).parents[1] / "data" / "store-1")
    assert answers(G) == answers(SMALL)


def test_a_sample_reads_little(tmp_path):
    v = np.arange(300_000)
    ring = {"source": v, "target": (v + 1) % len(v), "weight": 1.0 + v % 3}
    estimate = nxs.approx_mst_weight(from_edges(ring, path=tmp_path / "g"), method="sample", seed=0)
    assert estimate.interval[0] <= 2 * len(v) - 3 <= estimate.interval[1]
    assert estimate.queries.total < 0.1 * len(v)


def test_a_full_disk_keeps_the_older_store(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    from_edges(SMALL, path=tmp_path / "old")
    monkeypatch.setattr("os.fsync", full)
    for name in ("old", "new"):
        with pytest.raises(OSError, match="No space"):
            from_edges(table(NAMES["gaps"]), path=tmp_path / name)
    assert [x.name for x in tmp_path.iterdir()] == ["old"]
    assert answers(open_store(tmp_path / "old")) == answers(SMALL)


def test_a_killed_build_leaves_nothing_that_opens(tmp_path):
    from_edges(SMALL, path=tmp_path / "g")
    code = (
        "import os, sys, nx_sublinear as nxs; os.fsync = lambda _: os._exit(9); "
        "nxs.GraphOracle.from_edges({'source': [1], 'target': [2]}, path=sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", code, tmp_path / "g"], check=False).returncode == 9
    (draft,) = tmp_path.glob(".g.*")
    with pytest.raises(ValueError, match="not a store"):
        open_store(draft)
    assert answers(open_store(tmp_path / "g")) == answers(SMALL)
    from_edges(SMALL, path=tmp_path / "g")
    assert not draft.exists()


def test_other_folders_are_never_overwritten(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(FileExistsError, match="not a store"):
            from_edges(SMALL, path=path)
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_damage_and_newer_versions_are_named(tmp_path):
    from_edges(SMALL, path=tmp_path / "g")
    for file in (tmp_path / "g").glob("*/*"):
        copy = shutil.copytree(tmp_path / "g", tmp_path / file.name)
        (copy / file.parent.name / file.name).write_bytes(file.read_bytes()[:-1])
        with pytest.raises(ValueError, match=f"truncated.*'{file.name}'"):
            open_store(copy)
    manifest = tmp_path / "g" / "store.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": 2}))
    with pytest.raises(ValueError, match="version 2"):
        open_store(tmp_path / "g")


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"source": [(1, 2)] * 3}, {}, "integers or strings"),
        ({"weight": [1.0, None, 2.0]}, {}, "row 1"),
        ({}, {"memory_limit": "lots"}, "memory_limit"),
        ({}, {"weight": lambda u, v, row: 1}, "from a column"),
    ],
)
def test_bad_input_leaves_no_files(change, keywords, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        from_edges(SMALL | change, path=tmp_path / "g", **keywords)
    assert not list(tmp_path.iterdir())
