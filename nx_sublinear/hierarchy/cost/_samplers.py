"""What the samplers of this package share, and the cost of a given tree from random edges."""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from ...core import Contracted, Tree, WeightCounts
from ...inputs.access import Probe, RandomRows, Reader, read_whole_graph
from ...sampling import (
    EXCESS_SHARE,
    FEWEST_SAMPLES,
    Bounds,
    Options,
    Sampler,
    sum_bounds,
    unseen_tail,
)


class GraphSampler(Sampler):
    """The base of the samplers that draw from a graph.

    Under ``max_queries`` it draws in small steps, so that little is lost when the queries run out.
    """

    #: Queries of one sample on a typical graph.
    typical_queries = 20.0
    #: Whether the estimate is the weight between the clusters of ``contracted``, not a cost.
    of_cut = False
    contracted: Contracted

    def __init__(self, reader: Reader, options: Options) -> None:
        super().__init__(reader, options)
        self.reader = reader
        self.probe = Probe(reader, options.rng)
        self.population = 0 if reader.entry_count == 0 else reader.entry_count or reader.n
        self._before = reader.spent

    @property
    def weight_counts(self) -> WeightCounts | None:
        return self.reader.weight_counts if self.options.method == "auto" else None

    def assumed_range(self) -> tuple[float, float] | None:
        met = np.array([self.probe.heaviest])
        return None if self.weight_counts else self.reader.assumed_range(met)

    def extend(self, size: int) -> None:
        while self.samples < size:
            step = size - self.samples
            if self.meter.limit < math.inf:
                step = min(step, 4 + self.samples // 4)
            self._draw(step)
            self.samples += step
        if self.reader.entry_count is None:
            self.population = self.reader.entries()

    @abstractmethod
    def _draw(self, size: int) -> None:
        """Add ``size`` samples, or none."""

    def allowed_error(self, bounds: Bounds) -> float:
        # A cut may be zero. So if it is below a tenth of all weight, the error is relative to that
        # tenth.
        floor = (bounds.value + self.contracted.inside.sum()) / 10 if self.of_cut else 0
        return super().allowed_error(bounds._replace(value=max(bounds.value, floor)))

    def edge_bounds(self, masses: np.ndarray, terms: np.ndarray, span: float) -> Bounds:
        """``sum_bounds`` for terms that are random edges' masses times at most ``span``."""
        confidence, size = self.options.confidence, len(terms)
        unseen = typical_mass(masses) * span
        bounds = sum_bounds(terms, unseen, confidence)
        if (counts := self.weight_counts) is not None:
            allowed = EXCESS_SHARE * self.allowed_error(bounds)
            limit, excess = counts.limit(1, 0, lambda count: count * span, allowed)
            unseen = max(unseen, limit * self.reader.entries() / 2 * span)
            bounds = sum_bounds(terms, unseen, confidence)
            return bounds._replace(high=bounds.high + excess)
        masses = masses * (terms > 0)
        if tail := unseen_tail(masses, confidence, self.reader.entries() / 2 / max(size, 1)):
            heaviest = np.argpartition(masses, -math.isqrt(size))[-math.isqrt(size) :]
            bounds = bounds.with_tail(tail / size * terms[heaviest].sum() / masses[heaviest].sum())
        return bounds

    def must_be_exact(self) -> bool:
        return self.options.reads_all

    def exact_queries(self) -> float:
        return self.reader.whole_queries()

    def exact_is_cheaper(self, size: float) -> bool:
        spent = self.reader.spent - self._before
        if self.samples:
            return self.reader.whole_is_cheaper(0, size * spent / self.samples)
        if self.reader.entry_count is None:
            return self.reader.whole_is_cheaper(size, 0)
        return self.reader.whole_is_cheaper(0, size * self.typical_queries)


def typical_mass(masses: np.ndarray) -> float:
    """Return the mass of the edge that a random unit of weight lies on.

    An edge that the sample missed may be as heavy.
    """
    return float((masses * (masses / masses.sum())).sum()) if masses.any() else 0.0


class TreeSampler(GraphSampler):
    """The sampler of a given tree's cost, from random edges."""

    def __init__(self, reader: Reader, options: Options, tree: Tree) -> None:
        super().__init__(reader, options)
        self.tree = tree
        self._terms, self._masses = np.zeros(0), np.zeros(0)
        # A good tree has much of its cost in a few edges across its root, which may not turn up.
        self._span = tree.sizes.max(initial=0.0)

    def exact(self) -> float:
        return self.tree.cost(read_whole_graph(self.reader))

    def _draw(self, size: int) -> None:
        v, u, mass = self.probe.random_edges(size)
        real, terms = np.flatnonzero(mass), np.zeros(size)
        index = self.reader.index
        meetings = self.tree.meetings(*(index.positions(index.nodes_of(x[real])) for x in (v, u)))
        terms[real] = mass[real] * self.tree.sizes[meetings]
        self._terms, self._masses = np.append(self._terms, terms), np.append(self._masses, mass)

    def bounds(self) -> Bounds:
        return self.edge_bounds(self._masses, self._terms, self._span)


class RowTreeSampler(TreeSampler):
    """The sampler of a given tree's cost from whole rows, for a dense graph that gives no less.

    ``rows`` are those that the tree was built on. Half of the draws go by the costs that they
    suggest for the other rows, and half by the degrees.
    """

    def __init__(self, reader: Reader, options: Options, tree: Tree, rows: RandomRows) -> None:
        super().__init__(reader, options, tree)
        n, u, v, _ = rows.arcs
        links = np.bincount(v, minlength=n) + 1
        costs = np.bincount(v, tree.sizes[tree.meetings(u, v)], n)
        self._odds, self.population = (links / links.sum() + costs / costs.sum()) / 2, n
        # Had more than this share of a row crossed the root, its landmarks would have shown that.
        self._span *= min(3 / links.mean(), 1)

    def first_size(self) -> int:
        return 2 * FEWEST_SAMPLES

    def extend(self, size: int) -> None:
        super().extend(size)
        self.population = self.reader.n

    def exact_is_cheaper(self, size: float) -> bool:
        return self.reader.whole_is_cheaper(min(size, 4 * self.samples), 0)

    def _draw(self, size: int) -> None:
        drawn = self.options.rng.choice(self.reader.n, size, p=self._odds)
        n, u, v, w = self.reader.entries_of(np.unique(drawn))
        self.probe.heaviest = w.max(initial=self.probe.heaviest)
        spans, rates = self.tree.sizes[self.tree.meetings(u, v)], 0.5 / self._odds[drawn]
        self._terms = np.append(self._terms, rates * np.bincount(u, w * spans, n)[drawn])
        self._masses = np.append(self._masses, rates * np.bincount(u, w, n)[drawn])
