"""The pipeline on an instance in memory: preclustering, the LP, rounding, local search."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...core import compact, labels_of_groups
from ...search.memory import (
    Deadline,
    Instance,
    anneal,
    iterated_local_search,
    louvain,
    partition_crossover,
    recombine,
    spawn_rngs,
)
from ._packing import Sets
from ._pricing import Effort
from ._relaxation import Relaxation, add_singletons, find_atoms
from ._rounding import ROUNDINGS, round_greedily

# One search sweeps about this many entries in all, within these limits on the number of sweeps.
_ENTRIES_PER_SEARCH, _FEWEST_SWEEPS, _MOST_SWEEPS = 8e6, 5, 300
# On weights, the iterated search of a pass has this many times the patience of the quick one.
_EFFORT = 30
# The temperatures at which the searches start.
_TEMPERATURES = (0.35, 0.5, 0.7, 1.0)
_POLISHING_TEMPERATURE = 0.3
# When only the LP is wanted, it gets _LP_WORK / work rounds, within the limits _LP_ROUNDS. The
# pricing in each round may take at least _LP_PRICING_STEPS steps.
_LP_WORK, _LP_ROUNDS, _LP_PRICING_STEPS = 8e6, (4, 48), 5e7


class Solver:
    """Passes of the pipeline on one instance. ``best`` is the best clustering so far.

    Each pass takes ten times as long as ``quick_search`` or more, and ends a little lower. On
    sparse graphs of signs it also ends lower than annealing does in the same time.
    """

    def __init__(
        self,
        graph: Instance,
        start: np.ndarray,
        by_sign: bool,
        rng: np.random.Generator,
        deadline: Deadline,
    ) -> None:
        self.graph, self.best, self.rng, self.deadline = graph, start, rng, deadline
        self._by_sign = by_sign
        self._sweeps = int(np.clip(_ENTRIES_PER_SEARCH / graph.work, _FEWEST_SWEEPS, _MOST_SWEEPS))
        # The steps of multiplicative weights in a round.
        self._steps = int(np.clip(5e7 / graph.work, 10, 50))
        #: The atom of each node. The LP lives on the graph of atoms.
        self.atoms, self.coarse = np.arange(graph.n), graph
        if by_sign and (atoms := find_atoms(graph, start)).max(initial=-1) + 1 < graph.n:
            self.atoms, self.coarse = atoms, graph.contract(atoms)
        self._relaxation = Relaxation(self.coarse, rng, deadline)
        self._incumbent = compact(labels_of_groups(start, self.atoms))

    def search(self) -> list[np.ndarray]:
        """Run independent searches on the atoms. Their clusters are the LP's first columns."""
        alone = np.arange(self.coarse.n)
        temperatures = _TEMPERATURES if self._sweeps > 2 * _FEWEST_SWEEPS else _TEMPERATURES[:2]
        found = self._anneal(self.coarse, [(alone, temperature) for temperature in temperatures])
        if not self._by_sign:
            start = max([self.best, *found], key=self.graph.gain)
            found.append(
                iterated_local_search(self.graph, start, self.rng, self.deadline, effort=_EFFORT)
            )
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

    def run(self) -> Sets:
        """Make one pass, and return the LP's solution.

        In the next, the searches are longer, and the LP keeps its columns and gains those of
        ``best``.
        """
        # An atom takes the cluster of its last node, which constraints may forbid to its other
        # nodes.
        if self.coarse is self.graph or not len(self.graph.limits.exclusion_groups):
            self._incumbent = labels_of_groups(self.best, self.atoms)
        self._incumbent = louvain(self.coarse, compact(self._incumbent), self.rng, self.deadline)
        best = self._incumbent
        solution = self.relax([*self.search(), best])
        self._round_and_polish(solution)
        self._sweeps = min(int(1.3 * self._sweeps) + 1, 10 * _MOST_SWEEPS)
        return solution

    def _anneal(self, graph: Instance, starts: list[tuple[np.ndarray, float]]) -> list[np.ndarray]:
        def search(start: tuple[np.ndarray, float], rng: np.random.Generator) -> np.ndarray:
            return anneal(graph, *start, self._sweeps, rng, self.deadline)

        return self.deadline.thread_map(search, starts, spawn_rngs(self.rng, len(starts)))
