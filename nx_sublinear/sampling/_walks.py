"""Random walks that do not turn back, and the collisions of their ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core import scramble, uniform
from ..inputs.access import Probe, Reader, degree, entry, node_of, number, row
from ..support.process import scipy

_PILOT_ROWS = 64
# An entry that is more than this many times the ceiling shows that its row has much heavier
# weights. It becomes the ceiling for that row.
_FAR_ABOVE = 8.0

#: The nodes that some walks reach in one step, and the weights of the edges that they take.
Step = tuple[np.ndarray, np.ndarray]


class StepRule(NamedTuple):
    """How walks choose an edge by its weight."""

    #: An entry drawn at random is accepted with probability weight / ceiling. With 0, no single
    #: entries are drawn, and whole rows are read.
    ceiling: float
    #: The most entries to try in one step. A longer row draws among the tried entries, and is not
    #: read whole unless none of them is usable.
    most_tries: int = 2**62


def _step_batch(
    g: Any,
    first: int,
    last: int,
    before: np.ndarray,
    here: np.ndarray,
    rule: StepRule,
    period: int,
    salt: int,
    after: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Step by weight to any neighbour but the last. If there is no other, turn back or stay.

    Single entries are tried first. When that has failed for a quarter of the row, the row is read.
    In a row too long for that, one of the tried entries is drawn by its weight instead.
    """
    for i in range(first, last):
        v, bits = node_of(g, int(here[i])), scramble(i % period, salt)
        size, after[i], tried, ceiling = degree(g, v), -1, 0.0, rule.ceiling
        tries = 1 + size // 4 if rule.ceiling > 0 and size > 0 else 0
        for _ in range(min(tries, rule.most_tries)):
            u, weight = entry(g, v, bits % size)
            bits = scramble(bits, salt)
            if weight > 0 and number(g, u) != before[i]:
                tried += weight
                is_accepted = ceiling * uniform(bits) < weight <= _FAR_ABOVE * ceiling
                ceiling = weight if weight > _FAR_ABOVE * ceiling else ceiling
                if is_accepted or (
                    tries > rule.most_tries and weight > tried * uniform(scramble(bits, 1))
                ):
                    after[i], weights[i] = number(g, u), weight
                if is_accepted:
                    break
            bits = scramble(bits, salt)
        if after[i] < 0:
            after[i], total = before[i] if before[i] >= 0 else here[i], 0.0
            ids, values = row(g, v, v, 0.0)
            for j in range(len(ids)):
                total += values[j] * (number(g, ids[j]) != before[i])
            total *= uniform(bits)
            for j in range(len(ids)):
                if total >= 0 and number(g, ids[j]) != before[i] and values[j] > 0:
                    after[i], weights[i] = number(g, ids[j]), values[j]
                    total -= values[j]


def take_step(
    reader: Reader, before: np.ndarray, here: np.ndarray, rule: StepRule, salt: int, period: int = 0
) -> Step:
    """Return each walk's next node, and the weight of the edge to it, or 0 at a dead end.

    With a ``period``, walks i and i + period get the same random numbers.
    """
    after, weights = np.zeros(len(here), np.int64), np.zeros(len(here))
    reader.will_read(here)
    reader.run(
        _step_batch, len(here), before, here, rule, period or len(here), salt, after, weights
    )
    return after, weights


def walk(
    starts: np.ndarray, steps: Iterable[Callable[[np.ndarray, np.ndarray], Step]]
) -> Iterator[Step]:
    """Walk from ``starts``. Each of ``steps`` gets the previous nodes and the current ones."""
    before, here = np.full(len(starts), -1), starts
    for step in steps:
        after, weights = step(before, here)
        yield after, weights
        before, here = here, after


class Walks(NamedTuple):
    """A batch of random walks.

    Row t holds the nodes after t steps, and the weights of the edges that lead on from them.
    """

    nodes: np.ndarray
    weights: np.ndarray


class Collisions(NamedTuple):
    """The walks that end at the same node as another, grouped by that node and by last edge."""

    shared: np.ndarray
    by_node: np.ndarray
    by_edge: np.ndarray
    pools: np.ndarray
    #: A pair of walks counts as the product of their two entries, which is about 1 over the
    #: weighted degree of the node where they meet.
    roots: np.ndarray
    size: int

    def counts(self, marks: np.ndarray | None = None) -> np.ndarray:
        """Return the collisions between each two pools of walks, as a matrix.

        With ``marks``, each collision is multiplied by the mark of its first walk.
        """

        def gram(rows: np.ndarray) -> np.ndarray:
            places, shape = (rows, self.pools), (len(rows) + 1, self.size)
            first = second = scipy.sparse.csr_array((self.roots, places), shape)
            if marks is not None:
                first = scipy.sparse.csr_array((self.roots * marks[self.shared], places), shape)
            return (first.T @ second).toarray()

        return gram(self.by_node) - gram(self.by_edge)


