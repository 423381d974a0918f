"""Connections to the file, its transactions, and SQLite's errors in a user's words."""

from __future__ import annotations

import errno
import os
import sqlite3
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from ._schema import INDEXES, TABLES, check_format, damaged_error, foreign_error

R = TypeVar("R")

# SQLite waits so long for a lock. We then ask again, which lets Ctrl-C through.
_WAIT_SECONDS = 0.01
# Each commit reaches the disk. Small checkpoints keep the slowest updates short.
_SETTINGS = """
PRAGMA trusted_schema = OFF;
PRAGMA synchronous = FULL;
PRAGMA cache_size = -8000;
PRAGMA wal_autocheckpoint = 400;
PRAGMA journal_size_limit = 16000000;
"""
# No one sees a file that is being built, so it needs no journal.
_BUILDING = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -32000;"
_files: weakref.WeakSet[File] = weakref.WeakSet()


class Damage(Exception):
    """The tables contradict each other."""


class File:
    """A pool of connections. Each call takes one, so threads read while another writes."""

    def __init__(self, path: Path, read_only: bool) -> None:
        self.path, self.read_only = path, read_only
        self._idle: list[sqlite3.Connection] = []
        self._busy: set[sqlite3.Connection] = set()
        #: Why no call can be made any longer.
        self._refusal: str | None = None
        if not path.is_file():
            code = errno.EISDIR if path.is_dir() else errno.ENOENT
            raise OSError(code, os.strerror(code), str(path))
        _files.add(self)
        weakref.finalize(self, _close_all, self._idle)

    def run(self, work: Callable[[sqlite3.Connection], R], begin: str | None = "BEGIN") -> R:
        """Call ``work`` in one transaction, or without ``begin`` for a single statement.

        It waits for its turn as long as that takes. Any failure rolls everything back.
        """
        while True:
            if self._refusal:
                raise ValueError(self._refusal)
            try:
                return self._attempt(work, begin)
            except (sqlite3.Error, Damage) as error:
                if _code(error) != sqlite3.SQLITE_BUSY:
                    raise _explained(error, self.path) from error

    def _attempt(self, work: Callable[[sqlite3.Connection], R], begin: str | None) -> R:
        try:
            connection = self._idle.pop()
        except IndexError:
            connection = self._connect()
        try:
            self._busy.add(connection)
            if begin:
                connection.execute(begin)
            result = work(connection)
            connection.commit()
            return result
        finally:
            connection.rollback()
            self._idle.append(connection)
            self._busy.discard(connection)
            if self._refusal:
                _close_all(self._idle)

    def _connect(self) -> sqlite3.Connection:
        # Even a reader asks to write, so that the last one to leave can tidy up the journal.
        address = f"{self.path.as_uri()}?mode=rw"
        connection = sqlite3.connect(
            address, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )
        try:
            check_format(connection, self.path)
            connection.executescript(_SETTINGS + f"PRAGMA query_only = {self.read_only:d}")
            if not self.read_only:  # A copy that VACUUM INTO made has lost this setting.
                connection.execute("PRAGMA journal_mode = WAL")
        except BaseException:
            connection.close()
            raise
        return connection

    def close(self) -> None:
        """Refuse further calls. Those under way in other threads go on to their end."""
        self._refusal = "this DynamicClustering is closed"
        _close_all(self._idle)

    def before_fork(self) -> None:
        """SQLite forbids a connection to cross a fork. Both sides connect anew."""
        _close_all(self._idle)

    def after_fork(self) -> None:
        if self._busy or self._idle:
            self._refusal = (
                "this process was forked while another thread used this DynamicClustering, and "
                "SQLite cannot go on safely in it. Fork earlier, or use the start method 'spawn'"
            )


def _close_all(connections: list[sqlite3.Connection]) -> None:
    with suppress(IndexError):
        while True:
            connections.pop().close()


def _for_each_file(method: Callable[[File], None]) -> Callable[[], object]:
    return lambda: list(map(method, list(_files)))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_for_each_file(File.before_fork), after_in_child=_for_each_file(File.after_fork)
    )


@contextmanager
def creating(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a connection to empty tables. They appear at ``path`` whole, or not at all."""
    for taken in (path, Path(f"{path}-wal")):  # SQLite would apply an old journal to a new file.
        if os.path.lexists(taken):
            raise FileExistsError(
                errno.EEXIST, "create never overwrites. Use open, or delete the file", str(taken)
            )
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "there is no such folder", str(path.parent))
    draft = path.with_name(f"{path.name[:100]}.{uuid.uuid4().hex[:8]}.draft")
    try:
        with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
            connection.executescript(_BUILDING + TABLES + "BEGIN")
            yield connection
            connection.commit()
            connection.executescript(INDEXES + "PRAGMA journal_mode = WAL")
        _publish(draft, path)
    except sqlite3.Error as error:
        raise _explained(error, path) from error
    finally:
        for ending in ("", "-wal", "-shm"):
            Path(f"{draft}{ending}").unlink(missing_ok=True)


def _publish(draft: Path, path: Path) -> None:
    """Give the draft its name, unless another process has taken that meanwhile."""
    _flush(draft, os.O_RDWR)
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # The file system has no hard links.
        path.touch(exist_ok=False)
        draft.replace(path)
    with suppress(OSError):  # Windows cannot open a folder.
        _flush(path.parent, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def _code(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _explained(error: Exception, path: Path) -> Exception:
    code, folder = _code(error), repr(str(path.parent))
    if code == sqlite3.SQLITE_NOTADB:
        return foreign_error(path)
    if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
        return OSError(
            errno.ENOSPC if code == sqlite3.SQLITE_FULL else errno.EIO,
            f"{error}, so this call changed nothing. Check that there is room in {folder}, and in "
            "the folder for temporary files",
            str(path),
        )
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        return PermissionError(
            errno.EACCES,
            f"{error}. Even a reader needs to write in {folder}, where SQLite keeps its journal",
            str(path),
        )
    return damaged_error(path, error)
