"""The format of the file. The manual describes it, and a change needs a new ``FORMAT``."""

from __future__ import annotations

import re
import sqlite3
from pathlib import Path

from ._errors import Damage

FORMAT = 2
#: The letters "nxsD", in the header of the file.
APPLICATION_ID = 0x6E787344

# A column without a type keeps each value as it is, so that 7 and "7" stay apart.
_TABLES_OF_FORMAT_1 = f"""
PRAGMA application_id = {APPLICATION_ID};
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
TABLES_OF_FORMAT_2 = """
PRAGMA user_version = 2;
CREATE TABLE versions (
    version INTEGER PRIMARY KEY, time INTEGER, note TEXT,
    cost REAL NOT NULL, threshold REAL NOT NULL, missing REAL NOT NULL
);
CREATE TABLE decisions (
    version INTEGER, kind TEXT, source, target, PRIMARY KEY (version, kind, source, target)
) WITHOUT ROWID;
CREATE TABLE upkeep (
    checksum INTEGER NOT NULL, needs_groups INTEGER NOT NULL, has_traces INTEGER NOT NULL,
    timed_from INTEGER, chooses_missing INTEGER NOT NULL, inode TEXT, sealed REAL
);
"""
_INDEXES_OF_FORMAT_1 = """
CREATE UNIQUE INDEX clusters_by_id ON clusters (id);
CREATE UNIQUE INDEX records_by_node ON records (node);
CREATE INDEX records_by_cluster ON records (cluster, one_per);
CREATE INDEX pairs_by_b ON pairs (b, a, score);
CREATE INDEX links_by_b ON links (b);
"""
INDEXES_OF_FORMAT_2 = """
CREATE INDEX musts_by_a ON links (a) WHERE is_must;
CREATE INDEX musts_by_b ON links (b) WHERE is_must;
CREATE INDEX changes_by_record ON changes (record, version, node, new);
CREATE INDEX changes_by_old ON changes (old, version) WHERE old IS NOT NULL;
"""
TABLES = _TABLES_OF_FORMAT_1 + TABLES_OF_FORMAT_2
#: They are quicker to build once the tables are filled.
INDEXES = _INDEXES_OF_FORMAT_1 + INDEXES_OF_FORMAT_2
#: The rows of "decisions" that make all constraints in one version.
LINKS_AS_DECISIONS = """
SELECT {version} AS version, CASE WHEN is_must THEN 'must_link' ELSE 'cannot_link' END AS kind,
    one.node AS source, other.node AS target
FROM links JOIN records AS one ON one.key = a JOIN records AS other ON other.key = b
"""
_NAMES = {
    version: set(re.findall(r"(?:TABLE|VIEW|INDEX) (\w+)", script))
    for version, script in ((1, _TABLES_OF_FORMAT_1 + _INDEXES_OF_FORMAT_1), (2, TABLES + INDEXES))
}


def check_format(version: int, path: Path) -> None:
    """Raise unless this release can read that format."""
    if version > FORMAT:
        raise ValueError(
            f"{str(path)!r} has format {version}, and this release reads up to {FORMAT}. A newer "
            "release wrote it, so upgrade nx_sublinear"
        )
    if version < 1:
        raise Damage(f"it claims to have format {version}")


def check_tables(connection: sqlite3.Connection, version: int) -> None:
    names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if lost := _NAMES[version] - names:
        raise Damage(f"it lacks {', '.join(sorted(lost))}")
