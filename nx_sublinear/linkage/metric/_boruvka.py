"""Borůvka's algorithm on a k-d tree: in each round, every component takes its shortest way out.

The longest edge on a tree's path between two points is, in some round, the shortest way out of the
component of one of them. So the ways that tie with the shortest include every minimum tree.
"""

from __future__ import annotations

import math

import numpy as np

from ...core import EdgeList, connected_components
from ...support.jit import compiled
from ._kd_search import LISTED, Search, nearest_stranger
from ._kd_tree import START, STOP, Arranged, KdTree
from .spaces import Space

# One compiled call searches from places with this many coordinates, so that Ctrl-C acts soon.
_COORDINATES_PER_CALL = 2**13
# A call remembers its best finds for this many components.
_RECENT = 256
# Squares within this factor of each other may round to the same length.
_TIE = 1 + 2.0**-49
# A grid has two ties per point and axis. Far more arise only where rounding makes whole clusters
# equally far apart, and then they would not fit in memory.
_TIES_PER_POINT = 32


class TooManyTies(Exception):
    """The signal that the edges of all minimum trees are too many to list."""


def near_pairs(space: Space, arranged: Arranged, with_ties: bool) -> EdgeList:
    """Return a few edges that include a minimum tree, or ``with_ties`` every minimum tree."""
    rounds, found = _Rounds(space, arranged.tree), [arranged.repeats]
    while rounds.count > 1:
        _, u, v, squares = rounds.advance(with_ties)
        ends = arranged.points[u], arranged.points[v]
        found.append(EdgeList.between(space.n, *ends, space.length_of_square(squares)))
    return EdgeList(space.n, *map(np.concatenate, zip(*(edges[1:] for edges in found))))


class _Rounds:
    """The components, and what earlier rounds have learnt about each place."""

    def __init__(self, space: Space, tree: KdTree) -> None:
        self.space, self.tree, self.count = space, tree, len(tree.leaves)
        self.step = _COORDINATES_PER_CALL // space.dimension
        self.labels = np.arange(self.count, dtype=np.int32)
        #: The nearest stranger and its square, which is inf if it is not known.
        self.nearest, self.squares = self.labels.copy(), np.full(self.count, math.inf)
        #: No other stranger has a lower square than this.
        self.floors = np.zeros(self.count)

    def advance(self, with_ties: bool) -> EdgeList:
        """Run a round, and return its edges between places, with their squares."""
        labels, nearest, squares = self.labels, self.nearest, self.squares
        squares[labels.take(nearest) == labels] = math.inf
        least = np.full(self.count, math.inf)
        np.minimum.at(least, labels, squares)
        places = np.flatnonzero((squares == math.inf) & (self.floors < least.take(labels)))
        self._search(places, least, self.floors)
        np.minimum.at(least, labels[places], squares[places])
        bounds = np.nextafter(least * _TIE, math.inf)
        limits = bounds.take(labels)
        has_ties = (self.floors < limits) & with_ties
        u = np.flatnonzero((squares < limits) & ~has_ties)
        edges = EdgeList(len(labels), u, nearest[u], squares[u])
        if has_ties.any():
            edges = edges.joined(self._ties(np.flatnonzero(has_ties), bounds))
        self._merge(edges, least)
        if with_ties:  # An edge that both its ends have listed is needed only once.
            return edges.where((edges.u < edges.v) | (edges.w >= limits[edges.v]))
        return edges

    def _ties(self, places: np.ndarray, bounds: np.ndarray) -> EdgeList:
        n, calls = len(self.labels), -(-len(places) // self.step)
        room = min(_TIES_PER_POINT * n // calls, _TIES_PER_POINT * self.step + n)
        u, v, squares = self._search(places, bounds, self.floors.copy(), room).T
        return EdgeList(n, u.astype(np.int64), v.astype(np.int64), squares)

    def _merge(self, edges: EdgeList, least: np.ndarray) -> None:
        """Join the components along their shortest ways out.

        Those whose ways are equally short form a group. A group joins only one component that has a
        shorter way. If it joined two, neither would have listed a tie between them.
        """
        a, b = self.labels[edges.u], self.labels[edges.v]
        is_least, is_level = edges.w == least[a], edges.w == least[b]
        level, down = np.flatnonzero(is_least & is_level), np.flatnonzero(is_least & ~is_level)
        groups = connected_components(self.count, a[level], b[level])
        targets = np.arange(groups.max() + 1)
        targets[groups[a[down]]] = groups[b[down]]
        merged = connected_components(len(targets), np.arange(len(targets)), targets)[groups]
        self.labels, self.count = merged.take(self.labels), int(merged.max()) + 1

    def _search(
        self, places: np.ndarray, bounds: np.ndarray, floors: np.ndarray, room: int = 0
    ) -> np.ndarray:
        """Search within each component's bound. With ``room``, return all edges within it."""
        labels, starts, stops = self.labels, self.tree.nodes[:, START], self.tree.nodes[:, STOP]
        changes = np.zeros(len(labels), np.int32)
        np.cumsum(labels[1:] != labels[:-1], out=changes[1:])
        node_labels = np.where(changes[starts] == changes[stops - 1], labels[starts], -1)
        kernel, batches = compiled(_search_from), {}

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            search = Search.of(labels, node_labels, counters, room)
            recent, known = np.full((_RECENT, 2), -1.0), (self.nearest, self.squares, floors)
            kernel(self.tree, search, places[start:stop], bounds, recent, *known)
            batches[start] = search.listed[: search.tallies[LISTED]].copy()

        self.space.in_chunks(work, range(len(places)), self.step)
        if any(0 < room == len(batch) for batch in batches.values()):
            raise TooManyTies
        return np.concatenate([np.zeros((0, 3)), *(batches[start] for start in sorted(batches))])


def _search_from(
    tree: KdTree,
    search: Search,
    places: np.ndarray,
    bounds: np.ndarray,
    recent: np.ndarray,
    nearest: np.ndarray,
    squares: np.ndarray,
    floors: np.ndarray,
) -> None:
    """Search from each place whose floor is below its component's bound.

    A find tightens that bound only in ``recent``, for this call, so that threads change no count.
    """
    for i in range(len(places)):
        v = places[i]
        own = np.int64(search.labels[v])
        slot = own % _RECENT
        bound = recent[slot, 1] if recent[slot, 0] == own else bounds[own]
        if floors[v] < bound:
            u, square, floors[v] = nearest_stranger(tree, search, v, own, bound, len(floors), 0.0)
            if u >= 0:
                nearest[v], squares[v] = u, square
                recent[slot, 0], recent[slot, 1] = own, square
