"""What the samplers of this package share: the graph, its exact forest, and raw searches."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..core import EdgeList, Forest, Statistic, forest_by_networkx, forest_keys
from ..inputs.access import MOST_NODES_READ_WHOLE, Hints, OutOfQueries, Reader
from ..sampling import Options, Sampler
from ._band import Band
from ._lookahead import PrimLookahead
from ._search import FIXED_ORDER, Rules, Searches, search_batch
from ._timing import exact_time, sampling_time

_LONGEST_SEARCH = 2**20
_LARGE_BATCH = 2**12
# A search may take one step for every this many queries left, so that no single one uses up a small
# budget.
_QUERIES_PER_STEP = 40


class ForestSampler(Sampler):
    """Estimates a statistic of the minimum forest by key, which is ``sign * weight``."""

    #: Rows that one sample reads on a typical graph.
    rows_per_sample = 4.0

    def __init__(
        self,
        reader: Reader,
        options: Options,
        sign: float,
        statistic: Statistic,
        with_band: bool = False,
    ) -> None:
        super().__init__(reader, options)
        self.reader = reader
        self.sign = sign
        self.statistic = statistic
        #: Whether the band around the whole profile must be narrow, not only that of its sum.
        self.with_band = with_band
        self.population = 0 if reader.entry_count == 0 else reader.n
        #: The current estimate of the forest, and its confidence band unless it is exact.
        self.forest = Forest.of(np.zeros(0))
        self.band: Band | None = None
        self.searches = Searches.pending(np.zeros(0, np.int64), np.zeros(0, np.int64))
        self._sampled_queries = 0

    @property
    def threshold(self) -> float:
        """Edges with a larger key are ignored."""
        return math.inf

    def assumed_range(self) -> tuple[float, float] | None:
        return self.reader.assumed_range(self.sign * self.searches.heaviest)

    def edges_within_threshold(self) -> EdgeList:
        edges = self.reader.edges(self.sign)
        return edges.where(edges.w <= self.threshold) if self.threshold < math.inf else edges

    def exact(self) -> float:
        edges = self.edges_within_threshold()
        if self.options.use_networkx:
            return self._settle(forest_by_networkx(edges).w)
        keys = forest_keys(edges)
        del edges  # Free the memory, which the statistic needs.
        return self._settle(keys)

    def census(self) -> tuple[float, str]:
        """Search from every node, which gives the exact forest."""
        if self.method != "sample":  # The papers' methods run no such searches.
            return super().census()
        n = self.reader.n if self.population else 0
        if n and not self.reader.source.rows_mirror:
            # Searches can miss an asymmetry, so check the whole graph before calling the value
            # exact.
            self.reader.edges()
        everyone = Searches.pending(np.arange(n), np.full(n, FIXED_ORDER))
        self._run(everyone, n + 1, salt=int(self.options.rng.integers(2**62)))
        return self._settle(np.sort(everyone.keys[everyone.keys < math.inf])), self.method

    def _settle(self, keys: np.ndarray) -> float:
        self.forest, self.band = Forest.of_sorted(keys), None
        return self.true_value()

    def true_value(self) -> float:
        """The answer, once ``forest`` is exact."""
        return self.sign * self.statistic.exact(self.forest.keys) + 0.0

    def exact_queries(self) -> float:
        return self.reader.whole_queries()

    def exact_is_cheaper(self, size: float) -> bool:
        reader = self.reader
        if self.samples and reader.bulk is not None and reader.n <= MOST_NODES_READ_WHOLE:
            return self.time_to_sample(size) > exact_time(reader)
        queries = size * reader.spent / self.samples if self.samples else 0
        return reader.whole_is_cheaper(size * self.rows_per_sample, queries)

    def queries_to_sample(self, size: float) -> float:
        return size * (self._sampled_queries or self.reader.spent) / self.samples

    def time_to_sample(self, size: float) -> float:
        """The predicted time to grow the sample to ``size``."""
        more = max(size - self.samples, 0)
        return more and sampling_time(more, self.queries_to_sample(more))

    def draw(self, tails: np.ndarray, max_steps: float, spread: bool = False) -> None:
        """Add a search from a random node for each of ``tails``. Its record time is 1 / tail."""
        reader = self.reader
        max_steps = int(
            max(2, min(max_steps, _LONGEST_SEARCH, reader.remaining / _QUERIES_PER_STEP))
        )
        record_times = np.minimum(1 / tails, 2.0**62).astype(np.int64)
        batch = Searches.pending(self._starts(len(tails), spread), record_times)
        before = reader.spent
        try:
            self._run(batch, max_steps)
        except OutOfQueries:
            batch = batch.first(int(np.append(batch.rows, 0).argmin()))
            reader.check_attribute()
            raise
        finally:
            self.searches = self.searches.joined(batch)
            self.samples = len(self.searches.keys)
            self._sampled_queries += reader.spent - before

    def _starts(self, count: int, spread: bool) -> np.ndarray:
        """Draw uniformly random positions.

        With ``spread``, a large batch takes one from each of ``count`` equal ranges. That is as
        accurate, and reads memory in order. But a prefix of such a batch is not a fair sample.
        """
        n, rng = self.reader.n, self.options.rng
        if spread and count >= _LARGE_BATCH and n < 2**40 and self.meter.limit == math.inf:
            places = (np.arange(count) + rng.random(count)) * (n / count)
            return np.minimum(places.astype(int), n - 1)
        return rng.integers(n, size=count)

    def _run(self, batch: Searches, max_steps: int, salt: int = 0, follow: bool = False) -> None:
        rules = Rules(max_steps, self.sign, self.threshold, salt)
        if size := len(batch.keys):
            hints = Hints(lookahead=partial(PrimLookahead, self.sign))
            if self.meter.limit == math.inf:
                self.reader.will_read(batch.positions)
            self.reader.run(search_batch, size, batch, rules, follow, hints=hints)
