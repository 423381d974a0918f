"""A new file, which appears whole or not at all: that of ``create``, or a backup."""

from __future__ import annotations

import errno
import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ...support.process import flush_file, flush_folder
from ._copies import seal
from ._errors import explained
from ._file import File
from ._forks import using_sqlite
from ._handle import check_system
from ._schema import INDEXES, TABLES
from ._tables import State
from ._upgrade import upgrade

# No one sees a file that is being built, so it needs no journal.
_BUILDING = "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA cache_size = -32000;"


@contextmanager
def creating(path: Path) -> Iterator[sqlite3.Connection]:
    """Yield a connection to empty tables."""
    with _new_file(path, "create never overwrites. Use open, or delete the file") as connection:
        connection.executescript(TABLES + "BEGIN")
        yield connection
        connection.executescript(INDEXES)


def back_up(file: File, path: Path) -> None:
    """Copy one version. The copy is open to no more users than the file is."""
    refusal = "backup never overwrites. Choose another name, or delete the file"
    with _new_file(path, refusal, file.path.stat().st_mode & 0o666 | 0o600) as connection:
        file.read(lambda source: source.backup(connection), is_long=True)
        # A copy of format 1 takes over the write-ahead log, which SQLite notices at its next read.
        connection.executescript("PRAGMA schema_version;" + _BUILDING)
        upgrade(connection, file.path)
        if State.read(connection).has_traces:
            connection.executescript("VACUUM; UPDATE upkeep SET has_traces = 0")


@contextmanager
def _new_file(path: Path, refusal: str, mode: int = 0o644) -> Iterator[sqlite3.Connection]:
    check_system()
    for ending in ("", "-journal", "-wal"):  # SQLite would apply an old journal to the new file.
        if os.path.lexists(taken := f"{path}{ending}"):
            raise FileExistsError(errno.EEXIST, refusal, taken)
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "there is no such folder", str(path.parent))
    draft = path.with_name(f"{path.name[:100]}.{uuid.uuid4().hex[:8]}.draft")
    try:
        with using_sqlite(), explained(path):
            draft.touch(mode, exist_ok=False)
            with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
                connection.executescript(_BUILDING)
                yield connection
                seal(connection, draft.stat().st_ino)
        _publish(draft, path)
    finally:
        for ending in ("", "-wal", "-shm"):
            Path(f"{draft}{ending}").unlink(missing_ok=True)


def _publish(draft: Path, path: Path) -> None:
    """Give the draft its name, unless another process has taken that meanwhile."""
    flush_file(draft)
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # The file system has no hard links.
        path.touch(exist_ok=False)
        draft.replace(path)
    flush_folder(path.parent)
