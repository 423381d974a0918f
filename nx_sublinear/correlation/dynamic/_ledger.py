"""Giving ids to new clusters, and writing them and their changes into the tables."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import in_order_of_meeting
from ...results import Previous, id_examples, new_ids
from ..problem import Bill
from ._draft import Draft
from ._tables import State, Tables, column_of
from ._values import stored

# A record that moves twice in one version gets one entry, from its first id to its last.
_LOG = """
INSERT OR REPLACE INTO changes SELECT :version, key, node,
    coalesce(
        (SELECT old FROM changes WHERE version = :version AND record = :key),
        (SELECT id FROM clusters WHERE key = cluster)
    ),
    (SELECT id FROM clusters WHERE key = :cluster)
FROM records WHERE key = :key
"""


class Aliases(Sequence[str]):
    """Names from which new ids are made. Those of records would outlast an erasure."""

    def __init__(self, state: State, count: int) -> None:
        self._salt, self._count = (state.seed, state.version, state.id_examples), count

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, place: Any) -> Any:
        text = ascii((self._salt, range(self._count)[place]))
        return f"entity-{hashlib.blake2b(text.encode(), digest_size=6).hexdigest()}"


def log_moves(tables: Tables, keys: Any, clusters: Any) -> None:
    """Log that these records go to these clusters. None is for a record that leaves."""
    version = tables.state.version
    rows = ({"version": version, "key": v, "cluster": x} for v, x in zip(keys, clusters))
    tables.write_many(_LOG, rows)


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
                bill.add_edge(weight, was, -1)
                bill.add_edge(weight, now)
    write_outcome(draft.tables, outcome_of(draft, *new), set(origins))


def write_outcome(tables: Tables, outcome: Outcome, moved: Any = ()) -> None:
    """Give each label its cluster, move the records there, and log that.

    A record that stands for several stands for all of its cluster but the ``moved`` ones.
    """
    keys, old, labels, counts = outcome
    clusters, sizes = outcome.heirs(), np.bincount(labels, counts).astype(np.int64)
    fresh = np.flatnonzero(clusters < 0)
    clusters[fresh] = add_clusters(tables, len(fresh))
    places = np.flatnonzero(clusters[labels] != old)
    moves = dict(zip(keys[places].tolist(), clusters[labels[places]].tolist()))
    for place in () if counts is None else places[counts[places] > 1]:
        stayed = (v for v in tables.members(int(old[place])) if v not in moved)
        moves.update(dict.fromkeys(stayed, moves[keys[place]]))
    log_moves(tables, moves, moves.values())
    tables.write_many("UPDATE records SET cluster = ? WHERE key = ?", zip(moves.values(), moves))
    resized = dict.fromkeys(old[places].tolist(), 0)
    is_resized = np.isin(clusters, np.append(old[places], clusters[labels[places]]))
    resized.update(zip(column_of(clusters[is_resized]), column_of(sizes[is_resized])))
    tables.write_many("UPDATE clusters SET size = ? WHERE key = ?", zip(resized.values(), resized))


def add_clusters(tables: Tables, count: int) -> list[int]:
    """Add empty clusters with new ids, and return their keys."""
    keys = [*range(first := tables.next_key("clusters"), first + count)]
    tables.write_many("INSERT INTO clusters VALUES (?, ?, 0)", zip(keys, unused_ids(tables, count)))
    return keys


def unused_ids(tables: Tables, count: int) -> list[Any]:
    """Make ids that no entity has had, as they are stored."""
    examples, taken, each = list(tables.state.id_examples), list[Any](), np.arange(count)
    query = "SELECT 1 FROM clusters WHERE id IN (?, ?)"  # A saved frame has old ids as text.
    while count:
        ids = new_ids(examples, taken, each, each, Aliases(tables.state, count))[0]
        if not (clashes := [x for x in ids if tables.rows(query, stored(x), stored(str(x)))]):
            tables.state = tables.state._replace(id_examples=id_examples([*examples, *ids]))
            return list(map(stored, ids))
        taken += clashes
    return []
