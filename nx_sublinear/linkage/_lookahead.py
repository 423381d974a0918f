"""Guessing the rows that a search will want, to save round trips to a database."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from heapq import heappop, heappush

from ..inputs.sources import RawRow
from ..support.checks import as_float

# A waiting search asks for one extra row for every this many rows that it has read.
_ROWS_PER_GUESS = 4
# Beyond the worst edge that the search has taken, the look-ahead visits at most this many times the
# rows that the search has read.
_LEAD = 4


class PrimLookahead:
    """A copy of Prim's search, which runs ahead over the rows at hand and notes those it lacks."""

    def __init__(self, sign: float) -> None:
        self._sign = sign
        self._start()

    def _start(self) -> None:
        self._reads, self._level = 0, -math.inf
        self._met: set[int] = set()
        #: A heap of (key, turn, node). Keys up to the worst edge taken count as equal, so those
        #: nodes come breadth first.
        self._frontier: list[tuple[float, int, int]] = []
        self._turns = itertools.count()

    def note(self, v: int, parent: int, weight: float) -> None:
        if v == parent:
            self._start()
            self._frontier.append((-math.inf, -1, v))
        else:
            self._level = max(self._level, self._sign * weight)
        self._reads += 1

    def guess(self, loaded: Mapping[int, RawRow], least: int) -> list[int]:
        guesses = max(self._reads // _ROWS_PER_GUESS, least)
        lacking: list[tuple[float, int, int]] = []
        while self._frontier and len(lacking) < guesses:
            key, _, v = self._frontier[0]
            if key > self._level and len(self._met) > _LEAD * self._reads + guesses:
                break
            entry = heappop(self._frontier)
            if v not in loaded:
                lacking.append(entry)
            elif v not in self._met:
                self._met.add(v)
                for u, weight in zip(*loaded[v]):
                    if u not in self._met:
                        key = max(self._sign * as_float(weight), self._level)
                        heappush(self._frontier, (key, next(self._turns), u))
        for entry in lacking:
            heappush(self._frontier, entry)
        return [v for *_, v in lacking]
