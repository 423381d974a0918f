"""The cost of a clustering."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..checks import as_float
from ..graphs import EdgeList


def check_missing(missing: Any) -> float | None:
    if missing is not None and not -math.inf < as_float(missing) <= 0:
        raise ValueError(
            f"missing must be None or a finite number of at most 0, not {missing!r}. It is the "
            "weight of a pair that has no edge, and 0 says that nothing is known of those"
        )
    return None if missing is None else float(missing)


class Objective(NamedTuple):
    """The cost function: a clustering pays the size of each weight whose sign it overrules."""

    #: Distinct edges.
    edges: EdgeList
    #: The weight of every other pair. None stands for -1, with a weight of 1 on every edge.
    missing: float | None = None

    @classmethod
    def of(cls, edges: EdgeList, missing: float | None) -> Objective:
        if missing is not None:
            return cls(edges.merged(np.add), missing)
        edges = (edges if (edges.w > 0).all() else edges.where(edges.w > 0)).merged(np.maximum)
        return cls(edges._replace(w=np.ones(len(edges.w))))

    @property
    def by_sign(self) -> bool:
        return self.missing is None

    @property
    def repulsion(self) -> float:
        """What a pair without an edge costs inside a cluster."""
        return 1.0 if self.missing is None else abs(self.missing)

    @property
    def is_integral(self) -> bool:
        return self.repulsion % 1 == 0 and not (self.edges.w % 1).any()

    def cost(self, labels: np.ndarray) -> float:
        _, u, v, w = self.edges
        sizes, inside = np.bincount(labels), labels[u] == labels[v]
        absent = int((sizes * (sizes - 1) // 2).sum()) - int(np.count_nonzero(inside))
        return float(np.abs(w[inside != (w > 0)]).sum()) + self.repulsion * absent

    def typed(self, cost: float) -> float:
        """Signs alone give a count."""
        return round(cost) if self.by_sign else cost
