"""Graphs whose rows come many at a time, as from a database.

The searches of a sample are independent, so they advance in step. Each runs until it lacks a row,
and one call fetches the rows that all of them wait for, and some that they are likely to want next.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from ...support.checks import listed
from ...support.process import ThreadCoroutine
from ..sources import BatchSource, RawRow, Weight, WeightRule
from ._reader import NO_HINTS, Hints, Lookahead, Reader, Row

# A search that lacks a row is restarted this many times before it gets a thread to wait on. Most
# searches are short, so a restart is cheaper.
_RESTARTS = 7
_MOST_THREADS, _SEARCHES_UNDER_A_CAP = 256, 32
# The waiting searches together may ask for about this many rows that they do not need yet.
_FEWEST_GUESSES = 48
_MOST_NODES_PER_FETCH = 2**14


class _Lacking(Exception):
    """Raised when a search needs the row of a node that has not been fetched yet."""


class _Search(ThreadCoroutine):
    """A thread that runs searches one after another. It waits for the row of node ``lacks``."""

    lookahead: Lookahead | None = None
    lacks = 0


class BatchReader(Reader):
    """The reader of a ``BatchSource``. It counts each entry once, when it is fetched."""

    source: BatchSource

    def __init__(self, source: BatchSource, weight: Weight, rule: WeightRule, limit: float) -> None:
        super().__init__(source, weight, rule, limit)
        #: The search that is running, if any.
        self._search: _Search | None = None
        self._restarts = False

    def run(
        self, kernel: Callable[..., Any], size: int, *args: Any, hints: Hints = NO_HINTS
    ) -> None:
        # When the queries run out, the searches after the first unfinished one are lost.
        block = _SEARCHES_UNDER_A_CAP if self._capped else max(size, 1)
        for start in range(0, size, block):
            turns = list(range(start, min(start + block, size)))
            for _ in range(_RESTARTS):
                turns = self._unfinished(kernel, turns, args)
            self._in_step(kernel, turns[::-1], args, hints)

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

    def _in_step(
        self, kernel: Callable[..., Any], turns: list[int], args: tuple[Any, ...], hints: Hints
    ) -> None:
        searches: list[_Search] = []

        def work() -> None:
            while turns:
                i = turns.pop()
                kernel(self, i, i + 1, *args)

        try:
            while searches or turns:
                searches = [search for search in list(searches) if self._advance(search)]
                while turns and len(searches) < _MOST_THREADS:
                    searches.append(search := _Search(work))
                    search.lookahead = hints.lookahead() if hints.lookahead else None
                    if not self._advance(search):
                        searches.pop()
                wanted = {search.lacks for search in searches}
                for lookahead in filter(None, (search.lookahead for search in searches)):
                    wanted.update(
                        lookahead.guess(self.source.loaded, _FEWEST_GUESSES // len(searches))
                    )
                self._load(wanted)
        finally:
            self._search = None
            for search in searches:
                search.close()

    def _advance(self, search: _Search) -> bool:
        """Resume the search, and return whether it now waits for another row."""
        self._search = search
        search.resume()
        return not search.is_done

    def will_read(self, nodes: Iterable[Any]) -> None:
        self._load(set(listed(nodes)) - self.source.loaded.keys())

    def row(self, v: Any, parent: Any, weight: float) -> Row:
        found = super().row(v, parent, weight)
        if self._search and self._search.lookahead:
            self._search.lookahead.note(v, parent, weight)
        return found

    def raw_row(self, v: Any) -> RawRow:
        if v not in self.source.loaded and self._restarts:
            raise _Lacking(v)
        if v not in self.source.loaded and self._search is not None:
            self._search.lacks = v
            self._search.wait()
        elif v not in self.source.loaded:
            self._load([v])
        return self.source.row(v)

    def _rows_of(self, nodes: Sequence[Any]) -> Iterator[Row]:
        for start in range(0, len(nodes), _MOST_NODES_PER_FETCH):
            block = nodes[start : start + _MOST_NODES_PER_FETCH]
            new = [v for v in block if v not in self.source.loaded]
            self._load(new)
            yield from map(self.read_row, block)
            for v in new:
                del self.source.loaded[v]

    def _load(self, wanted: Iterable[Any]) -> None:
        nodes = self.index.in_order(wanted)
        while nodes:
            size = min(_MOST_NODES_PER_FETCH, self.source.batch_size)
            if self._capped:  # Assume that no row is longer than the longest so far.
                self.afford(self._longest)
                size = int(min(size, self.remaining // self._longest, 2 * self._rows + 1))
            batch, nodes = nodes[:size], nodes[size:]
            entries = self.source.load(batch)
            self.neighbors += entries
            self._rows, self._row_entries = self._rows + len(batch), self._row_entries + entries
            if self._capped:
                lengths = (len(self.source.loaded[v][0]) for v in batch)
                self._longest = max(self._longest, *lengths)
