"""From arcs to an undirected graph in CSR form.

Two opposite arcs of equal weight, up to rounding, are one edge. All other repeats are parallel
edges, which get a weight for each rule of ``Repeats``. ``Arcs`` applies that to arrays, and
``counted_arcs`` to the arcs between two nodes.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..support.checks import as_float
from ..support.process import cached_property, scipy
from ._repeats import Repeats, are_outweighed, means_of_runs
from ._sort import stable_order

# Opposite arcs whose floats differ by this many units in the last place count as equal.
_ROUNDING = 64
# The triangles are joined this many entries at a time, so that their places take little memory.
_BLOCK = 2**16


def _are_equal(one: Any, other: Any, dtype: Any) -> Any:
    slack = _ROUNDING * np.finfo(dtype).eps
    with np.errstate(all="ignore"):
        return (one == other) | (abs(one - other) <= slack * np.minimum(abs(one), abs(other)))


def counted_arcs(forth: Sequence[Any], back: Sequence[Any], repeats: Repeats) -> list[int]:
    """Return the places of the weights that count, in these two lists end to end.

    Swapping the lists picks the same weights, so both nodes see the same edges.
    """
    weights = list(map(as_float, [*forth, *back]))
    one, other = weights[: len(forth)], weights[len(forth) :]
    if not one or not other or repeats == "mean" or not all(map(math.isfinite, weights)):
        return list(range(len(weights)))
    if one == other:  # The usual case.
        return list(range(len(one)))
    falls = np.arange(len(weights)) >= len(one)
    if repeats == "sum":
        falls ^= sorted(one) > sorted(other)
        return np.flatnonzero(~are_outweighed(np.array(weights), falls, np.zeros(1, int))).tolist()
    is_single = any(isinstance(weight, np.float32) for weight in [*forth, *back])
    paired = _paired_runs(falls, np.array(weights), 0 * falls, np.float32 if is_single else float)
    return np.flatnonzero(~paired).tolist()


class Adjacency(NamedTuple):
    """Symmetric CSR arrays. A neighbour that a row lists twice has parallel edges."""

    indptr: np.ndarray
    indices: np.ndarray
    weights: np.ndarray | None
    has_parallel_edges: bool
    #: For each rule under which they differ, the weights of the parallel edges, in their order.
    #: Under "mean", each has the mean of its pair. Under "sum", one that is left out has -0.0.
    combined: Mapping[Repeats, np.ndarray] = {}

    def parallel_places(self) -> np.ndarray:
        follows = np.zeros(len(self.indices) + 1, bool)
        follows[1:-1] = self.indices[1:] == self.indices[:-1]
        follows[self.indptr] = False
        return np.flatnonzero(follows[:-1] | follows[1:])

    def weights_for(self, repeats: Repeats) -> Any:
        if self.weights is None or repeats not in self.combined:
            return self.weights
        weights = self.weights.copy()
        weights[self.parallel_places()] = self.combined[repeats]
        return weights


class Undirected:
    """The graph of some arcs, with their weights and without.

    If all arcs weighed the same, more of them might pair up. That graph is built on demand.
    ``falls`` says which edges of the upper triangle came from an arc to a lower node, and ``twins``
    lists those that stand for such an arc too.
    """

    def __init__(self, weighted: Adjacency, falls: Any = None, twins: Any = None) -> None:
        self.weighted, self._falls, self._twins = weighted, falls, twins

    @cached_property
    def weights_by_rule(self) -> dict[Repeats, Any]:
        """The weights under the rules that were asked for so far, or that a store has."""
        return {}

    def weights_for(self, repeats: Repeats) -> Any:
        if repeats not in self.weights_by_rule:
            self.weights_by_rule[repeats] = self.weighted.weights_for(repeats)
        return self.weights_by_rule[repeats]

    @cached_property
    def unweighted(self) -> Adjacency:
        if self._falls is None:
            return self.weighted
        indptr, indices = self.weighted[:2]
        rows = np.arange(len(indptr) - 1, dtype=np.int32).repeat(np.diff(indptr))
        low, high = rows[rows < indices], indices[rows < indices].astype(np.int32)
        sources = np.append(np.where(self._falls, high, low), high[self._twins])
        targets = np.append(np.where(self._falls, low, high), low[self._twins])
        return undirected(len(indptr) - 1, [sources, targets], None).weighted


class Arcs(NamedTuple):
    """CSR arrays with a row for each node. An arc's code is twice its other end, plus 1 if it
    leads from the higher node to the lower. Rows are sorted by code."""

    indptr: np.ndarray
    codes: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, shape: tuple[int, int], rows: np.ndarray, codes: np.ndarray, weights: Any) -> Arcs:
        data = np.ones(len(rows), np.int8) if weights is None else weights
        unsummed = scipy.sparse.coo_array((data, (rows, codes)), (shape[0], 2 * shape[1]))
        unsummed.has_canonical_format = True  # This keeps SciPy from adding up the repeats.
        matrix = unsummed.tocsr()
        matrix.has_sorted_indices = False
        matrix.sort_indices()
        return cls(matrix.indptr, matrix.indices, matrix.data)

    def edges(self, weighted: bool) -> tuple[Adjacency, np.ndarray]:
        """The rows with opposite arcs paired up, and the places of the arcs that this drops."""
        follows = np.zeros(len(self.codes) + 1, bool)  # Whether an arc has the pair of the last.
        follows[1:-1] = (self.codes[1:] ^ self.codes[:-1]) < 2
        follows[self.indptr] = False
        indptr, indices, weights = self.indptr, self.codes >> 1, self.weights if weighted else None
        if len(dropped := _paired(self.codes, weights, follows)):
            indptr = indptr - np.searchsorted(dropped, indptr).astype(indptr.dtype)
            indices = np.delete(indices, dropped)
            weights = None if weights is None else np.delete(weights, dropped)
        rows = Adjacency(indptr, indices, weights, bool(follows.sum() > len(dropped)))
        if weighted and rows.has_parallel_edges:
            rows = rows._replace(combined=self._combined(follows, dropped))
        return rows, dropped

    def _combined(self, follows: np.ndarray, dropped: np.ndarray) -> dict[Repeats, np.ndarray]:
        """Weigh the arcs that stay as parallel edges. This changes ``follows``."""
        is_alone = ~follows[dropped - 1] & ~follows[dropped + 1]
        follows[dropped[is_alone]] = False  # These pairs have one edge.
        places = np.flatnonzero(follows[:-1] | follows[1:])
        starts, own = np.flatnonzero(~follows[places]), self.weights[places]
        counts, falls = np.diff(starts, append=len(places)), self.codes[places] & 1 == 1
        is_kept = ~np.isin(places, dropped[~is_alone])
        found: dict[Repeats, np.ndarray] = {"mean": means_of_runs(own, starts).repeat(counts)}
        # An arc that pairs up stands for both directions, so it counts whichever is heavier.
        is_paired = ~is_kept
        if is_paired.any():
            is_paired |= _paired_runs(~falls, own, np.arange(len(starts)).repeat(counts), own.dtype)
        outweighed = are_outweighed(np.where(is_paired, 0, own), falls, starts) & ~is_paired
        if outweighed.any():
            found["sum"] = np.where(outweighed, -0.0, own)
        return {rule: weights[is_kept].astype(own.dtype) for rule, weights in found.items()}


def undirected(n: int, ends: list[np.ndarray], weights: np.ndarray | None) -> Undirected:
    """The graph of the arcs ``ends[0][i]`` to ``ends[1][i]``, less its loops.

    ``ends`` holds int32 arrays of our own. They are changed and let go, to save memory.
    """
    v, u = ends.pop(), ends.pop()
    if (u == v).any():
        real = u != v
        u, v, weights = u[real], v[real], None if weights is None else weights[real]
    falls, low = u > v, np.minimum(u, v)
    np.maximum(u, v, out=v)
    v <<= 1
    v += falls
    del u, falls
    arcs = Arcs.of((n, n), low, v, weights)
    del low, v
    upper, dropped = arcs.edges(weights is not None)
    directions: tuple[Any, Any] = None, None
    if upper.has_parallel_edges and weights is not None:
        directions = (
            np.delete((arcs.codes & 1).astype(bool), dropped),
            dropped - 1 - np.arange(len(dropped)),
        )
    del arcs
    return Undirected(_mirrored(upper), *directions)


def _paired(codes: np.ndarray, weights: np.ndarray | None, follows: np.ndarray) -> np.ndarray:
    """The places of the falling arcs that rising ones of equal weight stand for."""
    turns = np.flatnonzero(follows[1:-1] & (codes[1:] != codes[:-1])) + 1
    alone = ~follows[turns - 1] & ~follows[turns + 1]
    twos = turns[alone]
    if weights is not None:
        twos = twos[_are_equal(weights[twos - 1], weights[twos], weights.dtype)]
    if alone.all():
        return twos
    pair = np.cumsum(~follows[:-1], dtype=np.int64)
    crowded = np.zeros(pair[-1] + 1, bool)
    crowded[pair[turns[~alone]]] = True
    places = np.flatnonzero(crowded[pair])
    own = np.ones(len(places)) if weights is None else weights[places]
    paired = _paired_runs(codes[places] & 1 == 1, own, pair[places], own.dtype)
    return np.sort(np.append(twos, places[paired]))


def _paired_runs(
    falls: np.ndarray, weights: np.ndarray, pairs: np.ndarray, dtype: Any
) -> np.ndarray:
    """In each run of one pair's equal weights, mark as many falling arcs as it has rising ones."""
    order = np.lexsort((weights, pairs))
    falls, weights, pairs = falls[order], weights[order], pairs[order]
    follows = (pairs[1:] == pairs[:-1]) & _are_equal(weights[:-1], weights[1:], dtype)
    starts = np.flatnonzero(np.append(True, ~follows))
    lengths, before = np.diff(starts, append=len(falls)), falls.cumsum() - falls
    rising = lengths - np.add.reduceat(falls.astype(np.int64), starts)
    paired = np.empty(len(falls), bool)
    paired[order] = falls & (before < np.repeat(before[starts] + rising, lengths))
    return paired


