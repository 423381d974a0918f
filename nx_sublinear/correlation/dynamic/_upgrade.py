"""Files of format 1, which lack the tables of the history. A writer adds those.

The log of format 1 has no times and no decisions. So its versions have no time, and all its
constraints count as decided in its last version.
"""

from __future__ import annotations

import sqlite3
from pathlib import Path

from ._schema import FORMAT, INDEXES_OF_FORMAT_2, LINKS_AS_DECISIONS, TABLES_OF_FORMAT_2
from ._tables import Tables, microseconds

_ROWS = {
    "versions": "SELECT version, NULL AS time, NULL AS note, cost, threshold, missing FROM state",
    "decisions": LINKS_AS_DECISIONS.format(version="(SELECT version FROM state)"),
    "upkeep": """
        SELECT 0 AS checksum, {needs_groups} AS needs_groups, 0 AS has_traces,
            {timed_from} AS timed_from, 0 AS chooses_missing, NULL AS inode, NULL AS sealed""",
}
# A reader makes do with the first records, since it has to ask in each call.
_MOST_HAVE_GROUPS = """
(SELECT 2 * count(one_per) > count(*) FROM (SELECT one_per FROM records LIMIT {}))
"""


def upgrade(connection: sqlite3.Connection, path: Path) -> None:
    """Bring the tables to the present format, within the caller's transaction."""
    tables = Tables(connection)
    if tables.value("PRAGMA user_version") == FORMAT:
        return
    for statement in (TABLES_OF_FORMAT_2 + INDEXES_OF_FORMAT_2).split(";"):
        tables.write(statement)
    for table, rows in _rows(path, records=-1).items():
        tables.write(f"INSERT INTO {table} {rows}")
    tables.write("UPDATE upkeep SET checksum = ?", [tables.checksum()])


def add_stand_ins(connection: sqlite3.Connection, path: Path) -> None:
    """Give a reader temporary views in place of the tables that ``upgrade`` would add."""
    for table, rows in _rows(path, records=100).items():
        connection.execute(f"CREATE TEMP VIEW {table} AS {rows}")


def _rows(path: Path, records: int) -> dict[str, str]:
    files = (file for file in (path, Path(f"{path}-wal")) if file.exists())
    values = {
        "needs_groups": _MOST_HAVE_GROUPS.format(records),
        "timed_from": microseconds(max(file.stat().st_mtime_ns for file in files)),
    }
    return {table: rows.format(**values) for table, rows in _ROWS.items()}
