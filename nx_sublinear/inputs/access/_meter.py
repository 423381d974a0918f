"""Counting the reads of one call, and holding them to ``max_queries``."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...core import Queries
from ...support.jit import array_at, inlined
from ...support.process import thread_map

#: Compiled code counts in an array with these fields.
DEGREES, NEIGHBORS, DISTANCES, ALLOWANCE, COUNTERS = range(5)
# The counters are padded, so that those of two threads never share a cache line.
_PADDED = COUNTERS + 16


class OutOfQueries(Exception):
    """The next read would pass ``max_queries``."""


class Meter:
    """The reads of one call. Each call has its own, so threads share no counter."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit
        self.degrees = self.neighbors = self.pairs = self.distances = self.labels = self.scanned = 0

    @property
    def spent(self) -> int:
        return self.degrees + self.neighbors + self.pairs + self.distances + self.labels

    @property
    def remaining(self) -> float:
        return self.limit - self.spent

    @property
    def queries(self) -> Queries:
        reads = self.degrees, self.neighbors, self.pairs, self.distances, self.labels
        return Queries(*reads, self.scanned)

    def afford(self, count: float) -> None:
        """Raise unless ``count`` more reads fit."""
        if count > self.remaining:
            raise OutOfQueries

    def read_entries(self, count: int) -> None:
        """Count adjacency entries that are about to be read."""
        self.afford(count)
        self.neighbors += count

    def in_chunks(
        self,
        work: Callable[[int, int, np.ndarray], None],
        items: range,
        step: int,
        threads: bool = True,
        per_thread: int = 1,
    ) -> None:
        """Cover the items with calls ``work(start, stop, counters)``, and count them."""
        chunks = [(start, np.zeros(_PADDED, np.int64)) for start in items[::step]]

        def run(chunk: tuple[int, np.ndarray]) -> None:
            start, counters = chunk
            counters[ALLOWANCE] = min(self.remaining, 2**62)
            work(start, min(start + step, items.stop), counters)

        # With max_queries, the chunks run in order, so that the limit is always reached at the same
        # sample.
        together = threads and self.limit == math.inf
        for batch in [chunks] if together else [[chunk] for chunk in chunks]:
            try:
                thread_map(run, batch, per_thread)
            finally:
                for _, counters in batch:
                    self.degrees += int(counters[DEGREES])
                    self.neighbors += int(counters[NEIGHBORS])
                    self.distances += int(counters[DISTANCES])


@inlined
def charge(address: int, kind: int, count: int) -> None:
    """Count reads from compiled code, in the counters at ``address``."""
    counts = array_at(address, COUNTERS, np.int64)
    if count > counts[ALLOWANCE]:
        raise OutOfQueries
    counts[ALLOWANCE] -= count
    counts[kind] += count


def too_few_queries(max_queries: float) -> ValueError:
    return ValueError(
        f"max_queries={max_queries} is too few: this call has to read its whole input, as exact "
        "methods do. So does any call on a table (pass as_oracle(table), which copies it once), "
        "on a SciPy format other than CSR and CSC (use .tocsr()), or on repeated entries (use "
        ".sum_duplicates())"
    )
