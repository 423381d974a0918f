"""A store's folder under rebuilds, kills and races, and beside the user's own files."""

import copy
import errno
import os
import pickle
import shutil
import socket
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pyarrow as pa
import pytest

import nx_sublinear as nxs
from nx_sublinear.inputs.store import _draft, _store

from_edges, open_store = nxs.GraphOracle.from_edges, nxs.GraphOracle.open
VERSION_1 = Path(__file__).parents[2] / "data" / "store-1"


def edge(weight):
    return {"source": ["a"], "target": ["b"], "weight": [weight]}


def weight_at(path):
    return nxs.approx_mst_weight(open_store(path))


def contents(path):
    return sorted(x.name.partition("-")[0] for x in path.iterdir())


@pytest.fixture(params=[1, 2], ids=["version 1", "version 2"])
def old(request, tmp_path):
    """The path of a store whose forest weighs 2.5."""
    if request.param == 1:
        return shutil.copytree(VERSION_1, tmp_path / "g")
    from_edges(edge(2.5), path=tmp_path / "g")
    return tmp_path / "g"


def test_a_copy_is_never_another_graph(old):
    G = open_store(old)
    views = G, nxs.as_oracle(G, undirected=True)
    pickles = list(map(pickle.dumps, views))
    from_edges(edge(7), path=old)
    assert contents(old) == ["arrays", "store.json"]
    for view, pickled in zip(views, pickles):
        for same in (view, copy.copy(view), copy.deepcopy(view)):
            assert nxs.approx_mst_weight(same) == 2.5
        with pytest.raises(ValueError, match="was rebuilt"):
            pickle.dumps(view)
        with pytest.raises(ValueError, match="was rebuilt"):
            pickle.loads(pickled)
    assert weight_at(old) == 7


@pytest.mark.parametrize("step", ["read_manifest", "_map"])
def test_a_rebuild_during_open(step, old, monkeypatch):
    def then_rebuild(*args, original=getattr(_store, step)):  # noqa: B008
        monkeypatch.setattr(_store, step, original)
        result = original(*args)
        from_edges(edge(7), path=old)
        return result

    monkeypatch.setattr(_store, step, then_rebuild)
    assert weight_at(old) == 7


def test_the_folder_stays_and_its_parent_is_not_written(tmp_path, monkeypatch):
    (path := tmp_path / "g").mkdir(0o700)
    (path / "lost+found").mkdir()
    inode = path.stat().st_ino
    os.utime(tmp_path, ns=(0, 0))
    monkeypatch.chdir(path)
    for weight in (1, 2):
        from_edges(edge(weight), path=".")
        assert weight_at(".") == weight
    with pytest.raises(ValueError, match="row 0"):
        from_edges(edge(None), path=".")
    assert contents(Path.cwd()) == ["arrays", "lost+found", "store.json"]
    assert (path.stat().st_ino, stat.S_IMODE(path.stat().st_mode)) == (inode, 0o700)
    assert tmp_path.stat().st_mtime_ns == 0


