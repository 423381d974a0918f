"""The clusters of a graph in memory: each component by the method that suits it."""

from __future__ import annotations

import numpy as np

from ...core import compact, in_order_of_meeting, labels_of_groups
from ...search.memory import Deadline, descend, quick_search
from ..lp import Fractional, Sets, Solver, integral_solution
from ..problem import (
    MOST_SMALL,
    Components,
    Constraints,
    HeavyTier,
    Objective,
    exclusions_as_penalties,
    reduce_to_instance,
    split_unlinked,
)
from ._matching import cluster_by_matching
from ._small import cluster_small


class Search:
    """A search of all components. ``labels`` is the best clustering so far.

    Small components and matchings are solved at once, each alone. The others form one instance,
    unless they have a tier of heavy edges. With ``is_tier``, they are searched as one tier anyway.
    ``work`` is as for ``quick_search``.
    """

    def __init__(
        self,
        components: Components,
        rng: np.random.Generator,
        deadline: Deadline,
        is_tier: bool = False,
        work: int = 0,
    ) -> None:
        objective, constraints, sizes = (
            components.objective,
            components.constraints,
            components.sizes,
        )
        labels = np.empty(len(sizes), np.int64)
        labels[components.labels] = np.arange(objective.edges.n)
        self._found = labels[components.labels]  # Each component as one cluster, named by a node.
        is_open = components.have_conflicts() & ~cluster_by_matching(
            components, self._found, deadline
        )
        is_small = sizes <= MOST_SMALL
        cluster_small(components, np.flatnonzero(is_open & is_small), self._found, deadline)
        #: Which nodes are in the large components, for which a longer search may find more.
        self.is_large = (is_open & ~is_small)[components.labels]
        self._components = components
        self._large: _LargeSearch | _TieredSearch | None = None
        if self.is_large.any():
            large = objective.among(self.is_large), constraints.among(self.is_large)
            if not is_tier and (tier := HeavyTier.of(*large)):
                self._large = _TieredSearch(tier, rng, deadline)
            else:
                self._large = _LargeSearch(*large, rng, deadline, work)
        self._collect()

    def run_again(self) -> bool:
        """Search once more, or return False if more time cannot help, as with small components."""
        if self._large is None or not self._large.run_again():
            return False
        self._collect()
        return True

    def better(self, labels: np.ndarray) -> np.ndarray:
        """Search once more, and improve ``labels`` by what that finds."""
        self.run_again()
        return self._components.objective.crossover(labels, self.labels)

    def solution(self) -> Fractional:
        """Return a solution of the cluster LP. Only large components may be fractional in it."""
        found = self._large and self._large.solution()
        return found.among(self.is_large, self.labels) if found else integral_solution(self.labels)

    def _collect(self) -> None:
        components, found = self._components, self._found
        if self._large is not None:
            found[self.is_large] = np.flatnonzero(self.is_large)[self._large.labels]
        self.labels: np.ndarray = split_unlinked(
            components.objective, compact(found), components.constraints
        )


class _LargeSearch:
    """A quick search of large components, and then passes of the ``Solver``.

    Small exclusion groups become penalties.
    """

    def __init__(
        self,
        objective: Objective,
        constraints: Constraints,
        rng: np.random.Generator,
        deadline: Deadline,
        work: int,
    ) -> None:
        self._objective, self._constraints = objective, constraints
        self._rng, self._deadline = rng, deadline
        self._groups, self._graph = reduce_to_instance(objective, constraints)
        self._searched = exclusions_as_penalties(self._graph)
        self._by_sign = objective.by_sign and self._searched is self._graph
        self._start = quick_search(self._searched, self._by_sign, rng, deadline, work)
        self._solver: Solver | None = None
        self._sets: Sets | None = None
        self.labels = self._finish(self._start)

    def run_again(self) -> bool:
        self._solver = solver = self._solver or Solver(
            self._searched, self._start, self._by_sign, self._rng, self._deadline
        )
        sets = solver.run()
        if self._sets is None or sets.total_gain > self._sets.total_gain:
            self._sets = sets
        self.labels = self._objective.crossover(self.labels, self._finish(solver.best))
        return True

    def solution(self) -> Fractional | None:
        """Return the LP's solution, unless it has not run or penalties stood for constraints."""
        if self._solver is None or self._sets is None or self._searched is not self._graph:
            return None
        return Fractional.of(self._solver, self._sets, self._groups)

    def _finish(self, labels: np.ndarray) -> np.ndarray:
        """Move nodes until no move gains, so that a later update finds none to make."""
        groups, labels = self._groups, self._graph.separate_clashes(labels)

        def split(labels: np.ndarray) -> np.ndarray:
            parts = split_unlinked(self._objective, labels[groups], self._constraints)
            return in_order_of_meeting(labels_of_groups(parts, groups))

        return descend(self._graph, labels, self._deadline, split)[groups]


class _TieredSearch:
    """On large components, a search of the heavy edges and then one of the rest."""

    def __init__(
        self,
        tier: HeavyTier,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self._tier, self._rng, self._deadline = tier, rng, deadline
        seconds_before = deadline.seconds_left()
        self._heavy = Search(tier.heavy(), rng, deadline, is_tier=True)
        rest = tier.rest(self._heavy.labels)
        # If another tier like this one could not finish in time, all lighter edges form the last.
        is_last = deadline.seconds_left() < seconds_before / 2
        self._rest = Search(rest, rng, deadline, is_tier=is_last)
        self.labels: np.ndarray = self._finish()

    def run_again(self) -> bool:
        before, is_of_use = self._heavy.labels, self._heavy.run_again()
        if np.array_equal(before, self._heavy.labels):
            is_of_use |= self._rest.run_again()
        else:
            self._rest = Search(self._tier.rest(self._heavy.labels), self._rng, self._deadline)
        self.labels = self._tier.objective.crossover(self.labels, self._finish())
        return is_of_use

    def solution(self) -> Fractional:
        return self._rest.solution()

    def _finish(self) -> np.ndarray:
        """Let the light edges move the nodes whose heavy edges are in balance."""
        (objective, constraints, _), found = self._tier, self._rest.labels
        if self._deadline.passed():
            return found
        groups, graph = reduce_to_instance(objective, constraints)
        labels = descend(graph, compact(labels_of_groups(found, groups)), self._deadline)
        return objective.crossover(found, labels[groups])
