"""The format of the file. The manual describes it, and a change needs a new ``FORMAT``."""

from __future__ import annotations

import sqlite3
from pathlib import Path

FORMAT = 1
#: The letters "nxsD", in the header of the file.
APPLICATION_ID = 0x6E787344

# A column without a type keeps each value as it is, so that 7 and "7" stay apart.
TABLES = f"""
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE state (
    version INTEGER NOT NULL, cost REAL NOT NULL, exact_cost TEXT NOT NULL,
    pair_count INTEGER NOT NULL, id_examples BLOB NOT NULL,
    threshold REAL NOT NULL, missing REAL NOT NULL, seed INTEGER NOT NULL
);
CREATE TABLE clusters (key INTEGER PRIMARY KEY, id NOT NULL, size INTEGER NOT NULL);
CREATE TABLE records (key INTEGER PRIMARY KEY, node NOT NULL, cluster INTEGER NOT NULL, one_per);
CREATE TABLE pairs (a INTEGER, b INTEGER, score REAL NOT NULL, PRIMARY KEY (a, b)) WITHOUT ROWID;
CREATE TABLE links (a INTEGER, b INTEGER, is_must INTEGER, PRIMARY KEY (a, b, is_must))
    WITHOUT ROWID;
CREATE TABLE changes (
    version INTEGER, record INTEGER, node NOT NULL, old, new, PRIMARY KEY (version, record)
) WITHOUT ROWID;
CREATE VIEW entities AS
    SELECT node, id FROM records JOIN clusters ON clusters.key = records.cluster;
CREATE VIEW scored_pairs AS
    SELECT one.node AS source, other.node AS target, score
    FROM pairs JOIN records AS one ON one.key = a JOIN records AS other ON other.key = b;
"""
#: They are quicker to build once the tables are filled.
INDEXES = """
CREATE UNIQUE INDEX clusters_by_id ON clusters (id);
CREATE UNIQUE INDEX records_by_node ON records (node);
CREATE INDEX records_by_cluster ON records (cluster, one_per);
CREATE INDEX pairs_by_b ON pairs (b, a, score);
CREATE INDEX links_by_b ON links (b);
"""
_NEEDED = {"state", "clusters", "records", "pairs", "links", "changes", "entities"} | {
    line.split(" ON ")[0].split()[-1] for line in INDEXES.strip().splitlines()
}


def check_format(connection: sqlite3.Connection, path: Path) -> None:
    """Raise unless this release can read the file."""
    header = "SELECT * FROM pragma_application_id, pragma_user_version"
    application, version = connection.execute(header).fetchone()
    if application != APPLICATION_ID:
        raise foreign_error(path)
    if version > FORMAT:
        raise ValueError(
            f"{str(path)!r} has format {version}, and this release reads up to {FORMAT}. A newer "
            "release wrote it, so upgrade nx_sublinear"
        )
    if version < 1:
        raise damaged_error(path, f"it claims to have format {version}")
    if lost := _NEEDED - {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}:
        raise damaged_error(path, f"it lacks {', '.join(sorted(lost))}")


def foreign_error(path: Path) -> ValueError:
    return ValueError(
        f"{str(path)!r} is not the file of a DynamicClustering, or its header is damaged. "
        "DynamicClustering.create makes a new one"
    )


def damaged_error(path: Path, cause: object) -> ValueError:
    return ValueError(f"{str(path)!r} is damaged: {cause}. Restore it from a backup")
