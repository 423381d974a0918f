"""Solutions of the cluster LP for all nodes of a graph."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core import compact
from ...search.memory import Instance
from ._packing import Sets
from ._solver import Solver


class Fractional(NamedTuple):
    """A solution of the cluster LP: ``sets`` of atoms, with gains in the units of ``graph``."""

    #: The atom of each node, and the instance on the atoms.
    atoms: np.ndarray
    graph: Instance
    sets: Sets

    @classmethod
    def of(cls, solver: Solver, sets: Sets, groups: np.ndarray) -> Fractional:
        """Wrap a solver's ``sets``.

        ``groups`` gives the solver's node for each node of the graph.
        """
        return cls(solver.atoms[groups], solver.coarse, sets)

    def among(self, is_in: np.ndarray, labels: np.ndarray) -> Fractional:
        """Extend a solution on the nodes in ``is_in`` to all nodes.

        Each of the other nodes' clusters in ``labels`` becomes an atom with a set of its own.
        """
        (indptr, indices, weights, sizes, limits), sets = self.graph, self.sets
        atoms = np.empty_like(labels)
        atoms[is_in], atoms[~is_in] = self.atoms, len(sizes) + compact(labels[~is_in])
        added = np.arange(len(sizes), atoms.max(initial=-1) + 1)
        more = 0, len(added)
        if len(limits.starts):
            limits = limits._replace(starts=np.pad(limits.starts, more, "edge"))
        graph = Instance(
            np.pad(indptr, more, "edge"), indices, weights, np.pad(sizes, more), limits
        )
        starts = np.append(sets.starts, len(sets.items) + 1 + np.arange(len(added)))
        gains, amounts = np.pad(sets.gains, more), np.pad(sets.amounts, more, constant_values=1)
        return Fractional(atoms, graph, Sets(starts, np.append(sets.items, added), gains, amounts))


def integral_solution(labels: np.ndarray) -> Fractional:
    none = np.zeros(0, np.int32)
    empty = Instance(np.zeros(1, np.int64), none, np.zeros(0), np.zeros(0))
    return Fractional(none, empty, Sets.empty()).among(np.zeros(len(labels), bool), labels)
