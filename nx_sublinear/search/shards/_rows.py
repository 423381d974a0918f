"""The rows of one shard, and the choice of entries from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core import CSR, EdgeList
from ...inputs.csr import read_only
from ...support.jit import compiled, inlined, prefetch

#: With no keys, all entries count as inside.
NO_KEYS = np.zeros(0, np.int32)
# How many entries ahead the key of a neighbour is asked for.
_AHEAD = 24
# So many weights mostly show that a type cannot hold them all.
_GLANCE = 256


class Weighing(NamedTuple):
    """A stored weight w counts as ``clip(w / unit, low, high) + shift``.

    So one copy of the rows serves as the objective, as its instance and as its positive part.
    """

    unit: float = 1.0
    low: float = -math.inf
    high: float = math.inf
    shift: float = 0.0


class Rows(NamedTuple):
    """The distinct entries of the nodes from ``first`` on. Neighbours go by global position."""

    first: int
    indptr: np.ndarray
    indices: np.ndarray
    #: A weight for each entry, or one for all.
    weights: np.ndarray
    weighing: Weighing = Weighing()

    @classmethod
    def of(cls, first: int, rows: CSR) -> Rows:
        indptr, indices, weights = rows
        if len(weights) and weights.min() == weights.max():
            weights = weights[:1].copy()
        indptr = indptr.astype(np.int32 if len(indices) < 2**31 else np.int64, copy=False)
        return cls(first, indptr, indices.astype(np.int32, copy=False), narrowed(weights))

    @property
    def nodes(self) -> np.ndarray:
        return np.arange(self.first, self.first + len(self.indptr) - 1, dtype=np.int32)

    def _for_kernels(self, first: int, stop: int) -> Rows:
        """Return the rows of these nodes in the one set of types that kernels are compiled for."""
        indptr = self.indptr[first - self.first : stop - self.first + 1]
        entries = slice(indptr[0], indptr[-1])
        weights = self.weights[entries] if len(self.weights) > 1 else self.weights
        arrays = (indptr - indptr[0], np.int64), (self.indices[entries], np.int32), (weights, float)
        unit, low, high, shift = map(float, self.weighing)
        indptr, indices, weights = (read_only(*array) for array in arrays)
        return Rows(int(first), indptr, indices, weights, Weighing(unit, low, high, shift))

    def inside(self, keys: np.ndarray = NO_KEYS, nodes: np.ndarray | None = None) -> CSR:
        """Copy the entries whose ends have the same key, from all rows or those of ``nodes``."""
        return self._selected(keys, nodes, True)

    def between(self, keys: np.ndarray, nodes: np.ndarray) -> CSR:
        """Copy the entries whose ends have different keys, with each neighbour as its key."""
        return self._selected(keys, nodes, False)

    def _selected(self, keys: np.ndarray, nodes: np.ndarray | None, is_inside: bool) -> CSR:
        nodes = read_only(self.nodes if nodes is None else nodes, np.int32)
        first, last = (nodes.min(), nodes.max()) if len(nodes) else (self.first, self.first - 1)
        rows, places = self._for_kernels(first, last + 1), nodes - first
        room = int((rows.indptr[places + 1] - rows.indptr[places]).sum()) + 1
        out = CSR(np.zeros(len(nodes) + 1, np.int64), np.empty(room, np.int32), np.empty(room))
        compiled(_select, room)(rows, nodes, read_only(keys, np.int32), is_inside, out)
        return CSR(out.indptr, out.indices[: out.indptr[-1]], out.weights[: out.indptr[-1]])

    def edges(self, n: int) -> EdgeList:
        """Copy the edges whose lower end is in this shard, of a graph with ``n`` nodes."""
        indptr, v, w = self.inside()
        u = self.nodes.repeat(np.diff(indptr))
        return EdgeList(n, u, v, w).where(np.flatnonzero(u < v))

    def links(self, keys: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """Return two rows of ``parts``: for each node, at most one other that its own is joined to.

        Only a positive entry whose ends have the same key joins them.
        """
        out = np.empty((2, len(self.indptr) - 1), np.int32)
        rows = self._for_kernels(self.first, self.first + out.shape[1])
        arrays = read_only(keys, np.int32), read_only(parts, np.int32)
        return out[:, : compiled(_find_links, len(self.indices))(rows, *arrays, out)].copy()


def narrowed(weights: np.ndarray) -> np.ndarray:
    """Return the weights in the smallest type that holds them exactly."""
    for kind in (np.int8, np.int16, np.float32):
        with np.errstate(all="ignore"):
            if np.array_equal(weights[:_GLANCE].astype(kind), weights[:_GLANCE]):  # noqa: SIM102
                if np.array_equal(copy := weights.astype(kind), weights):
                    return copy
    return weights


def spans(loads: np.ndarray, capacity: float) -> np.ndarray:
    """Cut a list into runs of at most this load, or of one item. Return the limits of the runs."""
    totals, limits = loads.cumsum(dtype=np.int64), [0]
    while (first := limits[-1]) < len(loads):
        most = int(totals[first] - loads[first] + capacity)
        limits.append(max(int(np.searchsorted(totals, most, "right")), first + 1))
    return np.array(limits)


@inlined
def _weight(rows: Rows, entry: int) -> float:
    unit, low, high, shift = rows.weighing
    return min(max(rows.weights[entry * (len(rows.weights) > 1)] / unit, low), high) + shift


def _select(rows: Rows, nodes: np.ndarray, keys: np.ndarray, is_inside: bool, out: CSR) -> None:
    first, indptr, indices = rows.first, rows.indptr, rows.indices
    has_keys, last, count = len(keys) > 0, len(indices) - 1, 0
    for turn in range(len(nodes)):
        row, own = nodes[turn] - first, keys[nodes[turn]] if has_keys else 0
        for e in range(indptr[row], indptr[row + 1]):
            u, key = indices[np.uint64(e)], own
            if has_keys:
                prefetch(keys, indices[np.uint64(min(e + _AHEAD, last))])
                key = keys[np.uint32(u)]
            out.indices[np.uint64(count)] = u if is_inside else key
            out.weights[np.uint64(count)] = _weight(rows, e)
            count += (key == own) == is_inside
        out.indptr[turn + 1] = count


def _find_links(rows: Rows, keys: np.ndarray, parts: np.ndarray, out: np.ndarray) -> int:
    first, indptr, indices = rows.first, rows.indptr, rows.indices
    last, count = len(indices) - 1, 0
    for row in range(len(indptr) - 1):
        v = first + row
        for e in range(indptr[row], indptr[row + 1]):
            prefetch(parts, indices[np.uint64(min(e + _AHEAD, last))])
            u = np.uint32(indices[np.uint64(e)])
            if len(keys):
                prefetch(keys, indices[np.uint64(min(e + _AHEAD, last))])
            if (len(keys) == 0 or keys[u] == keys[v]) and parts[u] != parts[v]:  # noqa: SIM102
                if _weight(rows, e) > 0:
                    out[0, count], out[1, count] = parts[v], parts[u]
                    count += 1
                    break
    return count
