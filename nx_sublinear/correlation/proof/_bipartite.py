"""The optimum of bipartite components, such as trees and grids, where only signs count.

A largest matching is optimal there. If a cluster of k nodes has a largest matching of m edges, then
by König's theorem it has at most m (k - m) edges, and so it saves no more than those m pairs do.
"""

from __future__ import annotations

import numpy as np

from ...core import best_matching, compact, connected_components
from ...search.memory import Deadline
from ..problem import Components


def solve_bipartite(
    components: Components, labels: np.ndarray, deadline: Deadline
) -> tuple[np.ndarray, np.ndarray]:
    """Improve ``labels`` in the bipartite components with no constraint. Say which those are."""
    edges, homes = components.objective.edges, components.labels
    (n, u, v, _), is_solved = edges, np.zeros(len(components.sizes), bool)
    if not components.objective.by_sign:
        return labels, is_solved
    # Each node has two copies, and each edge crosses over. Only an odd cycle connects a node's two.
    first, second = connected_components(2 * n, np.r_[u, v], np.r_[v, u] + n).reshape(2, n)
    is_solved[homes] = first != second
    is_solved[homes[components.constraints.members]] = False
    is_solved &= components.sizes == np.bincount(homes)
    partners = best_matching(edges.where(is_solved[homes[u]]), first < second, deadline.passed)
    pairs = np.minimum(partners, np.arange(n))
    is_better = is_solved & (components.costs(pairs) < components.costs(labels))
    labels = compact(np.where(is_better[homes], n + pairs, labels))
    return labels, is_solved & (not deadline.passed())
