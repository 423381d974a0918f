"""A user's tree, checked and put in the order of a graph's nodes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import complete_tree
from ...support.checks import plain
from ..access import NodeIndex


def read_merges(index: NodeIndex, tree: Any) -> np.ndarray:
    merges = _checked_merges(tree, index.n)
    if hasattr(tree, "nodes") and tree.nodes != index.listed_names():
        positions = list(map(index.position, tree.nodes))
        if None in positions:
            _check_counted_by_position(index, tree.nodes, positions)
        else:
            merges = np.append(np.array(positions), np.arange(index.n, 2 * index.n))[merges]
    return merges


def _check_counted_by_position(
    index: NodeIndex, leaves: Sequence[Any], positions: list[int | None]
) -> None:
    """Raise if only some leaves are nodes of the graph. If none is, they are matched by position.

    The nodes of a matrix are positions, so a few of them may equal another graph's names by chance.
    """
    known = [position == i for i, position in enumerate(positions) if position is not None]
    is_unnamed = isinstance(leaves, range) or isinstance(index.names, range)
    if known and (not is_unnamed or 2 * sum(known) > len(known)):
        raise ValueError(
            f"the tree has the leaf {plain(leaves[positions.index(None)])!r}, which is not in the "
            "graph, though others are. To match leaves to nodes by position, pass tree.linkage"
        )


def _checked_merges(tree: Any, n: int) -> np.ndarray:
    """Return the first two columns of a linkage matrix, which must be one tree on ``n`` leaves."""
    try:
        matrix = np.asarray(getattr(tree, "merges", tree), dtype=float)  # igraph has merges.
    except (TypeError, ValueError):
        matrix = np.zeros(1)
    if matrix.size == 0:
        matrix = np.zeros((0, 4))
    if matrix.ndim != 2 or matrix.shape[1] not in (2, 4):
        raise ValueError("tree must be a SciPy linkage matrix, of shape (n - 1, 4)")
    # igraph's dendrogram of a disconnected graph leaves the components apart.
    is_forest = (
        hasattr(tree, "merges")
        and len(getattr(tree, "names", None) or range(n)) == n
        and len(matrix) < n
    )
    if len(matrix) != max(n - 1, 0) and not is_forest:
        raise ValueError(f"the tree has {len(matrix) + 1} leaves, but the graph has {n} nodes")
    pairs = matrix[:, :2]
    valid = (pairs >= 0) & (pairs < n + np.arange(len(pairs))[:, None]) & (pairs == pairs.round())
    if not valid.all():
        i, j = np.argwhere(~valid)[0]
        raise ValueError(f"row {i} of the tree merges {pairs[i, j]:g}, which is not a cluster yet")
    merges = pairs.astype(np.int64, order="C")
    repeated = np.bincount(merges.ravel()) > 1
    if repeated.any():
        raise ValueError(f"the tree merges cluster {repeated.argmax()} more than once")
    return complete_tree(merges, n) if is_forest else merges
