"""Building a store by a sort on disk.

The table is spilled once, to learn its ids. Its arcs are then dealt into buckets of neighbouring
rows, each small enough to be sorted in memory.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..checks import as_float
from ..graphs import Adjacency, Arcs
from ..jit import compiled, thread_map
from ..tables import Table, ids_in_arrays, nodes_of, weight_column, weights_of
from ._format import Draft, drafting
from ._spill import IdColumn, save, storable, taken

_DEFAULT_LIMIT, _LEAST_LIMIT = 10**9, 10**5
# What a row of a chunk, and an arc of a bucket, take while they are worked on.
_ROW_BYTES, _ARC_BYTES = 500, 100
# Larger chunks and buckets are no faster.
_MOST_ROWS, _MOST_ARCS = 2**21, 2**21
_MOST_NODES = 2**30
_THREADS = 2
_SIZE = re.compile(r"\s*(?P<number>\d+\.?\d*)\s*(?:(?P<prefix>[kmgt])(?P<binary>i?))?b?\s*")


def build_store(
    table: Table, names: tuple[Any, Any, Any], nodes: Any, path: str | os.PathLike[str], limit: Any
) -> None:
    """``names`` are those of the source, the target and the weight."""
    if callable(names[2]):
        raise ValueError("a store takes its weights from a column, not from a function")
    limit, weight = _in_bytes(limit), weight_column(table, *names)
    place = Path(path).resolve()
    with drafting(place) as draft:
        spilled = _Spilled(
            table, names[:2], weight, draft.scratch, min(limit // _ROW_BYTES, _MOST_ROWS)
        )
        ids = spilled.number(nodes)
        if len(ids) > _MOST_NODES:
            raise ValueError(f"a store holds at most {_MOST_NODES:,} nodes, not {len(ids):,}")
        draft.put_ids(ids)
        firsts = _bucket_rows(spilled.degrees, min(limit // _ARC_BYTES // _THREADS, _MOST_ARCS))
        del ids
        _deal(spilled, firsts, draft.scratch)
        parallel = _write_rows(draft, firsts, spilled.weight_type)
        draft.publish(place, [*names[:2], "weight" if weight is None else weight], parallel)


def _in_bytes(limit: Any) -> int:
    size = _DEFAULT_LIMIT if limit is None else limit
    if isinstance(limit, str) and (found := _SIZE.fullmatch(limit.lower())):
        power = " kmgt".index(found["prefix"] or " ")
        size = float(found["number"]) * (1024 if found["binary"] else 1000) ** power
    if not _LEAST_LIMIT <= as_float(size) < np.inf:
        raise ValueError(
            f"memory_limit must be a number of bytes or a size such as '500MB', of at least "
            f"{_LEAST_LIMIT:,} bytes, not {limit!r}"
        )
    return int(size)


class _Spilled:
    """A table on disk, in chunks."""

    def __init__(
        self, table: Table, ends: Sequence[Any], weight: Any, folder: Path, rows: int
    ) -> None:
        self._folder, self._chunks = folder, 0
        self._ends = [IdColumn(name, folder / f"ends{i}") for i, name in enumerate(ends)]
        self.weight_type: np.dtype | None = None
        first_row = 0
        for chunk in table.chunks([*ends] + [weight] * (weight is not None), rows):
            thread_map(lambda task: task[0].add(task[1]), list(zip(self._ends, chunk)))
            if weight is not None:
                weights = weights_of(chunk[2], weight, first_row)
                self.weight_type = weights.dtype
                save(folder / f"weights{self._chunks}", weights)
            first_row, self._chunks = first_row + len(chunk[0]), self._chunks + 1

    def number(self, nodes: Any) -> Sequence[Any]:
        """Turn ids into positions, and count the ``degrees``. Return the ids in order."""
        ids, positions = nodes_of({column.name: column.values() for column in self._ends}, nodes)

        def count(side: int) -> np.ndarray:
            degrees = np.zeros(len(ids), np.int64)
            for i, chunk in enumerate(self._ends[side].positions(positions[side])):
                compiled(_count)(chunk, degrees)
                save(self._folder / f"positions{side}-{i}", chunk)
            return degrees

        self.degrees = np.add(*thread_map(count, range(2)))
        return ids_in_arrays(storable(ids, "nodes")) if isinstance(ids, list) else ids

    def edges(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each chunk, once. Without weights, the last array is empty."""
        for i in range(self._chunks):
            u, v = (taken(self._folder / f"positions{side}-{i}")[0] for side in range(2))
            weighted = self.weight_type is not None
            yield u, v, taken(self._folder / f"weights{i}")[0] if weighted else np.zeros(0)