def test_a_mount_point(tmp_path, monkeypatch):
    """It cannot be renamed or removed, and no rename leads into it or out of it."""
    (mount := tmp_path / "disk").mkdir()

    def guarded(original):
        def call(*paths, **keywords):
            if mount in map(Path, paths):
                raise OSError(errno.EBUSY, "Device or resource busy")
            if len({mount in Path(path).parents for path in paths}) > 1:
                raise OSError(errno.EXDEV, "Invalid cross-device link")
            return original(*paths, **keywords)

        return call

    for name in ("rename", "replace", "rmdir"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    for weight in (1, 2):
        from_edges(edge(weight), path=mount)
        assert weight_at(mount) == weight
    assert contents(mount) == ["arrays", "store.json"]


@pytest.mark.slow
def test_a_kill_at_any_step_leaves_one_graph_and_is_cleaned_up(old, tmp_path, monkeypatch):
    """A copy of the folder is what a kill would leave: the files, without their locks."""
    remains = []

    def copying(original):
        def step(*args, **keywords):
            for path in (old, tmp_path / "new"):
                if path.exists():
                    remains.append(shutil.copytree(path, tmp_path / f"{path.name}{len(remains)}"))
            return original(*args, **keywords)

        return step

    for path in (old, tmp_path / "new"):
        with monkeypatch.context() as patch:
            for name in ("replace", "rmdir", "unlink"):
                patch.setattr(Path, name, copying(getattr(Path, name)))
            from_edges(edge(7), path=path)
        shutil.rmtree(path)
    found = set()
    for path in remains:
        found.add(float(weight_at(path)) if (path / "store.json").exists() else None)
        from_edges(edge(8), path=path)
        assert weight_at(path) == 8
        assert len({file.parent for file in path.glob("*/*")}) == 1
    assert found == {None, 2.5, 7}


def test_a_killed_process_lets_go_of_its_draft(tmp_path):
    from_edges(edge(1), path=tmp_path)
    code = (
        "import os, sys, nx_sublinear as nxs; os.fsync = lambda _: os._exit(9); "
        "nxs.GraphOracle.from_edges({'source': [1], 'target': [2]}, path=sys.argv[1])"
    )
    with subprocess.Popen([sys.executable, "-c", code, tmp_path]) as process:
        assert process.wait() == 9
    assert contents(tmp_path) == ["arrays", "arrays", "store.json"]
    assert weight_at(tmp_path) == 1
    drafts = [
        tmp_path.with_name(f".{tmp_path.name}.draft-{socket.gethostname()}-{pid}-0123abcd")
        for pid in (process.pid, os.getpid())
    ]
    for draft in drafts:  # As builds of version 1 left them.
        (draft / "scratch").mkdir(parents=True)
    from_edges(edge(2), path=tmp_path)
    assert contents(tmp_path) == ["arrays", "store.json"]
    assert [draft.exists() for draft in drafts] == [False, True]


def test_of_builds_at_once_one_wins(tmp_path):
    def build(path, weight):
        def batches():
            yield pa.record_batch(edge(weight))
            barrier.wait(30)

        from_edges(batches(), path=path)

    barrier = threading.Barrier(3)
    with ThreadPoolExecutor(3) as pool:
        for path in [tmp_path / str(i // 2) for i in range(10)]:
            list(pool.map(build, [path] * 3, [1, 2, 3]))
            assert weight_at(path) in (1, 2, 3)
            assert contents(path) == ["arrays", "store.json"]


@pytest.mark.parametrize("length", [0, 10, 200])
def test_a_store_with_a_truncated_manifest_can_be_rebuilt(length, old):
    os.truncate(old / "store.json", length)
    with pytest.raises(ValueError, match="Build it again"):
        open_store(old)
    from_edges(edge(7), path=old)
    assert weight_at(old) == 7
    assert contents(old) == ["arrays", "store.json"]


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_failed_build_keeps_the_older_store(error, old, tmp_path, monkeypatch):
    def fail(_):
        raise error

    monkeypatch.setattr("os.fsync", fail)
    for path in (old, tmp_path / "new"):
        with pytest.raises(type(error)):
            from_edges(edge(7), path=path)
    assert list(tmp_path.iterdir()) == [old]
    assert contents(old) == ["arrays", "store.json"]
    assert weight_at(old) == 2.5


def test_windows_removes_remains_and_keeps_a_draft_in_use(tmp_path, monkeypatch):
    """Its locks fail with another error, and it deletes no file that is open."""
    fcntl, locked, unlink = pytest.importorskip("fcntl"), {}, Path.unlink

    def locking(descriptor, mode, length):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise PermissionError from None
        locked[descriptor] = os.fstat(descriptor)

    def unlink_if_closed(file):
        for descriptor, status in locked.items():
            with suppress(OSError):
                if os.path.samestat(status, file.stat()) and os.path.samefile(descriptor, file):
                    break
        else:
            return unlink(file)
        raise PermissionError

    def batches():
        yield pa.record_batch(edge(2))
        from_edges(edge(1), path=tmp_path)
        assert contents(tmp_path) == ["arrays", "arrays", "store.json"]

    monkeypatch.setattr(_draft, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(_draft, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2), False)
    monkeypatch.setattr(_draft, "_LockIsTaken", PermissionError)
    monkeypatch.setattr(Path, "unlink", unlink_if_closed)
    (tmp_path / f"arrays-{'0' * 32}" / "scratch").mkdir(parents=True)
    from_edges(batches(), path=tmp_path)
    assert weight_at(tmp_path) == 2
    assert contents(tmp_path) == ["arrays", "store.json"]
    assert not list(tmp_path.rglob("*.lock"))


def test_a_rebuild_needs_no_locks(old, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr("fcntl.flock", refuse)
    from_edges(edge(7), path=old)
    assert weight_at(old) == 7
    assert contents(old) == ["arrays", "store.json"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("notes.txt", "mine"),
        ("store.json", "{}"),
        ("store.json", ""),
        ("arrays-20240101/indptr", ""),
    ],
)
def test_other_folders_are_never_overwritten(name, text, tmp_path):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    before = sorted(tmp_path.rglob("*"))
    for path in (tmp_path, tmp_path / name):
        with pytest.raises(FileExistsError, match=r"not a store.*new or empty folder"):
            from_edges(edge(1), path=path)
    assert (sorted(tmp_path.rglob("*")), (tmp_path / name).read_text()) == (before, text)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_rebuild_keeps_the_users_files(is_damaged, old):
    if is_damaged:
        os.truncate(old / "store.json", 0)
    (arrays,) = old.glob("arrays-*")
    backup = shutil.copytree(arrays, old / "arrays-20240101")
    own = [old / "notes.txt", arrays / "notes.txt"]
    for file in own:
        file.write_text("mine")
    own = {file: file.read_bytes() for file in [*own, *backup.iterdir()]}
    for weight in (1, 2):
        from_edges(edge(weight), path=old)
    assert all(file.read_bytes() == data for file, data in own.items())
    assert is_damaged or contents(arrays) == ["notes.txt"]


@pytest.mark.parametrize("method", ["replace", "read_bytes"])
def test_a_manifest_that_windows_holds_open_for_a_moment(old, method, monkeypatch):
    refusals, allowed = [], getattr(Path, method)

    def busy(path, *args):
        if path.name == "store.json" and refusals:
            raise refusals.pop()
        return allowed(path, *args)

    monkeypatch.setattr(Path, method, busy)
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 5
    from_edges(edge(7), path=old)
    assert (weight_at(old), refusals) == (7, [])
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    refusals += [PermissionError(errno.EACCES, "Access is denied")] * 1000
    with pytest.raises(PermissionError):
        from_edges(edge(9), path=old)
    refusals.clear()
    assert (weight_at(old), contents(old)) == (7, ["arrays", "store.json"])
