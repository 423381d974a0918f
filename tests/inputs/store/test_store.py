"""Stores on disk, against the same tables in memory."""

import pickle
import sys
import tarfile
from collections import Counter, deque
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import graphs
import nx_sublinear as nxs
from nx_sublinear.inputs.oracles._oracle import view_of
from nx_sublinear.inputs.store._id_table import TextTable

from_edges, open_store = nxs.GraphOracle.from_edges, nxs.GraphOracle.open
SMALL = {"source": ["a", "b", "é"], "target": ["b", "a", "b"], "weight": [2.0, 3.0, 0.5]}
NAMES = {
    "range": lambda x: x,
    "gaps": lambda x: 3 * x + 1,
    "hashes": lambda x: (x - 9) * 10**15,
    "unsigned": lambda x: x.astype(np.uint64) * np.uint64(2**56 + 2**55),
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


@pytest.mark.slow
@pytest.mark.parametrize("names", NAMES)
@graphs.ANY_SCORES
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
    G = nxs.as_oracle(from_edges(edges, path=tmp_path / "path"), None)
    G.validate()
    G.note = "mine"
    pickled = pickle.dumps(G)
    assert len(pickled) < 1000
    assert b"._" not in pickled.replace(bytes(tmp_path), b"")
    again = pickle.loads(pickled)
    assert (again.queries, again.note, view_of(again).weight) == (G.queries, "mine", None)
    assert nxs.approx_mst_weight(again, method="exact") == 20_000


def as_stored_before_version_3(found):
    """Those stores have no directions, so two unequal opposite rows are parallel edges."""
    return *found[:2], [16.0, found[2][1]]


def test_version_1_opens():
    G = open_store(Path(__file__).parents[2] / "data" / "store-1")
    assert answers(G) == as_stored_before_version_3(answers(SMALL))


def test_version_2_and_its_pickle_open(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "data" / "store-2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    pickled = (tmp_path / "oracle.pickle").read_bytes().replace(b"FOLDER", bytes(tmp_path))
    G = pickle.loads(pickled)
    assert (G.queries, view_of(G).weight) == (nxs.Queries(neighbor=6), "km")
    G.validate()
    a, b, c = 2**63 + 5, 3, 2**64 - 1
    edges = SMALL | {"source": [a, b, c], "target": [b, a, b]}
    expected = as_stored_before_version_3(answers(from_edges(edges, nodes=[c, b, 10, a])))
    assert answers(G) == answers(open_store(tmp_path / "store")) == expected


def test_version_3_opens(tmp_path):
    with tarfile.open(Path(__file__).parents[2] / "data" / "store-3.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (G := open_store(tmp_path / "store")).validate()
    assert nxs.dasgupta_cost(G, [[0, 1, 1, 2]]) == 2 * 5
    assert nxs.correlation_clustering_cost(G, [0, 1], missing=0) == 4.5


def test_repeats_count_alike_in_all_buckets(tmp_path):
    rng = np.random.default_rng(0)
    u = np.append(np.arange(2000), 2000 + rng.integers(30, size=3000))
    v = rng.integers(30, size=5000)
    edges = {"source": u, "target": 2000 + v, "weight": rng.random(5000).astype(np.float32)}
    G, labels = from_edges(edges, path=tmp_path, memory_limit=100_000), np.arange(2030) % 7
    G.validate()
    tree_cost = partial(nxs.approx_dasgupta_cost, method="exact")
    for job in (tree_cost, partial(nxs.correlation_clustering_cost, threshold=0.5)):
        assert job(G, labels) == job(edges, labels)


def test_a_sample_reads_little(tmp_path):
    v = np.arange(300_000)
    ring = {"source": v, "target": (v + 1) % len(v), "weight": 1.0 + v % 3}
    estimate = nxs.approx_mst_weight(from_edges(ring, path=tmp_path / "g"), method="sample", seed=0)
    assert estimate.interval[0] <= 2 * len(v) - 3 <= estimate.interval[1]
    assert estimate.queries.total < 0.1 * len(v)


def hub(rows):
    """Two long rows, with repeats and opposite rows."""
    rng = np.random.default_rng(1)
    ends = [rng.choice([5, 900], rows), rng.integers(1500, size=rows)]
    u, v = rng.permuted(ends, axis=0)
    return {"source": u, "target": v, "weight": rng.integers(1, 3, rows).astype(np.float32)}


def test_the_arrays_hold_the_edges_at_any_limit_and_thread_count(tmp_path, monkeypatch):
    edges = hub(6000)
    arcs = Counter(zip(*(column.tolist() for column in edges.values())))
    ends = Counter(zip(edges["source"].tolist(), edges["target"].tolist()))
    expected = {
        "": arcs | Counter({(v, u, w): count for (u, v, w), count in arcs.items()}),
        "plain_": ends | Counter({(v, u): count for (u, v), count in ends.items()}),
    }
    files = []
    for limit, threads in (("100kB", "2"), ("300kB", "1"), (None, "2")):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        from_edges(edges, nodes=range(5000), path=tmp_path, memory_limit=limit).validate()
        files.append({file.name: file.read_bytes() for file in tmp_path.glob("*/*")})
    assert files[0] == files[1] == files[2]
    for prefix, counts in expected.items():
        rows = np.arange(5000).repeat(np.diff(np.frombuffer(files[0][prefix + "indptr"], "<i8")))
        columns = [rows, np.frombuffer(files[0][prefix + "indices"], "<i4")]
        columns += [] if prefix else [np.frombuffer(files[0]["weights"], "<f4")]
        found = list(zip(*(column.tolist() for column in columns)))
        assert sorted(found) == sorted(arc for arc in counts.elements() if arc[0] != arc[1])
        assert [arc[:2] for arc in found] == sorted(arc[:2] for arc in found)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["int64", "uint64", "high bits", "text", "text with one hash"])
def test_many_ids_stay_apart_and_can_be_found(kind, tmp_path, monkeypatch):
    rng = np.random.default_rng(2)
    words = np.append(
        np.uint64([0, 2**63 - 1, 2**63, 2**64 - 1]), rng.bit_generator.random_raw(6000)
    )
    ids = {"int64": words.view(np.int64), "uint64": words, "high bits": np.arange(6000) << 50}.get(
        kind
    )
    if ids is None:
        texts = {"".join(rng.choice(["", "a", "\0", "é"], i % 24).tolist()) for i in range(6000)}
        ids = np.array(sorted(texts | {"\0" * i for i in range(20)}), object)
    if kind == "text with one hash":
        ids = ids[:25]
        monkeypatch.setattr(TextTable, "_keys_of", lambda _, ids: np.zeros(len(ids), np.uint64))
    ids = rng.permutation(ids)
    path = {"source": ids[:-1], "target": ids[1:], "weight": np.arange(1, len(ids))}
    ids = ids.tolist()
    for nodes in (None, ids):
        G = from_edges(path, nodes=nodes, path=tmp_path, memory_limit="100kB")
        tree = nxs.single_linkage(G)
        assert list(tree.nodes) == (nodes or sorted(ids))
        assert set(ids[:20]) in tree.cut(threshold=19)
        stored = view_of(G).opener(None).ids
        assert [stored.position(x) for x in tree.nodes[::50]] == list(range(0, len(ids), 50))


def test_a_build_does_not_load_the_compiler(tmp_path, monkeypatch):
    """It would take more memory than a small build."""
    monkeypatch.setitem(sys.modules, "numba", None)
    monkeypatch.setattr("nx_sublinear.support.jit._compile._dispatchers", {})
    for names in ("hashes", "text"):
        from_edges(table(NAMES[names]), path=tmp_path / names)
    monkeypatch.undo()
    assert answers(open_store(tmp_path / "text")) == answers(table(NAMES["text"]))


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        ({"source": [(1, 2)] * 3}, {}, "integers or strings"),
        ({"source": [1, 2, 2.5], "target": [1, 2, 3]}, {}, "'source' holds 2.5"),
        ({"source": [1, 2, 2**64], "target": [1, 2, 3]}, {}, f"'source' holds {2**64}"),
        ({"source": [1, 2, 2**63], "target": [1, -2, 3]}, {}, f"holds -2 .* holds {2**63}"),
        ({"source": [1, 2, 3], "target": ["1", "2", "3"]}, {}, r"\(int\).*\(str\)"),
        ({"source": ["a", 2, "b"]}, {}, r"holds 2 \(int\)"),
        ({}, {"nodes": ["a", "b"]}, "'source' holds the id 'é', which is not in nodes"),
        ({}, {"nodes": ["a", "b", "é", "b"]}, "holds 'b' more than once"),
        ({}, {"nodes": np.r_[:500, 7], "memory_limit": 10**5}, "holds 7 more than once"),
        ({"weight": [1.0, None, 2.0]}, {}, "row 1"),
        ({}, {"memory_limit": "lots"}, "memory_limit"),
        ({}, {"weight": lambda u, v, row: 1}, "from a column"),
    ],
)
def test_bad_input_leaves_no_files(change, keywords, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        from_edges(SMALL | change, path=tmp_path / "g", **keywords)
    assert not list(tmp_path.iterdir())


def test_columns_that_cannot_be_sliced(tmp_path):
    table = {"source": deque("ab"), "target": dict.fromkeys("bc").keys(), "weight": deque([2, 3])}
    assert nxs.approx_mst_weight(nxs.GraphOracle.from_edges(table, path=tmp_path)) == 5
