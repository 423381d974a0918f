"""Graphs whose rows come many at a time, as from a database.

The searches of a sample are independent, so they advance in step. Each runs until it lacks a row,
and one call fetches the rows that all of them wait for, and some that they are likely to want next.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from ..checks import as_float
from ..sources import (
    BatchSource,
    RawRow,
    Weight,
    WeightRule,
)
from ._coroutine import Lane
from ._reader import Reader, Row

# Most searches are short, and starting one again is cheaper than holding its place in a lane.
_RESTARTS = 7
_MOST_LANES, _SEARCHES_UNDER_A_CAP = 256, 32
# A waiting search also asks for a row of its frontier for every so many that it has read, and all
# of them together for at least this many.
_ROWS_PER_GUESS, _FEWEST_GUESSES = 4, 48
# Beyond the worst edge that the search took, a guess runs ahead by at most this factor of the rows
# that the search has read.
_LEAD = 4
_MOST_NODES_PER_FETCH = 2**14


class _Lacking(Exception):
    """A search needs the row of this node."""


class _Searcher:
    """A lane, and a guess at the rows that its search will want next."""

    def __init__(self, lane: Lane, loaded: dict[int, RawRow], sign: float) -> None:
        self.lane, self._loaded, self._sign, self.lacks = lane, loaded, sign, 0
        self.start()

    def start(self) -> None:
        self._reads, self._level = 0, -math.inf
        self._met: set[int] = set()
        #: A heap of (key, turn, node). Keys within the level are alike, so those go breadth first.
        self._frontier: list[tuple[float, int, int]] = []
        self._turns = count()

    def note(self, v: int, parent: int, weight: float) -> None:
        """The search has read the row of ``v``, which it reached by an edge of this weight."""
        if v == parent:
            self.start()
            self._frontier.append((-math.inf, -1, v))
        else:
            self._level = max(self._level, self._sign * weight)
        self._reads += 1

    def wishes(self, least_guesses: int) -> set[int]:
        """A copy of the search runs ahead over the rows at hand, and notes those that it lacks."""
        guesses = max(self._reads // _ROWS_PER_GUESS, least_guesses)
        lacking: list[tuple[float, int, int]] = []
        while self._frontier and len(lacking) < guesses:
            key, _, v = self._frontier[0]
            if key > self._level and len(self._met) > _LEAD * self._reads + guesses:
                break
            entry = heappop(self._frontier)
            if v not in self._loaded:
                lacking.append(entry)
            elif v not in self._met:
                self._met.add(v)
                for u, weight in zip(*self._loaded[v]):
                    if u not in self._met:
                        key = max(self._sign * as_float(weight), self._level)
                        heappush(self._frontier, (key, next(self._turns), u))
        for entry in lacking:
            heappush(self._frontier, entry)
        return {self.lacks, *(v for *_, v in lacking)}


class BatchReader(Reader):
    """It counts each entry once, when it is fetched."""

    source: BatchSource

    def __init__(self, source: BatchSource, weight: Weight, rule: WeightRule, limit: float) -> None:
        super().__init__(source, weight, rule, limit)
        #: The one that is running, if any.
        self._searcher: _Searcher | None = None
        self._restarts = False

    def run(
        self,
        kernel: Callable[..., Any],
        size: int,
        *args: Any,
        whole_rows: bool = True,
        seconds: float = math.inf,
    ) -> None:
        # When the queries run out, the searches after the first unfinished one are lost.
        block = _SEARCHES_UNDER_A_CAP if self._capped else max(size, 1)
        for start in range(0, size, block):
            turns = list(range(start, min(start + block, size)))
            for _ in range(_RESTARTS):
                turns = self._unfinished(kernel, turns, args)
            self._in_step(kernel, turns[::-1], args)

    def _unfinished(
        self, kernel: Callable[..., Any], turns: list[int], args: tuple[Any, ...]
    ) -> list[int]:
        """Run each search from its start until it lacks a row, and then fetch those rows."""
        lacks, self._restarts = {}, True
        try:
            for i in turns:
                try:
                    kernel(self, i, i + 1, *args)
                except _Lacking as lacking:
                    lacks[i] = lacking.args[0]
        finally:
            self._restarts = False
        self._load(set(lacks.values()))
        return list(lacks)

    def _in_step(self, kernel: Callable[..., Any], turns: list[int], args: tuple[Any, ...]) -> None:
        searchers: list[_Searcher] = []

        def work() -> None:
            while turns:
                i = turns.pop()
                kernel(self, i, i + 1, *args)

        try:
            while searchers or turns:
                searchers = [searcher for searcher in list(searchers) if self._advance(searcher)]
                while turns and len(searchers) < _MOST_LANES:
                    searchers.append(_Searcher(Lane(work), self.source.loaded, self.search_sign))
                    if not self._advance(searchers[-1]):
                        searchers.pop()
                least = _FEWEST_GUESSES // max(len(searchers), 1)
                self._load({v for x in searchers for v in x.wishes(least)})
        finally:
            self._searcher = None
            for searcher in searchers:
                searcher.lane.close()

    def _advance(self, searcher: _Searcher) -> bool:
        """Whether it waits for another row."""
        self._searcher = searcher
        searcher.lane.resume()
        return not searcher.lane.is_done

    def will_read(self, nodes: np.ndarray) -> None:
        self._load(set(nodes.tolist()) - self.source.loaded.keys())

    def row(self, v: Any, parent: Any, weight: float) -> Row:
        found = super().row(v, parent, weight)
        if self._searcher is not None:
            self._searcher.note(v, parent, weight)
        return found

    def raw_row(self, v: Any) -> RawRow:
        if v not in self.source.loaded and self._restarts:
            raise _Lacking(v)
        if v not in self.source.loaded and self._searcher is not None:
            self._searcher.lacks = v
            self._searcher.lane.wait()
        elif v not in self.source.loaded:
            self._load([v])
        return self.source.row(v)

    def _rows_in_order(self) -> Iterator[Row]:
        for start in range(0, self.n, _MOST_NODES_PER_FETCH):
            block = self.nodes[start : start + _MOST_NODES_PER_FETCH]
            new = [v for v in block if v not in self.source.loaded]
            self._load(new)
            yield from map(self.read_row, block)
            for v in new:
                del self.source.loaded[v]

    def _load(self, wanted: Iterable[int]) -> None:
        nodes = np.array(sorted(wanted), np.int64)
        while len(nodes):
            size = _MOST_NODES_PER_FETCH
            if self._capped:  # No row is taken to be longer than the longest so far.
                self.afford(self._longest)
                size = int(min(size, self.remaining // self._longest, 2 * self._rows + 1))
            batch, nodes = nodes[:size], nodes[size:]
            entries = self.source.load(batch)
            self.neighbors += entries
            self._rows, self._row_entries = self._rows + len(batch), self._row_entries + entries
            if self._capped:
                lengths = (len(self.source.loaded[v][0]) for v in batch.tolist())
                self._longest = max(self._longest, *lengths)
