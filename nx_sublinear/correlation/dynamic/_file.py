"""An open file: each call takes a connection from a pool, so threads read while another writes."""

from __future__ import annotations

import errno
import io
import os
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from ._copies import check_whole, is_sealed, seal
from ._errors import code_of, explained, unwritable_error
from ._forks import Pool, new_handle, using_sqlite
from ._handle import Access, Handle, Stale, check_system
from ._schema import FORMAT
from ._upgrade import add_stand_ins, upgrade

R = TypeVar("R")

# An upgrade waits this long for other programs to close a file of format 1.
_PATIENCE_SECONDS = 3.0


class File:
    """The file at a path. If that is replaced, later calls go to the new one."""

    def __init__(self, path: Path, read_only: bool) -> None:
        check_system()
        self.path, self._read_only = path, read_only
        if not path.is_file():
            code = errno.EISDIR if path.is_dir() else errno.ENOENT
            raise OSError(code, os.strerror(code), str(path))
        self._pool, self._is_closed = Pool(), False
        #: The inode of the file that was last found to be whole.
        self._checked: int | None = None

    def read(self, work: Callable[[sqlite3.Connection], R], is_long: bool = False) -> R:
        """Call ``work`` on one whole version."""
        return self._call(lambda x: x.run(work, Access.LONG_READ if is_long else Access.READ))

    def write(self, work: Callable[[sqlite3.Connection], R]) -> R:
        """Wait for the other writers, call ``work``, and commit."""
        if self._read_only:
            raise io.UnsupportedOperation("this DynamicClustering was opened with read_only=True")
        return self._call(lambda handle: _write(handle, work))

    def vacuum(self) -> None:
        """Finish an erasure."""
        self._call(_vacuum)

    def close(self) -> None:
        """Refuse further calls. Those under way in other threads go on to their end."""
        self._is_closed = True
        self._pool.clear()

    def _call(self, use: Callable[[Handle], R]) -> R:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        with using_sqlite(), explained(self.path):
            while not self._is_closed:
                try:
                    return self._attempt(use, deadline)
                except Stale:
                    pass
                except sqlite3.OperationalError as error:
                    if code_of(error) != sqlite3.SQLITE_BUSY:
                        raise
        raise ValueError("this DynamicClustering is closed")

    def _attempt(self, use: Callable[[Handle], R], deadline: float) -> R:
        try:
            handle, is_new = self._pool.idle.pop(), False
        except IndexError:
            handle, is_new = new_handle(self.path), True
        try:
            if is_new:
                self._prepare(handle, deadline)
            result = use(handle)
        except BaseException:
            handle.close()
            raise
        if handle.header.log:  # An idle connection to a log would keep writers from upgrading.
            handle.close()
        else:
            self._pool.idle.append(handle)
        if self._is_closed:
            self._pool.clear()
        return result

    def _prepare(self, handle: Handle, deadline: float) -> None:
        """Connect. Upgrade a file of format 1, and check a copy before it is trusted."""
        handle.connect()
        header, writes = handle.header, handle.may_write and not self._read_only
        if writes and header.log:
            _leave_log(handle, deadline)
            raise Stale
        if writes and header.format < FORMAT:
            _write(handle, lambda connection: upgrade(connection, handle.path))
            raise Stale
        if header.format < FORMAT:
            handle.run(lambda connection: add_stand_ins(connection, handle.path), Access.READ)
        elif header.inode != self._checked:
            if not handle.run(lambda connection: is_sealed(connection, handle.path), Access.READ):
                handle.run(check_whole, Access.LONG_READ)
                if writes:
                    _write(handle, lambda connection: None)
            self._checked = header.inode
        handle.connection.execute(f"PRAGMA query_only = {not writes:d}")


def _write(handle: Handle, work: Callable[[sqlite3.Connection], R]) -> R:
    def sealed(connection: sqlite3.Connection) -> R:
        result = work(connection)
        seal(connection, handle.header.inode)
        return result

    if not handle.may_write:
        raise unwritable_error(handle.path, "this user cannot change the entities")
    return handle.run(sealed, Access.WRITE)


def _vacuum(handle: Handle) -> None:
    def mark(connection: sqlite3.Connection) -> None:
        connection.execute("UPDATE upkeep SET has_traces = 0")
        seal(connection, handle.header.inode)

    handle.vacuum(mark)


def _leave_log(handle: Handle, deadline: float) -> None:
    try:
        handle.leave_log()
    except sqlite3.OperationalError as error:
        if code_of(error) != sqlite3.SQLITE_BUSY or time.monotonic() < deadline:
            raise
        raise OSError(
            errno.EBUSY,
            "the file has to be upgraded, and another program has it open, such as an earlier "
            "release. Close it there, or pass read_only=True",
            str(handle.path),
        ) from error
