"""The pipeline on an instance in memory: preclustering, the LP, rounding, local search."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from ...core import compact, labels_of_groups
from ...search.memory import (
    HUGE_WORK,
    Deadline,
    Instance,
    anneal,
    contract_greedily,
    iterated_local_search,
    louvain,
    move_nodes,
    partition_crossover,
    recombine,
    spawn_rngs,
)
from ._packing import Sets
from ._pricing import Effort
from ._relaxation import Relaxation, add_singletons, clusters_of, find_atoms
from ._rounding import ROUNDINGS, round_greedily

# One search sweeps about this many entries in all, within these limits on the number of sweeps.
_ENTRIES_PER_SEARCH, _FEWEST_SWEEPS, _MOST_SWEEPS = 8e6, 5, 300
# A graph of more work than this gains more from long searches than from the LP and its rounding.
_LARGE_WORK, _LARGE_WEIGHTED_WORK = 2e6, 5e5
# Up to this mean degree, an unweighted graph has too few near-cliques for preclustering to pay.
_SPARSE_DEGREE = 64
#: The temperatures of the long searches: a cool one suits large clusters, and a hot one small ones.
LONG_COOLINGS = np.linspace(0.19, 0.11, 16), np.linspace(0.45, 0.1, 14)
# The temperatures at which the other searches start.
_TEMPERATURES = (0.35, 0.5, 0.7, 1.0)
_POLISHING_TEMPERATURE = 0.3
# When only the LP is wanted, it gets _LP_WORK / work rounds, within the limits _LP_ROUNDS. The
# pricing in each round may take at least _LP_PRICING_STEPS steps.
_LP_WORK, _LP_ROUNDS, _LP_PRICING_STEPS = 8e6, (4, 48), 5e7


class Solver:
    """A run of the pipeline on one instance. ``best`` is the best clustering so far.

    A part of a larger problem gets only the effort that suits the ``work`` of the whole.
    """

    def __init__(
        self,
        graph: Instance,
        rng: np.random.Generator,
        deadline: Deadline,
        is_weighted: bool = False,
        work: int = 0,
    ) -> None:
        self.graph, self.rng, self.deadline, self._is_weighted = graph, rng, deadline, is_weighted
        self._work = work = max(work, graph.work)
        self._sweeps = int(np.clip(_ENTRIES_PER_SEARCH / work, _FEWEST_SWEEPS, _MOST_SWEEPS))
        # The steps of multiplicative weights in a round.
        self._steps = int(np.clip(5e7 / work, 10, 50))
        #: The atom of each node. The LP lives on the graph of atoms.
        self.atoms = alone = np.arange(graph.n)
        self.coarse = graph
        if is_weighted:
            self._is_large = work > _LARGE_WEIGHTED_WORK
            self.best = contract_greedily(graph, rng, deadline)
        else:
            is_sparse = len(graph.indices) <= _SPARSE_DEGREE * graph.n
            self._is_large = work > (_LARGE_WORK if is_sparse else HUGE_WORK)
            if self._is_large:
                self.best = self._long_search()
            else:
                self.best = anneal(graph, alone, 0.3, 3, rng, deadline)
                self._precluster()
        self._relaxation = Relaxation(self.coarse, rng, deadline)
        self._incumbent = self.best if self.coarse is graph else np.arange(self.coarse.n)

    def _long_search(self) -> np.ndarray:
        graph, deadline = self.graph, self.deadline
        coolings = LONG_COOLINGS[: 1 if self._work > HUGE_WORK else 2]

        def search(cooling: np.ndarray, rng: np.random.Generator) -> np.ndarray:
            labels = move_nodes(graph, np.arange(graph.n), cooling, rng, deadline)
            return louvain(graph, labels, rng, deadline)

        found = deadline.thread_map(search, coolings, spawn_rngs(self.rng, len(coolings)))
        return reduce(partial(partition_crossover, graph), found)

    def _precluster(self) -> None:
        found = find_atoms(self.graph, self.best)
        if found.max(initial=-1) + 1 < self.graph.n:
            self.atoms, self.coarse = found, self.graph.contract(found)

    def search(self) -> list[np.ndarray]:
        """Run independent searches on the atoms. Their clusters are the LP's first columns."""
        alone = np.arange(self.coarse.n)
        temperatures = _TEMPERATURES if self._sweeps > 2 * _FEWEST_SWEEPS else _TEMPERATURES[:2]
        found = self._anneal(self.coarse, [(alone, temperature) for temperature in temperatures])
        if self._is_weighted:
            start = max([self.best, *found], key=self.graph.gain)
            found.append(self._iterate(start))
        self._incumbent = max([self._incumbent, *found], key=self.coarse.gain)
        self.best = partition_crossover(self.graph, self.best, self._incumbent[self.atoms])
        return found

    def relax(self, clusterings: list[np.ndarray]) -> Sets:
        """A feasible solution of the LP on the atoms."""
        self._relaxation.offer(clusterings)
        rounds = int(np.clip(self._sweeps / 30, 1, 6))
        effort = Effort(self.graph.work * min(self._sweeps, 10))
        self._relaxation.improve(rounds, self._steps, effort)
        return add_singletons(self._relaxation.solution(self._incumbent), self.coarse.n)

    def solve_lp(self, report: Callable[[int, int], None]) -> Sets:
        """Solve the LP for its own sake, with shorter searches and pricing until that stalls."""
        self._sweeps = min(self._sweeps, 10 + self.graph.n // 4)
        self._relaxation.offer(self.search())
        report(1, 2)
        effort = Effort(max(10 * self.graph.work, _LP_PRICING_STEPS), roots=12, stall_flips=10)
        rounds = int(np.clip(_LP_WORK / self.graph.work, *_LP_ROUNDS))
        sets = self._relaxation.converge(self._incumbent, rounds, 2 * self._steps, effort)
        report(2, 2)
        return add_singletons(sets, self.coarse.n)

    def _round_and_polish(self, solution: Sets) -> None:
        """Round the solution, and improve ``best`` by searches from the roundings.

        One starts from the better of the paper's roundings, and one from a greedy rounding. Both
        may split atoms.
        """
        rounded = [rounding(self.coarse, solution, self.rng) for rounding in ROUNDINGS.values()]
        better = max(rounded, key=self.coarse.gain)
        greedy = round_greedily(self.coarse, solution, self.rng)
        starts = [(labels[self.atoms], _POLISHING_TEMPERATURE) for labels in (better, greedy)]
        for labels in self._anneal(self.graph, starts):
            self.best = recombine(self.graph, self.best, labels, self.rng, self.deadline)
        self.best = louvain(self.graph, self.best, self.rng, self.deadline)

    def run(self, report: Callable[[int, int], None] = lambda done, total: None) -> Sets:
        """Run all stages once, and return the LP's solution.

        On a large graph, or with no time left, that is just ``best``.
        """
        report(1, 4)
        if self._is_large or self.deadline.passed():
            if self._is_weighted:
                self.best = self._iterate(self.best)
            self.atoms, self.coarse = np.arange(self.graph.n), self.graph
            report(4, 4)
            return add_singletons(clusters_of(self.graph, self.best, 1.0), self.graph.n)
        found = self.search()
        report(2, 4)
        solution = self.relax(found)
        report(3, 4)
        self._round_and_polish(solution)
        report(4, 4)
        return solution

    def run_again(self) -> Sets:
        """Another pass, in which the LP keeps its columns and gains those of ``best``."""
        # An atom takes the cluster of its last node, which constraints may forbid to its other
        # nodes.
        if self.coarse is self.graph or not len(self.graph.limits.exclusion_groups):
            self._incumbent = labels_of_groups(self.best, self.atoms)
        self._incumbent = louvain(self.coarse, compact(self._incumbent), self.rng, self.deadline)
        self._sweeps = min(int(1.3 * self._sweeps) + 1, 10 * _MOST_SWEEPS)
        best = self._incumbent
        solution = self.relax([*self.search(), best])
        self._round_and_polish(solution)
        return solution

    def _iterate(self, start: np.ndarray) -> np.ndarray:
        return iterated_local_search(self.graph, start, self.rng, self.deadline, self._work)

    def _anneal(self, graph: Instance, starts: list[tuple[np.ndarray, float]]) -> list[np.ndarray]:
        def search(start: tuple[np.ndarray, float], rng: np.random.Generator) -> np.ndarray:
            return anneal(graph, *start, self._sweeps, rng, self.deadline)

        return self.deadline.thread_map(search, starts, spawn_rngs(self.rng, len(starts)))
