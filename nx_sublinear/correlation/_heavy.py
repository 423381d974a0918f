"""Weights of another order, such as 1e9 for "these belong together".

A search that is scaled to them cannot see the others. So they are clustered first, by themselves,
and their clusters become must-links. This is a heuristic, and no proof relies on it.
"""

from __future__ import annotations

import numpy as np

from ..partitions import Deadline
from ._constraints import Constraints
from ._objective import Objective
from ._reduction import reduce_to_instance
from ._solver import Solver

# Edges are heavy if no weight lies within this many powers of two below them.
_GAP = 10
# If more than this share of the edges are heavy, they are the ordinary ones.
_MOST_HEAVY = 0.9


def tie_heavy_edges(
    objective: Objective, constraints: Constraints, rng: np.random.Generator, deadline: Deadline
) -> Constraints:
    """The constraints, with must-links for the heavy edges that should stay inside clusters."""
    edges = objective.edges
    for least in [] if objective.by_sign else _tiers(edges.w):
        heavy = objective._replace(edges=edges.where(abs(edges.w) >= least))
        groups, graph = reduce_to_instance(heavy, constraints)
        solver = Solver(graph, rng, deadline, is_weighted=True)
        solver.run()
        labels, (_, u, v, w) = solver.best[groups], heavy.edges
        tied = (w > 0) & (labels[u] == labels[v])
        constraints = constraints._replace(must=np.c_[constraints.must, [u[tied], v[tied]]])
    return constraints


def _tiers(weights: np.ndarray) -> list[float]:
    """The sizes from which edges are heavy, falling."""
    # The exponent of each float, which is 0 for a weight of 0.
    counts = np.bincount(np.ascontiguousarray(weights).view(np.int64) >> 52 & 2047)[1:]
    powers = np.flatnonzero(counts)
    heavier = counts.sum() - counts[powers].cumsum()[:-1]
    is_gap = (np.diff(powers) > _GAP) & (heavier <= _MOST_HEAVY * counts.sum())
    return [2.0 ** (power - 1022) for power in powers[1:][is_gap][::-1].tolist()]
