"""Nothing is lost: to bad input, kills, a full disk, other writers or a foreign file."""

import errno
import os
import pickle
import random
import shutil
import sqlite3
import time
import uuid
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphs
import nx_sublinear as nxs
from nx_sublinear.correlation.dynamic import _file, _tables

create, open_ = nxs.DynamicClustering.create, nxs.DynamicClustering.open
PAIRS = {"source": list("aabx"), "target": list("bccy"), "weight": [0.9, 0.1, 0.6, 0.8]}
STORED = Path(__file__).parents[2] / "data" / "dynamic-1.db"
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs os.fork")


@pytest.fixture
def path(tmp_path):
    create(tmp_path / "a b?#%.db", PAIRS, threshold=0.5, cannot_link=[("a", "x")]).close()
    return tmp_path / "a b?#%.db"


def sql(path, script):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(script).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def forked(function):
    with warnings.catch_warnings(action="ignore"):  # Python 3.12 warns of other tests' threads.
        child = os.fork()
    if not child:
        try:
            function()
            os._exit(0)
        finally:
            os._exit(1)
    return child


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"pairs": [("n", "a", np.nan)]}, ValueError, r"\('n', 'a'\) has weight nan"),
        ({"pairs": [("n", "a", np.inf)]}, ValueError, "pass must_link"),
        ({"pairs": [("n", "a", "0.9")]}, ValueError, "not a number"),
        ({"pairs": [("n", "a")]}, ValueError, r"rows of \(u, v, score\)"),
        ({"pairs": ("n", "a", 1)}, ValueError, r"rows of \(u, v, score\)"),
        ({"pairs": {("n", "a"): 1}}, TypeError, r"rows of \(u, v, score\)"),
        ({"pairs": pd.DataFrame(np.ones((1, 4)))}, ValueError, "select the two"),
        ({"pairs": [("n", None, 1)]}, TypeError, "None is of the type NoneType"),
        ({"pairs": [("n", 1.5, 1)]}, TypeError, "1.5 is of the type float"),
        ({"pairs": [("n", ["a"], 1)]}, TypeError, "cannot be a record's"),
        ({"remove_nodes": ["a", "q"]}, ValueError, "'q', which is not stored"),
        ({"remove_pairs": [("a", "y")]}, ValueError, "has no score"),
        ({"unlink": [("a", "b")]}, ValueError, "has no must-link"),
        ({"must_link": [("a", "q")]}, ValueError, "Add it by nodes="),
        ({"must_link": [("a", "n"), ("n", "x")]}, ValueError, r"by the pairs \('a', 'n'\), \('n'"),
        ({"cannot_link": [("b", "b")]}, ValueError, "from itself"),
        ({"must_link": [("a", "c")], "one_per": {"a": 1, "c": 1}}, ValueError, "in the group 1"),
        ({"one_per": [1, 2]}, ValueError, "must name its records"),
        ({"one_per": "source"}, ValueError, "must name its records"),
    ],
)
def test_bad_input_changes_nothing(path, keywords, error, message):
    before = dump(path)
    with open_(path) as entities:
        with pytest.raises(error, match=message):
            entities.update(**{"pairs": [("n", "a", 1)]} | keywords)
        assert dump(path) == before
        assert entities.update([("n", "a", 1)]) == [(2, "n", None, entities.id_of("a"))]


def test_ctrl_c_at_any_step_changes_nothing(path, monkeypatch):
    before, rows = dump(path), _tables.Tables.rows
    with open_(path) as entities:
        for allowed in range(0, 1000, 3):
            calls = iter(range(allowed))

            def interrupted(*arguments, calls=calls):
                if next(calls, None) is None:
                    raise KeyboardInterrupt
                return rows(*arguments)

            monkeypatch.setattr(_tables.Tables, "rows", interrupted)
            try:
                entities.update([("n", "a", 1), ("c", "x", 2)], remove_nodes=["b"])
                break
            except KeyboardInterrupt:
                assert dump(path) == before
        assert allowed > 20
        assert entities.version == 2


def test_a_full_disk_is_named(path, monkeypatch):
    before, pairs = dump(path), [(v, "a", -1.0) for v in range(2000)]
    for name in ("_SETTINGS", "_BUILDING"):
        monkeypatch.setattr(_file, name, getattr(_file, name) + "PRAGMA max_page_count = 16;")
    with open_(path) as entities:
        with pytest.raises(OSError, match=f"changed nothing.*{path.parent.name}") as raised:
            entities.update(pairs)
        assert raised.value.errno == errno.ENOSPC
        assert dump(path) == before
        assert entities.update(nodes=["n"])
    with pytest.raises(OSError, match="is full"):
        create(path.with_name("new.db"), graphs.scored_records(2400)[0])
    assert os.listdir(path.parent) == [path.name]


@needs_fork
@pytest.mark.slow
def test_kills_lose_no_update_and_leave_none_by_half(path):
    rng = random.Random(0)
    with open_(path) as entities:
        entities.update([((1, i), "a", 1) for i in range(3)])

        def write():
            while True:
                version = entities.version
                entities.update([((version, i), "a", 1) for i in range(3)])
                os.write(writing, b"%d " % (version + 1))

        for _ in range(12):
            reading, writing = os.pipe()
            child = forked(write)
            os.close(writing)
            with open(reading, "rb", 0) as reports:
                first = reports.read(20)
                time.sleep(rng.uniform(0, 0.01))
                os.kill(child, 9)
                os.waitpid(child, 0)
                assert entities.version >= int((first + reports.read()).split()[-1])
            ids = entities.to_frame()["cluster"].to_dict()
            assert len(ids) == 5 + 3 * (entities.version - 1)
            assert ids == {change.node: change.new for change in entities.changes()}


