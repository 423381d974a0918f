"""What one transaction reads from the tables. Records and clusters go by their *keys* there."""

from __future__ import annotations

import math
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ...core import scramble_all
from ...results import id_attrs
from ...support.process import cached_property
from ..problem import Scoring
from ._errors import Damage
from ._values import loaded, stored

#: The number of pairs that a pass over all of them holds at a time.
BATCH = 2**17
PAIR = np.dtype([("a", "i8"), ("b", "i8"), ("score", "f8")])
_CHECKSUMS = 2**63

_ROW = """
SELECT b, score, cluster FROM pairs JOIN records ON key = b WHERE a = ? UNION ALL
SELECT a, score, cluster FROM pairs JOIN records ON key = a WHERE b = ?
"""
_DEGREE = """
SELECT count(*) FROM
(SELECT 1 FROM pairs WHERE a = ? UNION ALL SELECT 1 FROM pairs WHERE b = ? LIMIT ?)
"""
_LINKS = """
SELECT b FROM links WHERE a = ? AND {0} UNION ALL SELECT a FROM links WHERE b = ? AND {0} LIMIT ?
"""
_STATE = """
SELECT version, exact_cost, pair_count, id_examples, threshold, missing, seed,
    checksum, needs_groups, has_traces, timed_from, chooses_missing
FROM state, upkeep
"""


def microseconds(nanoseconds: int) -> int:
    return nanoseconds // 1000


def checksum_of(a: np.ndarray, b: np.ndarray, scores: np.ndarray, start: int = 0) -> int:
    """Add the hashes of some pairs to ``start``. Their order does not matter."""
    bits = (scores + 0.0).view(np.int64)  # SQLite stores -0.0 as 0.0.
    hashes = scramble_all(scramble_all(bits, 0) ^ (a.astype(np.int64) << 32) ^ b, 0)
    return (start + int(hashes.sum())) % _CHECKSUMS


def changed_checksum(checksum: int, removed: list[Any], added: list[Any]) -> int:
    """Return the checksum after these rows of (a, b, score) have gone and come."""
    gone, come = (np.array(rows, PAIR) for rows in (removed, added))
    checksum -= checksum_of(gone["a"], gone["b"], gone["score"])
    return checksum_of(come["a"], come["b"], come["score"], checksum)


