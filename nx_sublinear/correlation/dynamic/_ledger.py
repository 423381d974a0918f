"""Giving ids to new clusters, and writing them and their changes into the tables."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np

from ...graphs import in_order_of_meeting
from ...nodedata import Previous, id_examples, new_ids
from ._bill import Bill
from ._draft import Draft
from ._tables import Names, Tables, column_of
from ._values import loaded, stored

_LOG = """
INSERT INTO changes SELECT ?1, key, node,
    (SELECT id FROM clusters WHERE key = cluster), (SELECT id FROM clusters WHERE key = ?2)
FROM records WHERE key = ?3
"""


class Change(NamedTuple):
    """A record whose entity's id has changed, as an entry of a ``DynamicClustering``'s log.

    Parameters
    ----------
    version : int
        The version that the change belongs to.
    node : hashable
        The record.
    old : hashable or None
        The id before, or None for a record that came.
    new : hashable or None
        The id after, or None for a record that left.

    See Also
    --------
    DynamicClustering.changes : Reads the log.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.Change(2, "ann", None, 7).new
    7
    """

    version: int
    node: Any
    old: Any
    new: Any


Change.__module__ = "nx_sublinear"


def read_changes(tables: Tables, since: int) -> list[Change]:
    query = "SELECT version, node, old, new FROM changes WHERE version > ? ORDER BY version, record"
    return [Change._make(map(loaded, row)) for row in tables.connection.execute(query, [since])]


def log_moves(tables: Tables, keys: Any, clusters: Any) -> None:
    """Log that these records go to these clusters. None is for a record that leaves."""
    tables.write_many(_LOG, zip(repeat(tables.state.version), clusters, keys))


class Outcome(NamedTuple):
    """Records with their stored clusters, which are below 0 for new ones, and their new labels.

    It has all records of those clusters and labels, but one may stand for ``counts`` of them.
    """

    keys: np.ndarray
    old: np.ndarray
    #: From 0 up, without gaps.
    labels: np.ndarray
    counts: np.ndarray | None = None

    def heirs(self) -> np.ndarray:
        """For each label, return the cluster whose id it takes, or -1."""
        previous = previous_of(self.old)
        return np.array([*previous.ids, -1])[previous.inherited_codes(self.labels, self.counts)]


def previous_of(old: np.ndarray) -> Previous:
    """View stored clusters, which are below 0 for new records, with their keys as the ids."""
    clusters, codes = np.unique(old, return_inverse=True)
    return Previous(np.where(old < 0, -1, codes), clusters.tolist(), np.zeros(0))


def outcome_of(draft: Draft, *more: int) -> Outcome:
    """List the records that have moved, these others, and those that stayed in their clusters.

    One record stands for all that stayed in a large cluster, since no tie can depend on which.
    """
    moved = {v: draft.labels[v] for v in more} | draft.origins
    rows = [(v, old, draft.labels[v], 1) for v, old in moved.items()]
    stayed = {x: draft.sizes[x] for row in rows for x in row[1:3]}
    for _, _, label, _ in rows:
        stayed[label] -= 1
    for label, count in stayed.items():
        is_large = count > len(moved)
        for v in draft.members(label, 1 + len(more) if is_large else -1) if count else ():
            if v not in moved:
                rows.append((v, label, label, count if is_large else 1))
                if is_large:
                    break
    keys, old, labels, counts = np.array(sorted(rows), np.int64).reshape(-1, 4).T
    return Outcome(
        keys, old, in_order_of_meeting(np.unique(labels, return_inverse=True)[1]), counts
    )


def write_draft(draft: Draft, new: list[int], bill: Bill) -> None:
    """Write the clusters of a draft, and add its moves to the bill."""
    labels, origins = draft.labels, draft.origins
    for label, size in draft.sizes.items():
        bill.resize(draft.stored_size(label), size)
    for v, origin in origins.items():
        draft.trim()
        for u, weight in draft.rows[v].items():
            was, now = origins.get(u, labels[u]) == origin, labels[u] == labels[v]
            if was != now and not (u in origins and u < v):
                bill.add_pair(weight, was, -1)
                bill.add_pair(weight, now)
    write_outcome(draft.tables, outcome_of(draft, *new), set(origins))


def write_outcome(tables: Tables, outcome: Outcome, moved: Any = ()) -> None:
    """Give each label its cluster, move the records there, and log that.

    A record that stands for several stands for all of its cluster but the ``moved`` ones.
    """
    keys, old, labels, counts = outcome
    clusters, sizes = outcome.heirs(), np.bincount(labels, counts).astype(np.int64)
    fresh = np.flatnonzero(clusters < 0)
    clusters[fresh] = tables.next_key("clusters") + np.arange(len(fresh))
    ids = _unused_ids(tables, fresh, labels, Names(tables, keys))
    tables.write_many("INSERT INTO clusters VALUES (?, ?, 0)", zip(clusters[fresh].tolist(), ids))
    places = np.flatnonzero(clusters[labels] != old)
    moves = dict(zip(keys[places].tolist(), clusters[labels[places]].tolist()))
    for place in () if counts is None else places[counts[places] > 1]:
        stayed = (v for v in tables.members(int(old[place])) if v not in moved)
        moves.update(dict.fromkeys(stayed, moves[keys[place]]))
    log_moves(tables, moves, moves.values())
    tables.write_many("UPDATE records SET cluster = ?2 WHERE key = ?1", moves.items())
    resized = dict.fromkeys(old[places].tolist(), 0)
    is_resized = np.isin(clusters, np.append(old[places], clusters[labels[places]]))
    resized.update(zip(column_of(clusters[is_resized]), column_of(sizes[is_resized])))
    tables.write_many("UPDATE clusters SET size = ?2 WHERE key = ?1", resized.items())


def _unused_ids(
    tables: Tables, fresh: np.ndarray, labels: np.ndarray, names: Sequence[Any]
) -> list[Any]:
    """Make an id for each of the ``fresh`` labels, as it is stored."""
    examples, taken = list(tables.state.id_examples), list[Any]()
    query = "SELECT 1 FROM clusters WHERE id IN (?, ?)"  # A saved frame has old ids as text.
    while len(fresh):
        ids = new_ids(examples, taken, fresh, labels, names)[0]
        if not (clashes := [x for x in ids if tables.rows(query, stored(x), stored(str(x)))]):
            tables.state = tables.state._replace(id_examples=id_examples([*examples, *ids]))
            return list(map(stored, ids))
        taken += clashes
    return []