class Walker:
    """A source of non-backtracking walks on a graph, and of their collisions."""

    def __init__(self, probe: Probe, starts: np.ndarray) -> None:
        """Read a few rows around ``starts`` to learn the degrees and weights to expect."""
        self.probe = probe
        reader = probe.reader
        count = int(min(_PILOT_ROWS, len(starts), max(1, reader.remaining / 1000)))
        nodes = reader.index.nodes_of(probe.rng.permutation(starts)[:count])
        rows = [reader.row(v, v, 0.0) for v in nodes]
        for v, (ids, values) in zip(nodes, rows):
            ends = reader.index.numbers(ids[:1])
            probe.check_mirrors(
                reader.index.numbers([v])[: len(ends)], ends, np.array(values[:1], float)
            )
        weights = np.array([w for _, row_weights in rows for w in row_weights if w > 0], float)
        self.mean_degree = max(len(weights) / count, 1.0)
        self._ceiling = float(weights.max(initial=0))
        self.met_one_weight = not probe.reader.is_dense and bool((weights == self._ceiling).all())
        relative = weights / (self._ceiling or 1)
        #: The probability that a walk leaves a node by the edge that another came by, times the
        #: degree. It is 1 if all weights are equal.
        self.repeat_odds = float(np.mean(relative**2) / relative.mean() ** 2) if len(weights) else 1
        # A reader that cannot give single entries keeps each row that it was asked one of.
        keeps_rows = not (probe.has_entries or reader.is_native)
        self._by_entry = keeps_rows or (probe.has_entries and relative.sum() > 2 * count)
        #: About how many queries one step takes.
        self.step_queries = 1 + self.mean_degree
        if self._by_entry and not keeps_rows:
            cells = reader.n * count if probe.reader.is_dense else len(weights)
            self.step_queries = 1.2 + cells / relative.sum()

    def step(self, before: np.ndarray, here: np.ndarray) -> Step:
        """Take one step, as ``take_step`` does.

        The ceiling rises to the heaviest edge that was met.
        """
        rule, salt = StepRule(self._ceiling * self._by_entry), int(self.probe.rng.integers(2**62))
        after, weights = take_step(self.probe.reader, before, here, rule, salt)
        self.met_one_weight &= bool(np.isin(weights, (0, self._ceiling)).all())
        self._ceiling = self.probe.heaviest = max(self._ceiling, weights.max(initial=0))
        return after, weights

    def walk(self, starts: np.ndarray, length: int) -> Walks:
        nodes, weights = zip(*walk(starts, [self.step] * length))
        return Walks(np.array([starts, *nodes]), np.array(weights))

    def degrees(self, nodes: np.ndarray) -> np.ndarray:
        """Return the nodes' degrees.

        The rows of a dense matrix all have the same length, so there each node gets the mean
        degree.
        """
        if self.probe.reader.is_dense:
            return np.full(nodes.shape, self.mean_degree)
        return self.probe.degrees(nodes.ravel()).reshape(nodes.shape)

    def strengths(self, nodes: np.ndarray) -> np.ndarray:
        """Return the weighted degrees. If all weights so far were equal, only degrees are read."""
        if self.met_one_weight and self._ceiling:
            distinct, index = np.unique(nodes, return_inverse=True)
            return (self.probe.degrees(distinct) * self._ceiling)[index]
        return self.probe.strengths(nodes)

    def collisions(self, last_steps: np.ndarray, pools: np.ndarray, size: int) -> Collisions:
        """The pairs of walks that end in one node by different edges.

        ``last_steps`` has the rows (before, end), and each walk is in one of ``size`` pools. Such
        a pair joins into one walk that does not turn back.
        """
        _, index, counts = np.unique(last_steps[1], return_inverse=True, return_counts=True)
        shared = counts[index] > 1
        (before, ends), pools = last_steps[:, shared], pools[shared]
        nodes, by_node = np.unique(ends, return_inverse=True)
        befores = np.unique(before, return_inverse=True)[1]
        by_edge = np.unique(by_node * len(before) + befores, return_inverse=True)[1]
        # Only a node that was reached by two edges has to be looked at.
        first_of_edge = np.unique(by_edge, return_index=True)[1]
        met = np.bincount(by_node[first_of_edge], minlength=len(nodes)) > 1
        strengths, scale = self.strengths(nodes[met]), np.zeros(len(nodes))
        degrees = (
            strengths / self._ceiling if self.met_one_weight else self.probe.degrees(nodes[met])
        )
        distinct = 1 - np.minimum(self.repeat_odds / np.maximum(degrees, 1), 0.5)
        scale[met] = np.divide(1, strengths * distinct, np.zeros(met.sum()), where=strengths > 0)
        return Collisions(shared, by_node, by_edge, pools, np.sqrt(scale[by_node]), size)