class State(NamedTuple):
    """The one row of the table "state", and that of "upkeep"."""

    version: int
    #: The cost without any rounding, so that no sequence of updates lets it drift.
    cost: Fraction
    pair_count: int
    #: What ``new_ids`` needs to know of the ids so far.
    id_examples: Sequence[Any]
    threshold: float
    missing: float
    seed: int
    checksum: int = 0
    #: Whether a new record has to come with its group of ``one_per``.
    needs_groups: bool = False
    #: Whether the unused parts of pages may still hold the ids of erased records.
    has_traces: bool = False
    #: If it was upgraded from format 1, the time from which its versions are known.
    timed_from: int | None = None
    #: Whether each search of the whole graph chooses ``missing``.
    chooses_missing: bool = False

    @classmethod
    def read(cls, connection: sqlite3.Connection) -> State:
        try:
            ((version, cost, count, examples, *rest),) = connection.execute(_STATE)
            return cls(version, Fraction(cost), count, loaded(examples), *rest)
        except (TypeError, ValueError):
            raise Damage('the table "state" is not as it was written') from None

    def write(self, connection: sqlite3.Connection, note: str | None = None) -> None:
        """Write the state, and add its version to the history."""
        examples, write = stored(tuple(self.id_examples), "a cluster's id"), connection.execute
        cost, settings = self.rounded_cost, (self.threshold, self.missing)
        row = self.version, cost, str(self.cost), self.pair_count, examples, *settings, self.seed
        write("DELETE FROM state")
        write("INSERT INTO state VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        write("DELETE FROM upkeep")
        write("INSERT INTO upkeep VALUES (?, ?, ?, ?, ?, NULL, NULL)", self[-5:])
        # The times rise even if the clock is set back, so that a time names one version.
        last = write("SELECT time FROM versions ORDER BY version DESC LIMIT 1").fetchall()
        earliest = (last[0][0] if last else None) or self.timed_from or 0
        now = max(microseconds(time.time_ns()), earliest + 1)
        entry = self.version, now, note, cost, *settings
        write("INSERT INTO versions VALUES (?, ?, ?, ?, ?, ?)", entry)

    @property
    def rounded_cost(self) -> float:
        try:
            return float(self.cost)
        except OverflowError:
            return math.inf

    @property
    def is_numbered(self) -> bool:
        """Whether the ids of the entities are numbers."""
        return "next_id" in id_attrs(self.id_examples, [])

    @property
    def scoring(self) -> Scoring:
        return Scoring(self.missing, self.threshold, bool(self.chooses_missing))

    def scored_by(self, scoring: Scoring) -> State:
        missing, threshold, chooses = scoring
        return self._replace(
            threshold=threshold or 0.0, missing=missing or 0.0, chooses_missing=chooses
        )


class Tables:
    """Looks things up, and counts the pairs that it reads."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection, self.reads = connection, 0
        self.write, self.write_many = connection.execute, connection.executemany

    @cached_property
    def state(self) -> State:
        return State.read(self.connection)

    def rows(self, query: str, *values: Any) -> list[Any]:
        return self.connection.execute(query, values).fetchall()

    def column(self, query: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.rows(query, *values)]

    def value(self, query: str, *values: Any) -> Any:
        """Return the one value that a query finds, or None."""
        rows = self.rows(query, *values)
        return rows[0][0] if rows else None

    def key_of(self, node: Any) -> int | None:
        return self.value("SELECT key FROM records WHERE node = ?", stored(node))

    def next_key(self, table: str) -> int:
        return self.value(f"SELECT coalesce(max(key), -1) + 1 FROM {table}")

    def record(self, key: int) -> tuple[Any, int, Any]:
        """Return a record's id as stored, its cluster, and its group."""
        return self._by_key("SELECT node, cluster, one_per FROM records WHERE key = ?", key)

    def cluster(self, key: int) -> tuple[Any, int]:
        """Return a cluster's id as stored, and its size."""
        return self._by_key("SELECT id, size FROM clusters WHERE key = ?", key)

    def _by_key(self, query: str, key: int) -> Any:
        if not (rows := self.rows(query, key)):
            raise Damage(f"the key {key!r} is in use, and has no row")
        return rows[0]

    def members(self, cluster: int, most: int = -1) -> list[int]:
        return self.column("SELECT key FROM records WHERE cluster = ? LIMIT ?", cluster, most)

    def holders(self, cluster: int, group: Any) -> list[int]:
        """Return the members that have this group of ``one_per``."""
        query = "SELECT key FROM records WHERE cluster = ? AND one_per = ?"
        return self.column(query, cluster, group)

    def row(self, v: int) -> list[tuple[int, float, int]]:
        """For each pair of a record, return its other end, its score and that end's cluster."""
        rows = self.rows(_ROW, v, v)
        self.reads += len(rows)
        return rows

    def degree(self, v: int, most: int) -> int:
        """Count a record's pairs, up to ``most``."""
        count = self.value(_DEGREE, v, v, most)
        self.reads += count
        return count

    def score(self, u: int, v: int) -> float | None:
        self.reads += 1
        return self.value("SELECT score FROM pairs WHERE a = ? AND b = ?", min(u, v), max(u, v))

    def links(self, v: int, is_must: bool, most: int = -1) -> list[int]:
        """Return the other ends of a record's must-links or cannot-links, up to ``most``."""
        return self.column(_LINKS.format("is_must" if is_must else "NOT is_must"), v, v, most)

    def has_link(self, u: int, v: int, is_must: bool) -> bool:
        query = "SELECT 1 FROM links WHERE a = ? AND b = ? AND is_must = ?"
        return bool(self.rows(query, min(u, v), max(u, v), is_must))

    def has_groups(self) -> bool:
        return bool(self.rows("SELECT 1 FROM records WHERE one_per IS NOT NULL LIMIT 1"))

    def pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield all pairs in batches, as the keys of their ends and their scores."""
        with closing(self.connection.execute("SELECT a, b, score FROM pairs")) as rows:
            while len(batch := np.fromiter(islice(rows, BATCH), PAIR)):
                self.reads += len(batch)
                yield batch["a"], batch["b"], batch["score"]

    def checksum(self) -> int:
        """Compute the checksum of all pairs."""
        checksum = 0
        for batch in self.pairs():
            checksum = checksum_of(*batch, checksum)
        return checksum


class Names(Sequence[Any]):
    """The ids of some records, which are looked up only if a message or a new id needs them."""

    def __init__(self, tables: Tables, keys: Any) -> None:
        self._tables, self._keys = tables, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, place: Any) -> Any:
        return loaded(self._tables.record(int(self._keys[place]))[0])


def column_of(values: Any) -> Iterable[Any]:
    """Iterate over an array as Python's numbers, with no list of all of them."""
    return values.data if values.flags.contiguous else values.copy().data
