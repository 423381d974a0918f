"""Files of format 1, as the release that wrote them left them: closed, or killed with a log."""

import datetime
import itertools
import os
import shutil
import sqlite3
import tarfile
import uuid
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import nx_sublinear as nxs
from files import forked, needs_fork, public_folder, sql, succeeds, succeeds_without_rights
from nx_sublinear.correlation.dynamic import _file

open_ = nxs.DynamicClustering.open
DATA = Path(__file__).parents[2] / "data"
ANN, BOB = "ann@example.org", "bob@example.org"
IDS = {"a": "E1", "b": "E1", "c": "c", "x": "x", ANN: ANN, BOB: ANN}


def unpack(folder, state):
    """Versions 2 to 4 are only in the write-ahead log, unless the file was closed."""
    with tarfile.open(DATA / "dynamic-1-killed.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    if state == "closed":
        sql(folder / "entities.db", "SELECT * FROM state")
    elif state == "log without index":
        (folder / "entities.db-shm").unlink()
    elif state == "vacuumed":
        sql(folder / "entities.db", "PRAGMA journal_mode = DELETE")
    return folder / "entities.db"


@pytest.fixture(params=["closed", "killed", "log without index", "vacuumed"])
def path(request):
    with public_folder() as folder:
        yield unpack(folder, request.param)


def check(entities):
    assert entities.to_frame()["cluster"].to_dict() == IDS
    assert entities.to_frame(as_of=3)["cluster"].to_dict() == IDS | {"y": "x"}
    assert (entities.version, entities.changes(3)) == (4, [(4, "y", "x", None)])
    assert entities.match({"a": 0.9}, one_per="new") == entities.current_id("E1") == "E1"
    history = entities.history()
    assert history["time"].isna().tolist() == [True] * 4
    assert history["cannot_link"].tolist() == [[], [], [], [("a", "x")]]
    assert entities.to_frame(as_of=datetime.datetime(2200, 1, 1)).attrs["version"] == 4
    with pytest.raises(ValueError, match="format 1 kept none"):
        entities.to_frame(as_of=datetime.datetime(2000, 1, 1))


def contents(folder):
    return {x.name: x.name.endswith("shm") or x.read_bytes() for x in folder.iterdir()}


def test_a_reader_changes_nothing_and_follows_the_upgrade(path, tmp_path):
    before = contents(path.parent)
    with open_(path, read_only=True) as reader:
        check(reader)
        reader.backup(tmp_path / "backup.db")
        assert contents(path.parent) == before
        with open_(path) as writer:
            check(writer)
            with pytest.raises(ValueError, match="comes without one"):
                writer.update(nodes=["n"])
            writer.update(must_link=[("a", "c")], note="mine")
        assert reader.history()["note"][5] == "mine"
        assert reader.to_frame(as_of=pd.Timestamp.now("UTC")).attrs["version"] == 5
    assert os.listdir(path.parent) == [path.name]
    assert os.listdir(tmp_path) == ["backup.db"]
    with open_(shutil.copy(tmp_path / "backup.db", tmp_path / "restored.db")) as restored:
        check(restored)


@needs_fork
@pytest.mark.parametrize("folder_mode", [0o555, 0o777], ids=oct)
def test_it_opens_without_the_right_to_write(path, folder_mode):
    def read():
        with open_(path) as entities:
            check(entities)

    with open_(path, read_only=True) as entities:
        check(entities)  # The child may be unable to import anything.
    before = contents(path.parent)
    assert succeeds_without_rights(read, path.parent, folder_mode)
    assert contents(path.parent) == before


@needs_fork
@pytest.mark.slow
def test_a_kill_at_any_statement_of_the_upgrade_loses_nothing(tmp_path):
    def upgrade():
        statements, connect = itertools.count(), sqlite3.connect

        def mortal(*arguments, **keywords):
            connection = connect(*arguments, **keywords)
            connection.set_trace_callback(lambda _: next(statements) < allowed or os._exit(9))
            return connection

        sqlite3.connect = mortal
        open_(path)

    for allowed in itertools.count(0, 3):
        path = unpack(tmp_path / str(allowed), "killed")
        has_finished = succeeds(forked(upgrade))
        with open_(path, read_only=allowed % 2) as entities:
            assert (entities.to_frame()["cluster"].to_dict(), entities.version) == (IDS, 4)
        if has_finished:
            break
    assert allowed > 30


def test_a_file_that_an_earlier_release_has_open_is_read_but_not_upgraded(tmp_path, monkeypatch):
    monkeypatch.setattr(_file, "_PATIENCE_SECONDS", 0.05)
    with closing(sqlite3.connect(path := unpack(tmp_path, "killed"))) as earlier:
        earlier.execute("SELECT * FROM state").fetchall()
        with pytest.raises(OSError, match="another program has it open"):
            open_(path)
        with open_(path, read_only=True) as entities:
            check(entities)


def test_a_cut_file_is_refused_and_not_upgraded(tmp_path):
    path = unpack(tmp_path, "closed")
    path.write_bytes(cut := path.read_bytes()[:-500])
    with pytest.raises(ValueError, match="damaged"):
        open_(path)
    assert contents(tmp_path) == {path.name: cut}


@pytest.mark.parametrize("was_erased_by_hand", [False, True])
def test_erase_renames_the_entities_that_were_named_after_a_record(was_erased_by_hand, tmp_path):
    path = unpack(tmp_path, "killed")
    with open_(path) as entities:
        if was_erased_by_hand:  # As the manual of format 1 advised.
            entities.update(remove_nodes=[ANN])
            sql(path, f"DELETE FROM changes WHERE node = '{ANN}'")
        entities.erase([ANN])
        assert entities.cluster_of(BOB) == {BOB}
    assert ANN.encode() not in path.read_bytes()
    open_(shutil.copy(path, tmp_path / "copy.db")).close()


def test_a_file_with_ids_of_several_types_opens(tmp_path):
    with open_(shutil.copy(DATA / "dynamic-1.db", tmp_path)) as entities:
        key = "crm", uuid.UUID(int=1)
        assert (entities.version, entities.cost) == (3, pytest.approx(0.15))
        assert entities.members("E1") == {"a", "b", key}
        assert entities.changes(2) == [(3, "y", "x", None), (3, 7, None, "7")]
        assert [row.kind for row in entities.explain("x", "a")] == ["cannot_link"]
        entities.update([("y", "b", 9)], one_per={"y": "shop"})
        assert entities.cluster_of("y") == {"y"}
