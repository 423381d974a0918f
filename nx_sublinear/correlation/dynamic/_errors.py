"""What can be wrong with the file, in a user's words."""

from __future__ import annotations

import errno
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class Damage(Exception):
    """The file is not as it was written."""


def code_of(error: Exception) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors, and ``Damage``, into those that the manual lists."""
    try:
        yield
    except (sqlite3.Error, Damage) as error:
        raise _explanation(error, path) from error


def _explanation(error: Exception, path: Path) -> Exception:
    code, folder = code_of(error), repr(str(path.parent))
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
        return unwritable_error(path, error)
    return ValueError(f"{str(path)!r} is damaged: {error}. Restore it from a backup")


def unwritable_error(path: Path, cause: object) -> PermissionError:
    return PermissionError(
        errno.EACCES,
        f"{cause}. That takes the right to write both the file and {str(path.parent)!r}, where "
        "SQLite keeps its journal",
        str(path),
    )


def foreign_error(path: Path) -> ValueError:
    return ValueError(
        f"{str(path)!r} is not the file of a DynamicClustering, or its header is damaged. "
        "DynamicClustering.create makes a new one"
    )
