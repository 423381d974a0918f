"""Nothing is lost: to bad input, kills, a full disk, other writers or a foreign file."""

import errno
import itertools
import os
import pickle
import random
import shutil
import sqlite3
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import graphs
import nx_sublinear as nxs
from files import (
    PAIRS,
    dump,
    forked,
    needs_fork,
    public_folder,
    sql,
    succeeds,
    succeeds_without_rights,
)
from nx_sublinear.correlation.dynamic import _file, _handle, _locks, _new_file, _tables, _update
from nx_sublinear.support.process import flush_file, flush_folder

create, open_ = nxs.DynamicClustering.create, nxs.DynamicClustering.open


@pytest.fixture
def path(tmp_path):
    create(tmp_path / "a b?#%.db", PAIRS, threshold=0.5, cannot_link=[("a", "x")]).close()
    return tmp_path / "a b?#%.db"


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
    for module, name in (_handle, "_SETTINGS"), (_new_file, "_BUILDING"):
        monkeypatch.setattr(module, name, getattr(module, name) + "PRAGMA max_page_count = 24;")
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
@pytest.mark.parametrize("own_locks", [True, False], ids=["own locks", "as on Windows"])
def test_threads_and_processes_take_turns(path, own_locks, monkeypatch):
    closed = []
    if not own_locks:
        for module in (_handle, _locks):
            monkeypatch.setattr(module, "OWN_LOCKS", False)
        # On Windows, closing a descriptor drops no other's locks. Here they close at the end.
        monkeypatch.setattr(
            _handle.Handle, "close", lambda x: (x.connection.close(), closed.append(x))
        )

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
    for handle in closed:
        handle.stream.close()
    with pytest.raises(ValueError, match="is closed"):
        entities.id_of("a")
    assert os.listdir(path.parent) == [path.name]


def test_create_never_overwrites(path):
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match="never overwrites"):
        create(path)
    Path(f"{path}2-journal").write_text("the journal of a file that was deleted")
    with pytest.raises(FileExistsError, match="2-journal"):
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
        (lambda path: sql(path, "PRAGMA user_version = 3"), "has format 3.*upgrade"),
        (lambda path: sql(path, "DROP INDEX pairs_by_b"), "damaged: it lacks pairs_by_b"),
        (lambda path: sql(path, "DELETE FROM state"), "damaged"),
        (lambda path: sql(path, "DELETE FROM clusters"), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-500]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-4096]), "damaged"),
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


@contextmanager
def paused(monkeypatch, owner, name, call):
    """Run the call in a thread, and hold it just before it enters ``owner.name``."""
    reached, released, original = threading.Event(), threading.Event(), getattr(owner, name)

    def wait(*arguments, **keywords):
        monkeypatch.setattr(owner, name, original)
        reached.set()
        released.wait()
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, wait)
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(call)
        try:
            assert reached.wait(60)
            yield
        finally:
            released.set()
        future.result()


def test_a_copy_between_two_calls_is_whole_and_unlocks_nothing(path, tmp_path):
    with open_(path) as entities, open_(path) as other:
        entities.update([("m", "a", 1)])
        assert os.listdir(tmp_path) == [path.name]
        copy = shutil.copy(path, tmp_path / "copy.db")
        other.update([("n", "a", 1)])
        entities.update([("o", "a", 1)])
        assert [change[:2] for change in other.changes(1)] == [(2, "m"), (3, "n"), (4, "o")]
    with open_(copy) as entities:
        assert (entities.version, entities.cluster_of("m")) == (2, {"a", "b", "m"})


@needs_fork
@pytest.mark.skipif(not _locks.OWN_LOCKS, reason="SQLite does the locking here")
@pytest.mark.parametrize("step", ["search", "commit"])
def test_a_copy_during_a_call_unlocks_nothing(path, step, monkeypatch):
    owner, name = (_update, "search_again") if step == "search" else (_handle.Handle, "_commit")
    with open_(path) as entities, paused(monkeypatch, owner, name, entities.refresh):
        path.read_bytes()

        def other_client():
            with pytest.raises(sqlite3.OperationalError, match="locked"):
                sql(path, "BEGIN IMMEDIATE" if step == "search" else "SELECT * FROM state")

        assert succeeds(forked(other_client))


def test_readers_do_not_wait_for_the_search_of_a_large_batch(path, monkeypatch):
    monkeypatch.setattr(_handle, "_SETTINGS", _handle._SETTINGS.replace("-8000", "5"))
    pairs = [(v, v + 1, v % 2) for v in range(5000)]
    with open_(path) as entities:
        with paused(monkeypatch, _update, "_end_version", lambda: entities.update(pairs)):
            assert len(entities.to_frame()) == 5
            assert sql(path, "SELECT version FROM state") == [(1,)]
        assert entities.version == 2


@needs_fork
@pytest.mark.parametrize("call", ["update", "match"])
def test_a_child_that_was_forked_during_a_call_refuses_at_once(path, call, monkeypatch):
    def child():
        for attempt in (lambda: open_(path), lambda: entities.version, lambda: create(f"{path}2")):
            with pytest.raises(ValueError, match="spawn"):
                attempt()
        entities.close()

    with open_(path) as entities:
        given = [("n", "a", 1)] if call == "update" else {"a": 1}
        with paused(monkeypatch, _update, "repair", lambda: getattr(entities, call)(given)):
            assert succeeds(forked(child))
        assert succeeds(forked(lambda: entities.update(nodes=["child"])))
        assert entities.version == entities.changes()[-1].version == 2 + (call == "update")


