"""One connection to the file, with its locks and its transactions.

The file has a rollback journal, so between two calls it is one whole file, and no lock is held.
"""

from __future__ import annotations

import enum
import os
import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ._errors import Damage, code_of, foreign_error, unwritable_error
from ._locks import OWN_LOCKS, Locks
from ._schema import APPLICATION_ID, check_format, check_tables

R = TypeVar("R")

# From this version on, SQLite reads a write-ahead log that it may not write.
_OLDEST_SQLITE = 3, 22
# Where SQLite does the locking, it waits this long. We then ask again, which lets Ctrl-C through.
_WAIT_SECONDS = 0.01
# A commit is flushed to the disk, on macOS too. Changed pages stay in memory until then, so a
# writer need not lock readers out while it searches.
_SETTINGS = """
PRAGMA trusted_schema = OFF;
PRAGMA synchronous = EXTRA;
PRAGMA fullfsync = ON;
PRAGMA cache_size = -8000;
PRAGMA cache_spill = OFF;
"""


def check_system() -> None:
    """Raise where the file would not be safe."""
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise RuntimeError(
            f"a DynamicClustering needs SQLite {'.'.join(map(str, _OLDEST_SQLITE))} or later, and "
            f"this Python has {sqlite3.sqlite_version}. Use a Python that has a newer one"
        )
    if sys.platform not in ("linux", "darwin", "win32"):
        raise RuntimeError(
            f"a DynamicClustering needs Linux, macOS or Windows, since on {sys.platform} a process "
            "can lose its locks on a file"
        )


class Stale(Exception):
    """The file was replaced, repaired or upgraded since the connection was made. Make another."""


class Access(enum.Enum):
    READ = enum.auto()
    #: Writers wait before they begin. If they waited to commit, readers would queue behind them.
    LONG_READ = enum.auto()
    WRITE = enum.auto()


class Header(NamedTuple):
    """What a connection takes for granted about the file."""

    inode: int
    application: int
    format: int
    is_cut: bool
    #: Only format 1 has a write-ahead log. This tells which of its files exist, and the file's age.
    log: tuple[bool, bool, int] | None


class Handle:
    """A connection that one call uses at a time."""

    connection: sqlite3.Connection

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()  # The journal lies beside the target of a link.
        try:
            self.stream = self.path.open("r+b", buffering=0)
        except OSError:
            self.stream = self.path.open("rb", buffering=0)
        self._locks = Locks(self.stream)
        by_effective_ids = os.access in os.supports_effective_ids
        self.may_write = self.stream.writable() and os.access(
            self.path.parent, os.W_OK, effective_ids=by_effective_ids
        )

    def connect(self) -> None:
        """Connect, and raise unless this release can read the file. Nothing is written."""
        self.header = self._read_header()
        if self.header.application != APPLICATION_ID:
            raise foreign_error(self.path)
        check_format(self.header.format, self.path)
        log = self.header.log
        if log is None:
            options = f"mode=rw&nolock={OWN_LOCKS:d}"
        elif not log[0]:  # Any other way of reading would create the files of the log.
            options = "immutable=1"
        elif not log[1] and OWN_LOCKS:  # No process has the log open, so its index can be private.
            options = "mode=ro&vfs=unix-none"
        else:
            options = "mode=ro"
        self.connection = self._connection(options)
        with self.locked(Access.READ):
            if self.header.is_cut:
                raise Damage("its end was cut off")
            if "unix-none" in options:
                self.connection.execute("PRAGMA locking_mode = EXCLUSIVE")
            self.connection.executescript(_SETTINGS)
            check_tables(self.connection, self.header.format)

    def run(self, work: Callable[[sqlite3.Connection], R], access: Access) -> R:
        """Call ``work`` in one transaction. Any failure rolls everything back."""
        with self.locked(access):
            self.connection.execute("BEGIN IMMEDIATE" if access is Access.WRITE else "BEGIN")
            try:
                result = work(self.connection)
            finally:
                if access is Access.WRITE:  # Even a rollback, which removes the journal.
                    self._locks.exclude_readers()
            self._commit()
            return result

    def vacuum(self, afterwards: Callable[[sqlite3.Connection], None]) -> None:
        """Write all pages anew, so that none keeps any bytes of deleted rows."""
        with self.locked(Access.WRITE):
            self._locks.exclude_readers()
            self.connection.executescript("PRAGMA cache_spill = ON; VACUUM;" + _SETTINGS)
            afterwards(self.connection)

    def leave_log(self) -> None:
        """Move the write-ahead log into the file, and use a rollback journal from now on."""
        self.connection.close()
        self._locks.hold_log(alone=True)
        if self._read_header().log:
            with closing(self._connection("mode=rw")) as connection:
                connection.executescript(_SETTINGS + "PRAGMA journal_mode = DELETE")

    @contextmanager
    def locked(self, access: Access) -> Iterator[None]:
        try:
            self._acquire(access)
            if self._read_header() != self.header:
                raise Stale
            yield
        finally:
            self.connection.rollback()
            self._locks.release()

    def close(self) -> None:
        if hasattr(self, "connection"):
            self.connection.close()
        self.stream.close()

    def _connection(self, options: str) -> sqlite3.Connection:
        address = f"{self.path.as_uri()}?{options}"
        return sqlite3.connect(
            address, timeout=_WAIT_SECONDS, isolation_level=None, check_same_thread=False, uri=True
        )

    def _acquire(self, access: Access) -> None:
        locks = self._locks
        if self.header.log:
            locks.hold_log(alone=False)
            return
        if access is Access.LONG_READ:
            locks.hold_off_writers()
        if access is Access.WRITE:
            locks.reserve()
        else:
            locks.share()
        if self._has_hot_journal():
            self._roll_journal_back()
            raise Stale
        if access is Access.WRITE:
            locks.admit_readers()

    def _has_hot_journal(self) -> bool:
        """Whether a commit was cut short. A journal starts with zeros until its commit begins."""
        if not OWN_LOCKS:  # SQLite then sees to it.
            return False
        try:
            with open(f"{self.path}-journal", "rb", buffering=0) as journal:
                return any(journal.read(1))
        except (FileNotFoundError, PermissionError):
            return False

    def _roll_journal_back(self) -> None:
        if not self.may_write:
            raise unwritable_error(self.path, "a commit was cut short, and an open has to undo it")
        self._locks.release()  # While anyone is the writer, SQLite takes the journal for theirs.
        self._locks.exclude_readers()
        try:
            self.connection.execute("PRAGMA schema_version").fetchall()  # Any read does it.
        except sqlite3.Error:
            if self._read_header() == self.header:  # Otherwise it has undone ``leave_log``.
                raise

    def _commit(self) -> None:
        while self.connection.in_transaction:
            try:
                self.connection.commit()
            except sqlite3.OperationalError as error:
                if code_of(error) != sqlite3.SQLITE_BUSY:
                    raise

    def _read_header(self) -> Header:
        """Read the fields that https://www.sqlite.org/fileformat.html describes."""
        status = os.stat(self.path)
        self.stream.seek(0)
        first = self.stream.read(72)

        def number(start: int, length: int) -> int:
            return int.from_bytes(first[start : start + length])

        log: Any = None
        if number(18, 1) == 2:
            has_log, has_index = (os.path.exists(f"{self.path}-{x}") for x in ("wal", "shm"))
            log = has_log, has_index, 0 if has_log else status.st_mtime_ns
        is_cut = status.st_size % max(number(16, 2), 512) > 0
        return Header(status.st_ino, number(68, 4), number(60, 4), is_cut, log)
