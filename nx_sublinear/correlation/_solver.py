"""The pipeline on an instance in memory: preclustering, the LP, rounding, local search."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..graphs import compact
from ..jit import thread_map
from ._instance import Instance
from ._lp import Relaxation, atoms, with_singletons
from ._packing import Sets
from ._rounding import ROUNDINGS, greedily
from ._search import Stop, annealed, crossed, recombined, settled

# One search sweeps the graph about as often as this many entries allow, within these limits.
_ENTRIES_PER_SEARCH, _FEWEST_SWEEPS, _MOST_SWEEPS = 8e6, 5, 300
# From this many entries, each pass waits on memory. Clusters then merge only once, at the end.
_LARGE = 2**24
_HEATS = (0.35, 0.5, 0.7, 1.0)
_POLISHING_HEAT = 0.3


class Solver:
    """``best`` is the best clustering so far, and ``stages`` the gain after each stage."""

    def __init__(self, graph: Instance, rng: np.random.Generator, stop: Stop) -> None:
        self.graph, self.rng, self.stop = graph, rng, stop
        self._entries = len(graph.indices) + 8 * graph.n + 1
        self._sweeps = int(
            np.clip(_ENTRIES_PER_SEARCH / self._entries, _FEWEST_SWEEPS, _MOST_SWEEPS)
        )
        self._thorough = self._entries < _LARGE
        if not self._thorough:
            self._sweeps = 3
        self.best = annealed(graph, np.arange(graph.n), 0.3, 3, rng, stop, self._thorough)
        #: The atom of each node. The LP lives on the graph of atoms.
        self.atoms = atoms(graph, self.best)
        unchanged = self.atoms.max(initial=-1) + 1 == graph.n
        if unchanged:
            self.atoms = np.arange(graph.n)
        self.coarse = graph if unchanged else graph.contracted(self.atoms)
        self._relaxation = Relaxation(self.coarse, rng, stop)
        self._incumbent = np.arange(self.coarse.n)
        self.stages = {"preclustering": graph.gain(self.atoms)}

    def search(self) -> list[np.ndarray]:
        """Independent searches on the atoms. Their clusters are the LP's first columns."""
        alone = np.arange(self.coarse.n)
        heats = _HEATS if self._sweeps > 2 * _FEWEST_SWEEPS else _HEATS[:2]
        found = self._anneal(self.coarse, [(alone, heat) for heat in heats])
        self._incumbent = max([self._incumbent, *found], key=self.coarse.gain)
        self.best = crossed(self.graph, self.best, self._incumbent[self.atoms])
        self._record("searches", self._incumbent)
        return found

    def relax(self, clusterings: list[np.ndarray], effort: float = 1) -> Sets:
        """A feasible solution of the LP on the atoms."""
        self._relaxation.offer(clusterings)
        rounds = int(effort * np.clip(self._sweeps / 30, 1, 6))
        steps = int(effort * np.clip(5e7 / self._entries, 10, 50))
        self._relaxation.improve(rounds, steps, self._entries * min(self._sweeps, 10))
        solution = self._relaxation.solution(self._incumbent)
        self.stages["LP"] = self.stages["preclustering"] + solution.gains @ solution.amounts
        return with_singletons(solution, self.coarse.n)

    def rounded(self, solution: Sets) -> list[np.ndarray]:
        """The better of the paper's two roundings, and a greedy one."""
        found = [rounding(self.coarse, solution, self.rng) for rounding in ROUNDINGS.values()]
        found = [max(found, key=self.coarse.gain), greedily(self.coarse, solution, self.rng)]
        self._record("rounding", max(found, key=self.coarse.gain))
        return found

    def polish(self, clusterings: list[np.ndarray]) -> None:
        """Search from these clusterings of the atoms, now free to split atoms too."""
        starts = [(labels[self.atoms], _POLISHING_HEAT) for labels in clusterings]
        found = self._anneal(self.graph, starts)
        for labels in found:
            if self._thorough:
                self.best = recombined(self.graph, self.best, labels, self.rng, self.stop)
            else:
                self.best = crossed(self.graph, self.best, labels)
        self.best = settled(self.graph, self.best, self.rng, self.stop)
        self.stages["local search"] = self.graph.gain(self.best)

    def run(self, report: Callable[[int, int], None] = lambda done, total: None) -> Sets:
        """One pass through all stages. Return the LP's solution."""
        found = self.search()
        report(1, 3)
        solution = self.relax(found)
        report(2, 3)
        self.polish(self.rounded(solution))
        report(3, 3)
        return solution

    def run_again(self) -> Sets:
        """Another pass, in which the LP keeps its columns and gains those of ``best``."""
        self._incumbent[self.atoms] = self.best
        self._incumbent = settled(self.coarse, compact(self._incumbent), self.rng, self.stop)
        self._sweeps = min(int(1.3 * self._sweeps) + 1, 10 * _MOST_SWEEPS)
        best = self._incumbent
        solution = self.relax([*self.search(), best])
        self.polish(self.rounded(solution))
        return solution

    def _anneal(self, graph: Instance, starts: list[tuple[np.ndarray, float]]) -> list[np.ndarray]:
        seeds = self.rng.integers(2**62, size=len(starts))

        def one(i: int) -> np.ndarray:
            try:
                rng = np.random.default_rng(seeds[i])
                return annealed(graph, *starts[i], self._sweeps, rng, self.stop, self._thorough)
            except BaseException:
                self.stop.now()
                raise

        return thread_map(one, range(len(starts)))

    def _record(self, stage: str, labels: np.ndarray) -> None:
        self.stages[stage] = self.stages["preclustering"] + self.coarse.gain(labels)