def _mirrored(upper: Adjacency) -> Adjacency:
    """Put each row's part of the lower triangle before its part of the upper one."""
    n, size = len(upper.indptr) - 1, len(upper.indices)
    data = np.ones(size, np.int8) if upper.weights is None else upper.weights
    lower = scipy.sparse.csr_array((data, upper.indices, upper.indptr), (n, n)).tocsc()
    lengths = np.column_stack([np.diff(lower.indptr), np.diff(upper.indptr)]).ravel()
    is_upper = np.tile([False, True], n).repeat(lengths)
    indices, weights = np.empty(2 * size, upper.indices.dtype), np.empty(2 * size, data.dtype)
    halves = (~is_upper, lower.indices, lower.data), (is_upper, upper.indices, data)
    for is_own, own_indices, own_weights in halves:
        done = 0
        for start in range(0, 2 * size, _BLOCK):
            # To assign through the mask itself would cost a mispredicted branch for each row.
            places = is_own[start : start + _BLOCK].nonzero()[0] + start
            own = slice(done, done := done + len(places))
            indices[places], weights[places] = own_indices[own], own_weights[own]
    index = np.int32 if 2 * size < 2**31 else np.int64
    return Adjacency(
        lower.indptr.astype(index) + upper.indptr.astype(index),
        indices,
        None if upper.weights is None else weights,
        upper.has_parallel_edges,
        _mirrored_parallels(upper),
    )


def _mirrored_parallels(upper: Adjacency) -> dict[Repeats, np.ndarray]:
    """Put the ``combined`` weights in the order that their edges have in both triangles."""
    if not upper.combined:
        return {}
    places = upper.parallel_places()
    u, v = np.searchsorted(upper.indptr, places, "right") - 1, upper.indices[places]
    order = stable_order(np.append(v, u).astype(np.int64) * len(upper.indptr) + np.append(u, v))
    return {rule: weights[order % len(places)] for rule, weights in upper.combined.items()}
