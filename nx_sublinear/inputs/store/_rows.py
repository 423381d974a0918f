"""From edges in any order to sorted rows, by a distribution sort on disk.

An arc's *key* is its row, followed by the bits of its code in ``Arcs``. A random sample of the
edges splits the keys into buckets that can be sorted in memory. A long row spans several.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Adjacency, Arcs, WeightCounts, stable_order
from ...support.process import pipeline
from ._draft import Draft
from ._manifest import RULE_ARRAYS

_THREADS = 2
# What an edge takes while it is dealt, and an arc while it is sorted, for all threads together.
_EDGE_BYTES, _ARC_BYTES = 300, 300
# Larger blocks need fewer writes, but keep Ctrl-C waiting.
_MOST_EDGES, _MOST_ARCS = 2**21, 2**20
# With so many sampled arcs in each bucket, hardly any is half as large again as planned.
_SAMPLES_PER_BUCKET = 64
_CELL_BITS = 17


class EdgeFiles:
    """Edges on disk, with the codes of their ends, and a sample of them in memory."""

    def __init__(self, folder: Path, memory: int) -> None:
        self._folder, self._per_file = folder, min(memory // _EDGE_BYTES, _MOST_EDGES)
        self.bucket_size = min(memory // _ARC_BYTES, _MOST_ARCS)
        self._rng, self._count = np.random.default_rng(0), 0
        self._sample = bytearray()
        #: The field of the weights, if there are any.
        self.weight_field: list[tuple[str, np.dtype]] = []
        self.weight_counts = WeightCounts.of([])

    def append(self, u: np.ndarray, v: np.ndarray, weights: np.ndarray | None) -> None:
        """Append edges, and leave out the loops."""
        if weights is not None and not self.weight_field:
            self.weight_field = [("weight", weights.dtype)]
        edges = np.empty(len(u), self._dtype())
        edges["u"], edges["v"] = u, v
        if weights is not None:
            edges["weight"] = weights
        if (u == v).any():
            edges = edges.compress(u != v)
        if weights is not None:
            self.weight_counts = self.weight_counts.joined(WeightCounts.of([edges["weight"]]))
        sampled = self._rng.binomial(len(edges), _SAMPLES_PER_BUCKET / self.bucket_size)
        self._sample += edges.take(self._rng.integers(len(edges), size=sampled)).tobytes()
        while len(edges):
            file, used = divmod(self._count, self._per_file)
            part, edges = np.split(edges, [self._per_file - used])
            _append(self._folder / f"edges{file}", part)
            self._count += len(part)

    def sample(self) -> np.ndarray:
        return np.frombuffer(self._sample, self._dtype())

    def take_all(self) -> Iterator[np.ndarray]:
        """The edges, some at a time. Their files are deleted."""
        for file in range(-(-self._count // self._per_file)):
            yield _take(self._folder / f"edges{file}", self._dtype())

    def _dtype(self) -> np.dtype:
        return np.dtype([("u", np.int32), ("v", np.int32), *self.weight_field])


class Buckets:
    """Files of arcs. Bucket b has the keys from ``firsts[b]`` up to ``firsts[b + 1]``."""

    def __init__(self, edges: EdgeFiles, positions: np.ndarray, folder: Path) -> None:
        """Deal both arcs of each edge. ``positions`` are those of the codes of their ends."""
        n, self._folder = len(positions), folder
        self._code_bits = (2 * n).bit_length()
        self._dtype = np.dtype([("key", np.int64), *edges.weight_field])
        self._is_weighted = bool(edges.weight_field)
        # The arcs between two nodes stay together, to be paired. Rows take memory too.
        splitters = np.sort(self._keys(edges.sample(), positions))[::_SAMPLES_PER_BUCKET] & ~1
        rows = np.append(np.arange(0, n, 4 * edges.bucket_size), n)
        self._firsts = np.union1d(splitters[1:], rows << self._code_bits)
        # The leading bits of a key are its cell. Most cells lie in one bucket, and need no search.
        self._cell_shift = max(int(self._firsts[-1]).bit_length() - _CELL_BITS, 0)
        homes = self._search(np.arange(2**_CELL_BITS + 1) << self._cell_shift)
        self._homes = np.where(homes[:-1] == homes[1:], homes[:-1], len(self._firsts))
        self._homes = self._homes.astype(np.min_scalar_type(len(self._firsts)))
        pipeline(edges.take_all(), lambda x: self._group(x, positions), self._save, _THREADS)

    def write_rows(self, draft: Draft) -> bool:
        """Return whether there are parallel edges.

        If all edges weighed the same, more opposite arcs might pair up. Where that is so, the store
        also holds that *plain* graph. Likewise, it holds the weights for the rules "sum" and
        "mean" only if they differ.
        """
        has_parallel_edges = False

        def write(both: tuple[Adjacency, Adjacency]) -> None:
            nonlocal has_parallel_edges
            rows, plain = both
            has_parallel_edges |= rows.has_parallel_edges
            if len(plain.indices) < len(rows.indices) and "plain_indptr" not in draft.arrays:
                draft.copy("indptr", "plain_indptr")
                draft.copy("indices", "plain_indices")
            for rule, name in RULE_ARRAYS.items():
                if rule in rows.combined and name not in draft.arrays and "weights" in draft.arrays:
                    draft.copy("weights", name)
                if rule in rows.combined or name in draft.arrays:
                    _append_weights(draft, name, rows.weights_for(rule))
            _append_rows(draft, "", rows)
            if "plain_indptr" in draft.arrays:
                _append_rows(draft, "plain_", plain)

        draft.append("indptr", np.zeros(1))
        draft.append("indices", np.zeros(0))
        pipeline(range(len(self._firsts) - 1), self._sort, write, _THREADS)
        return has_parallel_edges

    def _keys(self, edges: np.ndarray, positions: np.ndarray) -> np.ndarray:
        """Return the sort keys of the arcs. Those of edge i are at 2i and 2i + 1."""
        u, v = positions.take(edges["u"]), positions.take(edges["v"])
        keys, falls = np.empty((len(edges), 2), np.int64), u > v
        for side, (row, other) in enumerate([(u, v), (v, u)]):
            keys[:, side] = (row.astype(np.int64) << self._code_bits) + (2 * other + falls)
        return keys.ravel()

    def _search(self, keys: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._firsts, keys, "right") - 1

    def _group(self, edges: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The arcs of the edges by bucket, and where each bucket starts."""
        keys = self._keys(edges, positions)
        homes = self._homes.take(keys >> self._cell_shift)
        unknown = np.flatnonzero(homes == len(self._firsts))
        homes[unknown] = self._search(keys.take(unknown))
        arcs = np.empty((len(edges), 2), self._dtype)
        arcs["key"] = keys.reshape(-1, 2)
        del keys, unknown
        for side in range(2 * self._is_weighted):
            arcs["weight"][:, side] = edges["weight"]
        order = np.argsort(homes, stable=True)
        starts = np.searchsorted(homes.take(order), np.arange(len(self._firsts), dtype=homes.dtype))
        return arcs.ravel().take(order), starts

    def _save(self, grouped: tuple[np.ndarray, np.ndarray]) -> None:
        arcs, starts = grouped
        for bucket in np.flatnonzero(np.diff(starts)).tolist():
            _append(f"{self._folder}/bucket{bucket}", arcs[starts[bucket] : starts[bucket + 1]])

    def _sort(self, bucket: int) -> tuple[Adjacency, Adjacency]:
        """Sort one bucket, and return its rows with weights and without.

        Its last row may go on in the next bucket.
        """
        file = self._folder / f"bucket{bucket}"
        found = _take(file, self._dtype) if file.exists() else np.zeros(0, self._dtype)
        found = found.take(stable_order(found["key"]))
        first, last = (self._firsts[bucket : bucket + 2] >> self._code_bits).tolist()
        indptr = np.zeros(last - first + 2, np.int64)
        rows = (found["key"] >> self._code_bits) - first
        np.cumsum(np.bincount(rows, minlength=last - first + 1), out=indptr[1:])
        codes = (found["key"] & ((1 << self._code_bits) - 1)).astype(np.int32)
        arcs = Arcs(indptr, codes, found["weight"].copy() if self._is_weighted else np.zeros(0))
        del found, rows
        weighted = arcs.edges(self._is_weighted)[0]
        may_differ = weighted.has_parallel_edges and self._is_weighted
        return weighted, arcs.edges(False)[0] if may_differ else weighted


def _append_rows(draft: Draft, prefix: str, rows: Adjacency) -> None:
    before = draft.arrays[prefix + "indices"]["length"]
    draft.append(prefix + "indptr", rows.indptr[1:-1] + before)
    draft.append(prefix + "indices", rows.indices)
    if rows.weights is not None and not prefix:
        _append_weights(draft, "weights", rows.weights)


def _append_weights(draft: Draft, name: str, values: Any) -> None:
    draft.append(name, values, f"<f{values.itemsize}")


def _append(file: Path | str, records: np.ndarray) -> None:
    """Append records with Python's own write, which unlike NumPy's reports a full disk."""
    with open(file, "ab") as stream:
        stream.write(records.view(np.uint8).data)


def _take(file: Path, dtype: np.dtype) -> np.ndarray:
    """All that was appended to a file, which is then deleted."""
    records = np.fromfile(file, np.uint8).view(dtype)
    file.unlink()
    return records
