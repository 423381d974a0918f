"""Reading the past: the entities of an earlier version, its decisions, and where an id went."""

from __future__ import annotations

import operator
from collections import Counter
from datetime import UTC, datetime, timedelta
from typing import Any

from ...core import node_index
from ...results import id_attrs
from ...support.checks import plain, require
from ._changes import Changes, id_column, typed_changes
from ._tables import Tables
from ._values import ERASED, loaded, stored

#: Each record's last entry up to a version. SQLite takes the other columns from the row of max().
ENTITIES_AS_OF = """
SELECT name, new FROM (
    SELECT node AS name, new, max(version) FROM changes WHERE +version <= ?
    GROUP BY record ORDER BY record
) WHERE new IS NOT NULL
"""
_ENTITIES = "SELECT node, (SELECT id FROM clusters WHERE key = cluster) FROM records ORDER BY key"
_LAST_MOVES = """
SELECT new FROM changes
WHERE old = :id AND version = (SELECT max(version) FROM changes WHERE old = :id) ORDER BY record
"""
_EPOCH, _MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
_KINDS = "must_link", "cannot_link", "unlink"


def read_changes(tables: Tables, since: int) -> Changes:
    query = "SELECT version, node, old, new FROM changes WHERE version > ? ORDER BY version, record"
    rows = tables.connection.execute(query, [_known_version(tables, since, "since")])
    return typed_changes([tuple(map(loaded, row)) for row in rows])


def _known_version(tables: Tables, version: Any, what: str) -> int:
    if (version := operator.index(version)) > tables.state.version:
        raise ValueError(
            f"{what} is {version}, but the file is only at version {tables.state.version}. If it "
            "was restored or rebuilt, reload all entities with to_frame()"
        )
    return max(version, -1)


class Snapshot:
    """The entities of one version, as the file has them. The frame is built without its lock."""

    def __init__(self, tables: Tables, as_of: Any) -> None:
        self._state = tables.state
        self._version = self._state.version if as_of is None else _version_at(tables, as_of)
        if self._version == self._state.version:
            rows = tables.connection.execute(_ENTITIES)
        else:
            rows = tables.connection.execute(ENTITIES_AS_OF, [self._version])
        self._nodes, self._ids = list[Any](), list[Any]()
        for node, id_ in rows:
            if node != ERASED:
                self._nodes.append(node)
                self._ids.append(id_)
        self._cost = tables.value("SELECT cost FROM versions WHERE version = ?", self._version)
        # Of numbers, the state knows the largest, which is all that a frame needs.
        self._used = [] if self._state.is_numbered else tables.column("SELECT id FROM clusters")

    def to_frame(self) -> Any:
        pd, live = require("pandas", "tables"), set(self._ids if self._used else ())
        frame = pd.DataFrame(index=node_index(list(map(loaded, self._nodes))))
        retired = [loaded(x) for x in self._used if x not in live]
        frame.attrs = id_attrs(self._state.id_examples, retired)
        frame.attrs |= {
            "version": self._version,
            "cost": self._cost,
            "missing": self._state.missing,
        }
        frame["cluster"] = id_column(list(map(loaded, self._ids)), "int64")
        return frame


def _version_at(tables: Tables, as_of: Any) -> int:
    if isinstance(as_of, bool) or not (isinstance(as_of, datetime) or hasattr(as_of, "__index__")):
        raise TypeError(f"as_of must be a version or a datetime, not {as_of!r:.40}")
    if not isinstance(as_of, datetime):
        if as_of < 0:
            raise ValueError(f"as_of must be a version of at least 0, not {plain(as_of)}")
        return _known_version(tables, as_of, "as_of")
    if as_of != as_of:
        raise ValueError("as_of is NaT, the time of a version of format 1. Pass its number instead")
    # A subclass, such as pandas' Timestamp, may refuse a time without a zone.
    moment = datetime.combine(as_of.date(), as_of.timetz()).astimezone(UTC)
    time, timed_from = (moment - _EPOCH) // _MICROSECOND, tables.state.timed_from
    if timed_from is not None and time < timed_from:
        raise ValueError(
            f"the file has no times before {_EPOCH + timed_from * _MICROSECOND}, since format 1 "
            "kept none. Pass a version as as_of"
        )
    query = "SELECT max(version) FROM versions WHERE time <= ? OR time IS NULL"
    return tables.value(query, time) or 0


def current_id(tables: Tables, id_: Any) -> Any:
    """Follow an id to the entity that got most of its last records, until that one still exists."""
    heir: Any = stored(id_, "an id")
    passed = set()
    while heir is not None and heir not in passed:
        passed.add(heir)
        if (size := tables.value("SELECT size FROM clusters WHERE id = ?", heir)) is None:
            raise KeyError(f"no entity has ever had the id {plain(id_)!r}")
        if size:
            return loaded(heir)
        moves = tables.connection.execute(_LAST_MOVES, {"id": heir})
        counts = Counter(new for (new,) in moves if new is not None)
        heir = max(counts, key=counts.__getitem__, default=None)
    return None


def history(tables: Tables, since: int) -> Any:
    """Return a frame with a row for each later version."""
    pd, since = require("pandas", "tables"), max(_known_version(tables, since, "since"), 0)
    versions = range(since + 1, tables.state.version + 1)
    known = {x[0]: x[1:] for x in tables.rows("SELECT * FROM versions WHERE version > ?", since)}
    # Of format 1, only the last version has a row. Its settings held in all earlier ones.
    first = tables.rows("SELECT threshold, missing FROM versions ORDER BY version LIMIT 1")[0]
    rows = [known.get(version, (None, None, None, *first)) for version in versions]
    times, notes, *numbers = map(list, zip(*rows)) if rows else [[]] * 5
    decisions: dict[str, list[list[Any]]] = {kind: [[] for _ in versions] for kind in _KINDS}
    for version, kind, *ends in tables.rows("SELECT * FROM decisions WHERE version > ?", since):
        decisions[kind][version - since - 1].append(tuple(map(loaded, ends)))
    columns = {
        "version": (versions, "int64"),
        "time": (pd.to_datetime(pd.array(times, "Int64"), unit="us", utc=True), None),
        "note": (notes, object),
        **{kind: (pairs, object) for kind, pairs in decisions.items()},
        **{name: (x, float) for name, x in zip(("cost", "threshold", "missing"), numbers)},
    }
    return pd.DataFrame({name: pd.Series(x, versions, kind) for name, (x, kind) in columns.items()})
