"""Earlier nested communities, and the ids that carry over from them across all levels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core import EdgeList, scramble_all
from ..inputs.access import NodeIndex
from ..results import Carried, Previous, match_in_turn, read_previous
from ._changes import Rows

# A community inherits no id from one with which it has a lower Jaccard index than this.
_LEAST_LIKENESS = 0.05


def read_nested(index: NodeIndex, parts: list[Any]) -> list[Previous]:
    """Read the levels of ``previous``, which then share their ids, sizes and codes."""
    levels = [read_previous(index, part, is_part=i > 0) for i, part in enumerate(parts)]
    ids: list[Any] = []
    for i, level in enumerate(found := [x for x in levels if x is not None]):
        edges = level.edges and level.edges._replace(
            totals=np.append(np.zeros(len(ids)), level.edges.totals)
        )
        found[i] = level._replace(codes=level.codes + len(ids) * (level.codes >= 0), edges=edges)
        ids += level.ids
    if len(set(ids)) < len(ids):
        raise ValueError(
            "previous uses one id on several levels, and each community needs an id of its own"
        )
    sizes, retired = np.concatenate([x.sizes for x in found]), found[0].retired
    return [level._replace(ids=ids, sizes=sizes, retired=retired) for level in found]


def carry_nested_ids(
    earlier: list[Previous], labels: np.ndarray, rows: Rows, nodes: Sequence[Any]
) -> Carried:
    """Match old and new communities on any levels: the equal ones, and then the most alike.

    ``labels`` has a row for each level, and its communities are numbered through all of those.
    """
    top, sizes = earlier[0], np.bincount(rows.labels)
    codes = np.array([level.codes for level in earlier])
    heirs = _equal_sets(codes, top.sizes, rows, sizes)
    is_same, is_free = heirs >= 0, np.ones(len(top.ids) + 1, bool)
    is_free[heirs] = is_free[-1] = False
    is_open, pairs = np.append(~is_same, False), [np.zeros((2, 0), np.int64)]
    for new in labels:
        places = np.flatnonzero(is_open[new])
        for old in codes[:, places]:
            pairs.append(np.array([old, new[places]])[:, is_free[old]])
    u, v = np.concatenate(pairs, axis=1)
    _, u, v, shared = EdgeList(len(sizes), u, v, np.ones(len(u))).merged(np.add)
    likeness = shared / (top.sizes[u] + sizes[v] - shared)
    order = np.argsort(-likeness, kind="stable")[: np.count_nonzero(likeness >= _LEAST_LIKENESS)]
    heirs = np.maximum(heirs, match_in_turn(u[order], v[order], len(sizes)))
    # Only ids that are no numbers are made from the nodes.
    is_numbered = set(map(type, top.ids)) <= {int}
    members = () if is_numbered else [nodes[v] for v in rows.positions.tolist()]
    return top.handed_on(heirs, is_same, rows.labels, members)


def _equal_sets(
    codes: np.ndarray, old_sizes: np.ndarray, rows: Rows, sizes: np.ndarray
) -> np.ndarray:
    """For each new community, find the old one with the same sum of its nodes' hashes, or -1."""
    hashes = scramble_all(np.arange(1, codes.shape[1] + 1), 0)
    # The sums start from the sizes, since a parent that lost nodes may have only a child's left.
    old, new = np.append(old_sizes, 0).astype(np.int64), sizes.astype(np.int64)
    for level in codes:
        np.add.at(old, level, hashes)
    np.add.at(new, rows.labels, hashes[rows.positions])
    order = np.argsort(old[:-1], kind="stable")
    found = np.append(order, -1)[np.searchsorted(old[order], new)]
    return np.where((old[found] == new) & (np.append(old_sizes, 0)[found] == sizes), found, -1)