def cut_a_commit_short(path):
    """Leave changed pages in the file and their journal beside it, as a kill can."""
    before = path.read_bytes()
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        db.executescript("PRAGMA cache_size = 1; BEGIN; DELETE FROM records")
        db.executemany("INSERT INTO pairs VALUES (?, 0, 0)", zip(range(9, 9000)))
        files = {file: file.read_bytes() for file in path.parent.iterdir()}
    for file, data in files.items():
        file.write_bytes(data)
    assert path.read_bytes() != before


def test_the_next_call_undoes_a_commit_that_was_cut_short(path):
    with open_(path, read_only=True) as reader, open_(path) as writer:
        calls = (
            lambda: reader.cluster_of("a"),
            lambda: writer.update(nodes=["n"]),
            lambda: reader.backup(f"{path}2"),
        )
        for call in calls:
            cut_a_commit_short(path)
            call()
            assert not Path(f"{path}-journal").exists()
            assert sql(path, "SELECT count(*) FROM pairs") == [(4,)]
        assert len(reader.to_frame()) == 6


@needs_fork
@pytest.mark.parametrize("folder_mode", [0o555, 0o777], ids=oct)
def test_a_reader_needs_no_right_to_write(folder_mode):
    def read():
        for read_only in (True, False):
            with open_(path, read_only=read_only) as entities:
                assert entities.cluster_of("a") == {"a", "b"}
                assert os.listdir(folder) == [path.name]
        with open_(path) as entities, pytest.raises(PermissionError, match="right to write"):
            entities.update(nodes=["n"])

    def refuse():
        with pytest.raises(PermissionError, match="a commit was cut short"):
            open_(path)

    with public_folder() as folder, create(path := folder / "x.db", PAIRS, threshold=0.5) as owner:
        assert succeeds_without_rights(read, folder, folder_mode)
        assert owner.update(nodes=["n"])
        cut_a_commit_short(path)
        assert succeeds_without_rights(refuse, folder, folder_mode)
        assert owner.version == 2


@pytest.mark.parametrize(
    "change",
    [
        {"pairs": [("n", "a", 1)]},
        {"pairs": [("x", "y", 0.9)]},
        {"cannot_link": [("c", "y")]},
        {"remove_nodes": ["b"]},
    ],
    ids=str,
)
def test_a_copy_with_pages_of_two_versions_is_refused(path, change):
    with open_(path) as entities:
        old = path.read_bytes()
        entities.update(**change)
        new = path.read_bytes()
    versions, copy = [], path.with_name("copy.db")

    def contents():
        return [line for line in dump(copy) if "upkeep" not in line]

    for data in (old, new):
        copy.write_bytes(data)
        versions.append(contents())
    refused, pages = 0, range(0, len(old), 4096)
    cuts = [x for x in pages if old[x : x + 4096] != new[x : x + 4096]]
    for start, stop in itertools.combinations([*cuts, len(old)], 2):
        for outer, inner in (old, new), (new, old):
            copy.write_bytes(outer[:start] + inner[start:stop] + outer[stop:])
            try:
                open_(copy, read_only=True).close()
            except ValueError as error:
                refused += "damaged" in str(error)
            else:
                assert contents() in versions
    assert refused > 10


def test_only_a_copy_is_read_in_full_and_a_writer_reads_it_once(path, monkeypatch):
    checked, copy = [], shutil.copy(path, path.with_name("copy.db"))
    monkeypatch.setattr(_file, "check_whole", checked.append)
    with open_(path) as entities:
        entities.backup(path.with_name("backup.db"))
    open_(path.with_name("backup.db")).close()
    assert not checked
    for _ in range(2):
        open_(copy).close()
    assert len(checked) == 1
    os.utime(path, (0, time.time() + 3600))  # As if a copy had been written over it later.
    open_(path).close()
    assert len(checked) == 2


def test_a_backup_is_restored_and_followers_are_told_to_reload(path):
    backup = path.with_name("backup.db")
    path.chmod(0o600)
    with open_(path) as entities, open_(path, read_only=True) as follower:
        follower.backup(backup)
        assert backup.stat().st_mode == path.stat().st_mode
        with pytest.raises(FileExistsError, match="never overwrites"):
            entities.backup(backup)
        entities.update(nodes=["n"])
        assert follower.changes(2) == []
        backup.replace(path)
        for call in (follower.changes, follower.history, follower.to_frame):
            with pytest.raises(ValueError, match=r"only at version 1.*reload"):
                call(2)
        entities.update(nodes=["m"])
        assert follower.changes(1)[0][:2] == (2, "m")
    assert os.listdir(path.parent) == [path.name]


def test_a_commit_is_flushed_through_the_drives_cache(path, monkeypatch):
    with open_(path) as entities:
        for name, value in {"fullfsync": 1, "synchronous": 3, "journal_mode": "delete"}.items():
            found = entities._file.read(lambda x, name=name: x.execute(f"PRAGMA {name}").fetchall())
            assert found == [(value,)]
    flushes, fcntl = [], pytest.importorskip("fcntl")
    monkeypatch.setattr("sys.platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda descriptor, command: flushes.append(command))
    flush_file(path)
    flush_folder(path.parent)
    assert flushes == [51, 51]


def test_an_old_sqlite_is_named(path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    for call in (lambda: open_(path), lambda: create(f"{path}2")):
        with pytest.raises(RuntimeError, match=r"needs SQLite 3\.22"):
            call()