def _count(nodes: np.ndarray, degrees: np.ndarray) -> None:
    for v in nodes:
        degrees[v] += 1


def _bucket_rows(degrees: np.ndarray, arcs: int) -> np.ndarray:
    """The first row of each bucket, and then the number of rows. ``degrees`` is used up."""
    degrees += 1
    ends = np.cumsum(degrees, out=degrees)
    firsts = np.searchsorted(ends, np.arange(0, ends.max(initial=0), arcs), "right")
    return np.unique(np.append(firsts, [0, len(ends)]))


def _deal(spilled: _Spilled, firsts: np.ndarray, folder: Path) -> None:
    """Append both arcs of each edge to the files of their buckets, coded as ``Arcs`` has them."""
    count = len(firsts) - 1
    buckets = np.repeat(np.arange(count, dtype=np.min_scalar_type(count)), np.diff(firsts))
    del spilled.degrees
    for u, v, weights in spilled.edges():
        places = np.zeros(count + 2, np.int64)
        arcs = *np.empty((2, 2 * len(u)), np.int32), np.empty(2 * len(weights), weights.dtype)
        compiled(_sort_by_bucket)(u, v, weights, buckets, places, *arcs)
        for bucket in np.flatnonzero(np.diff(places[:-1])).tolist():
            part = slice(places[bucket], places[bucket + 1])
            save(folder / f"bucket{bucket}", *(column[part] for column in arcs))


def _sort_by_bucket(
    u: np.ndarray,
    v: np.ndarray,
    w: np.ndarray,
    buckets: np.ndarray,
    places: np.ndarray,
    rows: np.ndarray,
    codes: np.ndarray,
    weights: np.ndarray,
) -> None:
    """A counting sort, less the loops. Bucket b ends up from ``places[b]`` to ``places[b + 1]``."""
    homes = np.empty((len(u), 2), np.int32)
    for e in range(len(u)):
        homes[e, 0], homes[e, 1] = buckets[u[e]], buckets[v[e]]
    for e in range(len(u)):
        places[homes[e, 0] + 2] += u[e] != v[e]
        places[homes[e, 1] + 2] += u[e] != v[e]
    for b in range(1, len(places)):
        places[b] += places[b - 1]
    for e in range(len(u)):
        for side in range(2 if u[e] != v[e] else 0):
            row, other = (v[e], u[e]) if side else (u[e], v[e])
            place = places[homes[e, side] + 1]
            places[homes[e, side] + 1] += 1
            rows[place], codes[place] = row, 2 * other + (u[e] > v[e])
            if len(w):
                weights[place] = w[e]


def _write_rows(draft: Draft, firsts: np.ndarray, weight_type: np.dtype | None) -> bool:
    """Return whether there are parallel edges.

    If all edges weighed the same, more opposite arcs might pair up. Where that is so, the store
    also holds that *plain* graph.
    """

    def rows_of(bucket: int) -> tuple[Adjacency, Adjacency]:
        file = draft.scratch / f"bucket{bucket}"
        shape = firsts[bucket + 1] - firsts[bucket], firsts[-1]
        saved = taken(file) if file.exists() else [np.zeros(0, np.int32)] * 2 + [np.zeros(0)]
        rows, codes, weights = (np.concatenate(saved[i::3]) for i in range(3))
        del saved
        rows -= firsts[bucket]
        arcs = Arcs.of(shape, rows, codes, None if weight_type is None else weights)
        weighted = arcs.edges(weight_type is not None)[0]
        differs = weighted.has_parallel_edges and weight_type is not None
        return weighted, arcs.edges(False)[0] if differs else weighted

    parallel, count = False, len(firsts) - 1
    for prefix in ("", "plain_"):
        draft.append(prefix + "indptr", np.zeros(1), "<i8")
        draft.append(prefix + "indices", np.zeros(0), "<i4")
    for start in range(0, count, _THREADS):
        for weighted, plain in thread_map(rows_of, range(start, min(start + _THREADS, count))):
            for prefix, rows in (("", weighted), ("plain_", plain)):
                before = draft.arrays[prefix + "indices"]["length"]
                draft.append(prefix + "indptr", rows.indptr[1:].astype(np.int64) + before, "<i8")
                draft.append(prefix + "indices", rows.indices, "<i4")
            if weighted.weights is not None and weight_type is not None:
                draft.append("weights", weighted.weights, f"<f{weight_type.itemsize}")
            parallel |= weighted.has_parallel_edges
    if draft.arrays["plain_indices"] == draft.arrays["indices"]:
        draft.drop("plain_indptr")
        draft.drop("plain_indices")
    return parallel
