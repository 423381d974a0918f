"""Telling a copy from the file itself, and a whole copy from a torn one.

A program that copies the file during a commit may get pages of two versions, and SQLite does not
notice that. So each commit *seals* the file with its inode and the time. A file whose seal does not
fit is checked in full.
"""

from __future__ import annotations

import sqlite3
import time
from pathlib import Path

from ._errors import Damage
from ._history import ENTITIES_AS_OF
from ._tables import Tables

# A file that was changed this long after its seal may have been overwritten by a copy.
_COMMIT_SECONDS = 60
# Each query finds a row only if the tables are of different versions.
_CONTRADICTIONS = {
    "its history ends in another version": """
        SELECT 1 FROM state WHERE version IS NOT (SELECT max(version) FROM versions)
        OR version < (SELECT max(version) FROM changes)
        OR version < (SELECT max(version) FROM decisions)""",
    "its entities have other sizes than their records give": """
        SELECT 1 FROM clusters
        WHERE size != (SELECT count(*) FROM records WHERE cluster = clusters.key)
        UNION ALL SELECT 1
        WHERE (SELECT total(size) FROM clusters) != (SELECT count(*) FROM records)""",
    "its log does not lead to its entities": f"""
        SELECT 1 FROM ({ENTITIES_AS_OF.replace("?", "(SELECT version FROM state)")})
        WHERE new IS NOT (SELECT id FROM entities WHERE entities.node = name)""",
    "its decisions do not lead to its constraints": """
        SELECT 1 WHERE (SELECT count(*) FROM links)
        != (SELECT total(CASE kind WHEN 'unlink' THEN -1 ELSE 1 END) FROM decisions)""",
}


def seal(connection: sqlite3.Connection, inode: int) -> None:
    connection.execute("UPDATE upkeep SET inode = ?, sealed = ?", (str(inode), time.time()))


def is_sealed(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether this is the very file that the last commit wrote, and it has not changed since."""
    status = path.stat()
    changed = max(status.st_mtime, status.st_ctime) - _COMMIT_SECONDS
    query = "SELECT 1 FROM upkeep WHERE inode = ? AND sealed >= ?"
    return bool(connection.execute(query, (str(status.st_ino), changed)).fetchall())


def check_whole(connection: sqlite3.Connection) -> None:
    """Read all of the file, and raise unless it holds one version."""
    tables = Tables(connection)
    if (fault := tables.value("PRAGMA integrity_check(1)")) != "ok":
        raise _torn(f"SQLite finds {fault!r}")
    for fault, query in _CONTRADICTIONS.items():
        if tables.rows(f"{query} LIMIT 1"):
            raise _torn(fault)
    if tables.checksum() != tables.state.checksum:
        raise _torn("its pairs do not match their checksum")


def _torn(fault: str) -> Damage:
    return Damage(f"{fault}. It may have been copied during a commit, which backup() avoids")
