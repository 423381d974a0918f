"""Batches of single reads: degrees, entries and random edges. Nodes are given by number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..sources import asymmetry_error, weights_agree
from ._accessors import degree, entry, node_of, number, row
from ._reader import Hints, Reader

_MIRROR_CHECKS = 6
_LONGEST_MIRROR_ROW = 2**14
# The weighted degree of a row with more entries than this is estimated from this many of them.
_STRENGTH_PROBES = 32
# The search for repeated entries reads one row for every 50 nodes, but from 4 to 32 rows, and no
# more entries than the last number.
_NODES_PER_REPEAT_CHECK, _REPEAT_CHECKS, _MOST_REPEAT_READS = 50, (4, 32), 2**17


class Probe:
    """Random reads of a graph. ``distinct`` is as in ``Reader.may_hide_repeats``."""

    def __init__(self, reader: Reader, rng: np.random.Generator, distinct: bool = False) -> None:
        self.reader, self.rng = reader, rng
        self._may_repeat = reader.may_hide_repeats(distinct)
        self._unchecked = not reader.source.rows_mirror
        #: The largest weight that was met.
        self.heaviest = 0.0

    @property
    def has_entries(self) -> bool:
        """Whether single entries can be read, with no repeats in their row to add to them."""
        self.check_repeats()
        return self.reader.single_entries

    def check_repeats(self) -> None:
        """Look for repeated entries, once in a call. If there are any, only whole rows are read."""
        if self.reader.single_entries and self._may_repeat:
            self._may_repeat = False
            self.reader.single_entries = not self._finds_repeats()

    def _finds_repeats(self) -> bool:
        """Whether a few random rows hold repeats. Its own generator changes no sample."""
        reader, rng = self.reader, np.random.default_rng(0)
        if not reader.n or reader.entry_count == 0:
            return False
        count = int(np.clip(reader.n // _NODES_PER_REPEAT_CHECK, *_REPEAT_CHECKS))
        nodes = rng.integers(reader.n, size=count)
        if reader.locates_entries and reader.limit == math.inf:
            # Draw the rows in proportion to their lengths, since long rows matter more.
            nodes = reader.locate(rng.integers(int(reader.entries()), size=count))[0]
        room = min(_MOST_REPEAT_READS, reader.remaining / 16)
        for v in dict.fromkeys(nodes.tolist()):
            if room >= 1 and (length := reader.degree(v)) <= room:
                room -= length
                others = [u for u in reader.stored_ids(v) if u != v]
                if len(set(others)) < len(others):
                    return True
        return False

    def random_nodes(self, size: int) -> np.ndarray:
        return self.reader.index.numbers_at(self.rng.integers(self.reader.n, size=size))

    def degrees(self, nodes: np.ndarray) -> np.ndarray:
        found = np.zeros(len(nodes), np.int64)
        self.reader.will_read(nodes)
        self.reader.run(
            _degree_batch, len(nodes), _plain(nodes), found, hints=Hints(reads_rows=False)
        )
        return found

    def entries(self, nodes: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the neighbour and weight at each place. A non-edge gives a loop of weight 0."""
        ends, weights = np.zeros(len(nodes), np.int64), np.zeros(len(nodes))
        self.reader.will_read(nodes)
        arguments = _plain(nodes), _plain(places), ends, weights
        self.reader.run(
            _entry_batch,
            len(nodes),
            *arguments,
            hints=Hints(reads_rows=not self.reader.single_entries),
        )
        self.check_mirrors(nodes, ends, weights)
        self.heaviest = weights.max(initial=self.heaviest)
        return ends, weights

    def spread(self, lengths: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pick ``counts[i]`` places below ``lengths[i]``, one from each equal stretch.

        Return the index ``i`` and the place of every pick. With as many picks as places, each
        place is picked once.
        """
        owner = np.repeat(np.arange(len(counts)), counts)
        stretch = np.arange(len(owner)) - np.repeat(counts.cumsum() - counts, counts)
        offset = self.rng.integers(lengths[owner]) if len(owner) else owner
        return owner, (stretch * lengths[owner] + offset) // counts[owner]

    def strengths(self, nodes: np.ndarray) -> np.ndarray:
        """Return the weighted degrees: exact for short rows, and estimated for long ones."""
        distinct, index = np.unique(nodes, return_inverse=True)
        found = np.zeros(len(distinct))
        probes = _STRENGTH_PROBES if self.has_entries and not self.reader.is_dense else 2**62
        salt = int(self.rng.integers(2**31))
        self.reader.will_read(distinct)
        self.reader.run(_strength_batch, len(distinct), _plain(distinct), probes, salt, found)
        return found[index]

    def random_edges(self, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draw edges (v, u), each with a *mass*: its weight over the probability of drawing it.

        For any symmetric f, the mean of mass * f(v, u) then estimates the sum of weight * f(v, u)
        over all edges.
        """
        reader = self.reader
        total = reader.entry_count or 0
        self.check_repeats()
        if total and reader.locates_entries:
            v, places = reader.locate(self.rng.integers(total, size=size))
            u, weights = self.entries(v, places)
            return v, u, weights * (total / 2)
        v = self.random_nodes(size)
        own = self.degrees(v)
        u, some = v.copy(), np.flatnonzero(own)
        mass = np.zeros(size)
        u[some], weights = self.entries(v[some], self.rng.integers(own[some]))
        mass[some] = weights * reader.n * shared_rate(own[some], self.degrees(u[some]))
        return v, u, mass

    def check_mirrors(self, nodes: np.ndarray, ends: np.ndarray, weights: np.ndarray) -> None:
        """Once a call, look for a few sampled edges in the rows of their other ends."""
        reader = self.reader
        for i in np.flatnonzero(nodes != ends)[:_MIRROR_CHECKS] if self._unchecked else ():
            self._unchecked = False
            v, u = reader.index.node(int(nodes[i])), reader.index.node(int(ends[i]))
            room = min(_LONGEST_MIRROR_ROW, reader.remaining / (8 * _MIRROR_CHECKS))
            if room < 1 or reader.degree(u) > room:
                continue
            back = self._weight_between(u, v)
            # The entry may be one of several that add up.
            if not weights_agree(back, weights[i]) and (back == 0 or reader.degree(v) <= room):
                forth = self._weight_between(v, u) if back else weights[i]
                if not weights_agree(back, forth):
                    raise asymmetry_error(v, u, forth, reader.asymmetry_advice)

    def _weight_between(self, v: Any, u: Any) -> float:
        return float(sum(w for x, w in zip(*self.reader.row(v, v, 0.0)) if x == u))


def shared_rate(own: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the degree ``own`` times this end's share of an edge, other / (own + other)."""
    return own * (other / np.maximum(own + other, 1e-300))


def _plain(values: np.ndarray) -> np.ndarray:
    return np.require(values, np.int64, ["C", "W"])


def _degree_batch(g: Any, first: int, last: int, nodes: np.ndarray, found: np.ndarray) -> None:
    for i in range(first, last):
        found[i] = degree(g, node_of(g, int(nodes[i])))


def _entry_batch(
    g: Any,
    first: int,
    last: int,
    nodes: np.ndarray,
    places: np.ndarray,
    ends: np.ndarray,
    weights: np.ndarray,
) -> None:
    for i in range(first, last):
        u, weights[i] = entry(g, node_of(g, int(nodes[i])), int(places[i]))
        ends[i] = number(g, u)


def _strength_batch(
    g: Any, first: int, last: int, nodes: np.ndarray, probes: int, salt: int, found: np.ndarray
) -> None:
    for i in range(first, last):
        v, total = node_of(g, int(nodes[i])), 0.0
        size = degree(g, v)
        if size <= probes:
            for weight in row(g, v, v, 0.0)[1]:
                total += weight
        else:
            for j in range(probes):
                total += entry(g, v, (j * size + salt % size) // probes)[1] * size / probes
        found[i] = total
