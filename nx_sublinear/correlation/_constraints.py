"""Pairs that must or cannot share a cluster, and groups of which a cluster holds at most one."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..access import NodeIndex
from ..checks import plain
from ..graphs import connected_components
from ..nodedata import ByNode, codes_of, read_pairs

_NONE = np.zeros(0, np.int64)


class Constraints(NamedTuple):
    """Must-links and tags, by position.

    Nodes that bear the same tag must lie apart. A cannot-link is a tag on two nodes.
    """

    #: Two rows of positions.
    must: np.ndarray = np.zeros((2, 0), np.int64)
    bearers: np.ndarray = _NONE
    tags: np.ndarray = _NONE

    @property
    def any(self) -> bool:
        return self.must.size + len(self.tags) > 0


def read_constraints(
    index: NodeIndex, must_link: Any, cannot_link: Any, one_per: Any
) -> Constraints:
    must = read_pairs(index, must_link, "must_link")
    cannot = read_pairs(index, cannot_link, "cannot_link")
    codes: dict[Any, int] = {}
    group = _NONE if one_per is None else codes_of(ByNode(index, one_per, "one_per").all(), codes)
    grouped = np.flatnonzero(group >= 0)
    if one_per is not None and index.n and not len(grouped):
        raise ValueError(f"no node has a group in one_per={one_per!r:.40}")
    tags = np.append(group[grouped], len(codes) + np.tile(np.arange(cannot.shape[1]), 2))
    constraints = Constraints(must, np.append(grouped, cannot), tags)
    if len(tags):
        _check_consistent(index, constraints, list(codes))
    return constraints


def _check_consistent(index: NodeIndex, constraints: Constraints, groups: list[Any]) -> None:
    """Must-links may not join two bearers of one tag."""
    must, bearers, tags = constraints
    keys = tags * index.n + connected_components(index.n, *must)[bearers]
    order = np.argsort(keys, kind="stable")
    if not len(clashes := np.flatnonzero(np.diff(keys[order]) == 0)):
        return
    one, other = order[clashes[0] : clashes[0] + 2]
    start, end = bearers[[one, other]].tolist()
    path = [start] if start == end else nx.shortest_path(nx.Graph(must.T.tolist()), start, end)
    chain = [plain(index.names[v]) for v in path]
    if len(chain) == 1:
        raise ValueError(
            f"cannot_link holds {(chain[0], chain[0])!r}, which parts a node from itself"
        )
    apart = "cannot_link parts them"
    if tags[one] < len(groups):
        apart = f"one_per has both in the group {groups[tags[one]]!r}"
    links = ", ".join(map(repr, pairwise(chain)))
    raise ValueError(
        f"the constraints contradict each other: must_link joins {chain[0]!r} and {chain[-1]!r} "
        f"by the pairs {links}, but {apart}"
    )
