"""The cost of any clustering, from all edges or from a sample that results keep."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..core import EdgeList, Estimate, Queries
from ..sampling import (
    Accuracy,
    Bounds,
    Options,
    Sampler,
    estimate_of,
    exact_estimate,
    sample_until_accurate,
    skewed_interval,
)
from .lp import LandmarkSampler, RowSampler, Sets
from .problem import Constraints, Objective, Plan, margins_of, margins_of_part

# Sampling ends at this many entries for each node, or this many over epsilon squared: a cost near
# zero would never be within epsilon.
_DRAWS_PER_NODE, _DRAWS_TIMES_EPSILON_SQUARED = 40, 200
# Where whole rows are read, it ends at this share of them.
_MOST_ROWS = 0.15
_EDGES_AT_ONCE = 2**18


class ExactCosts(NamedTuple):
    """All edges of a graph, which price any clustering exactly."""

    objective: Objective
    queries: Queries
    constraints: Constraints = Constraints()
    #: The edges that the objective leaves out, which only margins need.
    minus: EdgeList | None = None
    #: What was subtracted from the scores.
    threshold: float | None = None

    def of(self, labels: np.ndarray) -> Estimate:
        return exact_estimate(self.objective.cost(labels), self.queries)

    def of_sets(self, atoms: np.ndarray, sets: Sets) -> float:
        """Return the cost of a solution of the cluster LP. No term of the sum is negative, so heavy
        terms cannot cancel and hide light ones.
        """
        (_, u, v, w), amounts = self.objective.edges, sets.amounts
        holders = sets.incidence(atoms.max(initial=-1) + 1).tocsr()[atoms]
        sizes = holders.sum(axis=0)
        cost, absent = 0.0, sizes * (sizes - 1) / 2
        with np.errstate(over="ignore"):
            for start in range(0, len(w), _EDGES_AT_ONCE):
                part = slice(start, start + _EDGES_AT_ONCE)
                one = holders[u[part]]
                both = one.multiply(holders[v[part]])
                overruled = np.where(w[part] > 0, (one - both) @ amounts, both @ amounts)
                cost += (abs(w[part]) * overruled).sum()
                absent -= both.sum(axis=0)
            return float(cost + self.objective.repulsion * (absent * amounts).sum())

    def margins(self, labels: np.ndarray) -> np.ndarray:
        edges, repulsion = self.objective.edges, self.objective.repulsion
        edges = edges if self.minus is None else edges.joined(self.minus)
        return margins_of(
            np.arange(edges.n), edges.adjacency(), labels, repulsion, self.constraints
        )

    def positive_inside(self, labels: np.ndarray) -> np.ndarray:
        """Count the positive edges within each cluster."""
        return self.objective.positive_inside(labels)


class LocalCosts(NamedTuple):
    """All edges of the nodes with a flag, and the clusters of both ends."""

    plan: Plan
    is_in: np.ndarray
    edges: EdgeList
    labels: np.ndarray

    def cost(self) -> float:
        """Return the cost of the pairs that have an end in ``is_in``."""
        others = len(self.labels) + np.arange(len(self.labels))
        objective = Objective.of(self.edges, self.plan.scoring.missing)
        return objective.cost(np.where(self.is_in, self.labels, others))

    def margins(self, labels: np.ndarray) -> np.ndarray:
        return margins_of_part(*self)

    def positive_inside(self, labels: np.ndarray) -> np.ndarray:
        objective = Objective.of(self.edges, self.plan.scoring.missing)
        return objective.among(self.is_in).positive_inside(labels)


class SampledCosts(NamedTuple):
    """Uniform entries of a graph, which price any clustering that does not depend on them."""

    entries: int
    #: The rows (v, u) of the entries drawn, and which of them are "+" edges.
    ends: np.ndarray
    plus: np.ndarray
    epsilon: float
    confidence: float
    queries: Queries

    def bounds(self, labels: np.ndarray) -> Bounds:
        """Estimate the cost: pairs inside clusters, plus edges between, less edges inside."""
        sizes, size = np.bincount(labels), max(len(self.plus), 1)
        unit = self.entries / 2 / size
        terms = unit * self.plus * np.where(labels[self.ends[0]] == labels[self.ends[1]], -1, 1)
        value = float((sizes * (sizes - 1) / 2).sum() + terms.sum())
        mean = terms.sum() / size
        unseen = (unit - mean, -unit - mean)
        return skewed_interval(value, terms - mean, self.confidence, unseen).clipped(0, math.inf)

    def of(self: SampledCosts | RowCosts, labels: np.ndarray) -> Estimate:
        accuracy = Accuracy(self.epsilon, self.confidence)
        return estimate_of(self.bounds(labels), accuracy, "sample", self.samples, self.queries)

    def of_sets(self: SampledCosts | RowCosts, atoms: np.ndarray, sets: Sets) -> float:
        return max(float(self.of(atoms)) - sets.total_gain, 0.0)

    @property
    def samples(self) -> int:
        return len(self.plus)


class RowCosts(NamedTuple):
    """Whole rows, which price a clustering by the disagreements of their nodes."""

    #: The nodes that count as themselves, and a uniform sample of the others.
    examined: np.ndarray
    drawn: np.ndarray
    #: The rows (v, u) of the "+" entries of both kinds.
    arcs: np.ndarray
    epsilon: float
    confidence: float
    queries: Queries

    def bounds(self, labels: np.ndarray) -> Bounds:
        (v, u), sizes = self.arcs, np.bincount(labels)[labels]
        faults = sizes - 1 + np.bincount(v, np.where(labels[v] == labels[u], -1, 1), len(labels))
        unit = (len(labels) - len(self.examined)) / 2 / max(self.samples, 1)
        terms = unit * faults[self.drawn]
        value, mean = (
            faults[self.examined].sum() / 2 + terms.sum(),
            terms.sum() / max(self.samples, 1),
        )
        # A node that was in no doubt may still disagree with a third of its cluster.
        unseen = (unit * sizes.mean() / 3 - mean,)
        return skewed_interval(value, terms - mean, self.confidence, unseen).clipped(0, math.inf)

    def of(self, labels: np.ndarray) -> Estimate:
        return SampledCosts.of(self, labels)

    def of_sets(self, atoms: np.ndarray, sets: Sets) -> float:
        return SampledCosts.of_sets(self, atoms, sets)

    @property
    def samples(self) -> int:
        return len(self.drawn)


Costs = ExactCosts | SampledCosts | RowCosts


def sampled_costs(
    labels: np.ndarray, rows: RowSampler | LandmarkSampler, options: Options
) -> SampledCosts | RowCosts:
    """Sample until the cost of these labels is accurate."""
    sampler: _CostSampler | _RowCostSampler
    if isinstance(rows, RowSampler):
        sampler = _CostSampler(rows, options, labels)
    else:
        sampler = _RowCostSampler(rows, options, labels)
    queries = sample_until_accurate(sampler).queries
    return sampler.costs._replace(queries=queries)


class _RowCostSampler(Sampler):
    """The sampler of one clustering's cost from landmarks. Those read so far come first."""

    def __init__(self, landmarks: LandmarkSampler, options: Options, labels: np.ndarray) -> None:
        super().__init__(landmarks.rows.reader, options)
        self._landmarks, self._labels = landmarks, labels
        self._first = landmarks.rows.count

    def first_size(self) -> int:
        return self._first

    def most_size(self) -> float:
        return max(self._first, _MOST_ROWS * len(self._labels))

    def extend(self, size: int) -> None:
        rows, is_examined = self._landmarks.rows, self._landmarks.is_examined
        rows.add_landmarks(min(size, rows.count + rows.affordable(1 / 2) // 1))
        nodes = np.flatnonzero(is_examined), rows.landmarks[~is_examined[rows.landmarks]]
        arcs, options = np.array(self._landmarks.plus_arcs()[1:3], np.int32), self.options
        self.costs = RowCosts(*nodes, arcs, options.epsilon, options.confidence, Queries())
        self.samples = size

    def bounds(self) -> Bounds:
        return self.costs.bounds(self._labels)


class _CostSampler(Sampler):
    """The sampler of one clustering's cost.

    It has no exact routine to hand over to: that would undo the saving.
    """

    def __init__(self, rows: RowSampler, options: Options, labels: np.ndarray) -> None:
        super().__init__(rows.probe.reader, options)
        self._rows, self._labels = rows, labels
        nothing = np.zeros((2, 0), np.int64), np.zeros(0, bool)
        self.costs = SampledCosts(
            rows.entries, *nothing, options.epsilon, options.confidence, Queries()
        )

    def most_size(self) -> float:
        for_epsilon = _DRAWS_TIMES_EPSILON_SQUARED / self.options.epsilon**2
        return max(_DRAWS_PER_NODE * len(self._labels), for_epsilon)

    def extend(self, size: int) -> None:
        costs, degrees = self.costs, self._rows.degrees
        count = int(min(size - self.samples, self.meter.remaining))
        entries, ends = self.options.rng.integers(costs.entries, size=count), degrees.cumsum()
        v = np.searchsorted(ends, entries, "right")
        u, weights = self._rows.probe.entries(v, entries - ends[v] + degrees[v])
        self.costs = costs._replace(
            ends=np.c_[costs.ends, [v, u]], plus=np.r_[costs.plus, weights > 0]
        )
        self.samples += count

    def bounds(self) -> Bounds:
        return self.costs.bounds(self._labels)
