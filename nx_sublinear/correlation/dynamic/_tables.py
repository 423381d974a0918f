"""What one transaction reads from the tables. Records and clusters go by their *keys* there."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ...process import cached_property
from ..problem import Scoring
from ._file import Damage
from ._values import loaded, stored

_ROW = """
SELECT b, score, cluster FROM pairs JOIN records ON key = b WHERE a = ?1 UNION ALL
SELECT a, score, cluster FROM pairs JOIN records ON key = a WHERE b = ?1
"""
_DEGREE = """
SELECT count(*) FROM
(SELECT 1 FROM pairs WHERE a = ?1 UNION ALL SELECT 1 FROM pairs WHERE b = ?1 LIMIT ?2)
"""
_LINKS = """
SELECT b, is_must FROM links WHERE a = ?1 UNION ALL SELECT a, is_must FROM links WHERE b = ?1
"""


class State(NamedTuple):
    """The one row of the table "state"."""

    version: int
    #: The cost without any rounding, so that no sequence of updates lets it drift.
    cost: Fraction
    pair_count: int
    #: What ``new_ids`` needs to know of the ids so far.
    id_examples: Sequence[Any]
    threshold: float
    missing: float
    seed: int

    @classmethod
    def read(cls, connection: sqlite3.Connection) -> State:
        try:
            ((version, _, cost, count, examples, *rest),) = connection.execute(
                "SELECT * FROM state"
            )
            return cls(version, Fraction(cost), count, loaded(examples), *rest)
        except (TypeError, ValueError):
            raise Damage('the table "state" is not as it was written') from None

    def write(self, connection: sqlite3.Connection) -> None:
        examples = stored(tuple(self.id_examples), "a cluster's id")
        row = self.version, self.rounded_cost, str(self.cost), self.pair_count, examples, *self[4:]
        connection.execute("DELETE FROM state")
        connection.execute("INSERT INTO state VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)

    @property
    def rounded_cost(self) -> float:
        try:
            return float(self.cost)
        except OverflowError:
            return math.inf

    @property
    def scoring(self) -> Scoring:
        return Scoring(self.missing, self.threshold)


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
        rows = self.rows(_ROW, v)
        self.reads += len(rows)
        return rows

    def degree(self, v: int, most: int) -> int:
        """Count a record's pairs, up to ``most``."""
        count = self.value(_DEGREE, v, most)
        self.reads += count
        return count

    def score(self, u: int, v: int) -> float | None:
        self.reads += 1
        return self.value("SELECT score FROM pairs WHERE a = ? AND b = ?", min(u, v), max(u, v))

    def links(self, v: int) -> list[tuple[int, bool]]:
        """For each constraint on a pair of this record, return its other end and its kind."""
        return self.rows(_LINKS, v)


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