@needs_fork
@pytest.mark.slow
def test_threads_and_processes_take_turns(path):
    def write(name):
        for i in range(10):
            changes = entities.update([((name, i), (name, i, 0), 1), ((name, i), "x", 0)])
            assert [change.old for change in changes] == [None, None]
            frame = reader.to_frame()
            assert len(frame) == 5 + 2 * (frame.attrs["version"] - 1)

    with open_(path) as entities, open_(path, read_only=True) as reader:
        entities.update([(1, 2, 1)])
        child = forked(lambda: write("child"))
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(write, "abc"))
        assert os.waitpid(child, 0)[1] == 0
        assert reader.version == 42
        assert len(set(reader.to_frame()["cluster"])) == 44
        with pytest.raises(OSError, match="read_only"):
            reader.update(nodes=["n"])
    with pytest.raises(ValueError, match="is closed"):
        entities.id_of("a")
    assert os.listdir(path.parent) == [path.name]


def test_create_never_overwrites(path):
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="never overwrites"):
        create(path)
    Path(f"{path}2-wal").write_text("the journal of a file that was deleted")
    with pytest.raises(FileExistsError, match="2-wal"):
        create(f"{path}2")

    def rival(node):
        path.with_name("late.db").write_text("theirs")
        return node

    with pytest.raises(FileExistsError):
        create(path.with_name("late.db"), PAIRS, one_per=rival)
    assert (path.read_bytes(), path.with_name("late.db").read_text()) == (before, "theirs")
    with pytest.raises(ValueError, match="contradict"):
        create(path.with_name("new.db"), PAIRS, must_link=[("a", "x")], cannot_link=[("a", "x")])
    assert len(os.listdir(path.parent)) == 3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_bytes(b""), "is not the file of"),
        (lambda path: path.write_text("source,target\n" * 100), "is not the file of"),
        (lambda path: (path.unlink(), sql(path, "CREATE TABLE state (x)")), "is not the file of"),
        (lambda path: sql(path, "PRAGMA user_version = 2"), "has format 2.*upgrade"),
        (lambda path: sql(path, "DROP INDEX pairs_by_b"), "damaged: it lacks pairs_by_b"),
        (lambda path: sql(path, "DELETE FROM state"), "damaged"),
        (lambda path: sql(path, "DELETE FROM clusters"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:8192].ljust(10**5, b"?")), "damaged"),
    ],
)
def test_other_files_are_refused_and_left_alone(path, spoil, message):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message), open_(path) as entities:
        entities.update([("n", "a", 1)])
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_what_is_no_file(path):
    with pytest.raises(FileNotFoundError):
        open_(path.with_name("none.db"))
    with pytest.raises(FileNotFoundError, match="no such folder"):
        create(path.with_name("none") / "x.db")
    with pytest.raises(IsADirectoryError):
        open_(path.parent)
    with pytest.raises(TypeError, match="create"):
        nxs.DynamicClustering(path)
    with open_(path) as entities, pytest.raises(TypeError, match="open its path again"):
        pickle.dumps(entities)


def test_ids_come_back_as_they_went_in(path):
    text = ["7", "", "a\0b", "\ud800", "'); DROP TABLE pairs; --", '["crm",7]', "é" * 5000]
    names = [7, -(2**63), 2**64, *text, uuid.UUID(int=7), str(uuid.UUID(int=7)), b"7", ()]
    names += [("crm", 7), ("crm", "7"), (uuid.UUID(int=7), (2**70, "\ud800"))]
    with open_(path) as entities:
        entities.update([(v, "x", 1) for v in names], one_per={v: (v,) for v in names})
        assert [change.node for change in entities.changes(1)] == names
        assert entities.cluster_of(np.int32(7)) == {"x", "y", *names}
        assert entities.cluster_of((np.str_("crm"), np.int64(7))) == {"x", "y", *names}
        assert pickle.loads(pickle.dumps(entities.changes())) == entities.changes()


def test_plain_sql_reads_it_and_a_backup_works(path):
    with open_(path) as entities:
        entities.update([(("crm", 7), "x", 0.7)])
        sql(path, f"VACUUM INTO '{path.with_name('copy.db')}'")
        assert dict(sql(path, "SELECT node, id FROM entities"))["y"] == entities.id_of("y")
        assert ("x", b'["crm",7]', 0.7) in sql(path, "SELECT * FROM scored_pairs")
        assert sql(path, "SELECT version, cost FROM state") == [(2, entities.cost)]
    with open_(path.with_name("copy.db")) as copy:
        assert copy.update(remove_nodes=[("crm", 7)])[0].version == 3


def test_a_file_of_format_1_opens(tmp_path):
    with open_(shutil.copy(STORED, tmp_path)) as entities:
        key = "crm", uuid.UUID(int=1)
        assert (entities.version, entities.cost) == (3, pytest.approx(0.15))
        assert entities.members("E1") == {"a", "b", key}
        assert entities.changes(2) == [(3, "y", "x", None), (3, 7, None, "7")]
        assert [row.kind for row in entities.explain("x", "a")] == ["cannot_link"]
        assert entities.update([("y", "b", 9)], one_per={"y": "shop"}) == [(4, "y", None, "y")]
