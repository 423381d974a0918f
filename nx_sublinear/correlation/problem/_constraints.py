"""Pairs that must or cannot share a cluster, and groups of which a cluster holds at most one."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...core import connected_components, in_order_of_meeting, labels_of_groups
from ...inputs.access import NodeIndex
from ...inputs.nodedata import ByNode, Coded, read_pairs
from ...results import Previous
from ...support.checks import plain
from ...support.process import scipy

_NONE = np.zeros(0, np.int64)


class Constraints(NamedTuple):
    """Must-links and exclusion groups, by position.

    Node ``members[i]`` is in ``exclusion_groups[i]``, and the members of one such group must lie
    apart. A cannot-link is an exclusion group of two nodes.
    """

    #: Two rows of positions.
    must: np.ndarray = np.zeros((2, 0), np.int64)
    members: np.ndarray = _NONE
    exclusion_groups: np.ndarray = _NONE

    @property
    def any(self) -> bool:
        return self.must.size + len(self.exclusion_groups) > 0

    def groups(self, n: int) -> np.ndarray:
        """For each node, its set of must-linked nodes, numbered by their first nodes."""
        if not self.must.size:
            return np.arange(n)
        return connected_components(n, *self.must).astype(np.int64)

    def bound_nodes(self) -> np.ndarray:
        """Return the nodes that a must-link ties to another, so that they cannot move alone."""
        return self.must[:, self.must[0] != self.must[1]].ravel()

    def part(self, labels: np.ndarray, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """For each pair of clusters, return whether an exclusion group has a member in both."""
        if not len(self.members):
            return np.zeros(len(one), bool)
        ends = labels[self.members], self.exclusion_groups
        shape = labels.max() + 1, self.exclusion_groups.max() + 1
        held = scipy.sparse.csr_array((np.ones(len(self.members), bool), ends), shape)
        return np.diff(held[one].multiply(held[other]).tocsr().indptr) > 0

    def with_must(self, u: np.ndarray, v: np.ndarray) -> Constraints:
        """Return these constraints with the pairs (u, v) as further must-links."""
        return self._replace(must=np.c_[self.must, [u, v]])

    def among(self, is_in: np.ndarray) -> Constraints:
        """Restrict the constraints to the nodes in ``is_in``, and renumber those.

        No must-link may lead out of them.
        """
        places, own = is_in.cumsum() - 1, is_in[self.members]
        must = self.must[:, is_in[self.must[0]]]
        return Constraints(places[must], places[self.members[own]], self.exclusion_groups[own])


def read_constraints(
    index: NodeIndex, must_link: Any, cannot_link: Any, one_per: Any
) -> tuple[Constraints, list[str]]:
    """Read the user's constraints.

    Also return the cause of each exclusion group, for error messages.
    """
    must = read_pairs(index, must_link, "must_link")
    cannot = read_pairs(index, cannot_link, "cannot_link", skips_strangers=True)
    return constraints_of(index.names, must, cannot, *read_groups(index, one_per)[:2])


def read_groups(index: NodeIndex, one_per: Any) -> Coded:
    """Read ``one_per``. Without it, there are no codes."""
    if one_per is None:
        return Coded(_NONE, [], _NONE)
    groups = ByNode(index, one_per, "one_per")
    coded = groups.coded(allow_strangers=True)
    if index.n and (coded.codes < 0).all():
        groups.check_some_node()
        raise ValueError(f"no node has a group in one_per={one_per!r:.40}")
    return coded


def constraints_of(
    names: Sequence[Any], must: np.ndarray, cannot: np.ndarray, codes: np.ndarray, values: list[Any]
) -> tuple[Constraints, list[str]]:
    """Build and check the constraints.

    ``must`` and ``cannot`` are two rows of positions each. Node v has the group
    ``values[codes[v]]`` in ``one_per``, or none if its code is -1.
    """
    grouped = np.flatnonzero(codes >= 0)
    groups = in_order_of_meeting(codes[grouped])  # So the order of a table's rows changes nothing.
    used = labels_of_groups(codes[grouped], groups).tolist()
    exclusion_groups = np.append(groups, len(used) + np.tile(np.arange(cannot.shape[1]), 2))
    constraints = Constraints(must, np.append(grouped, cannot), exclusion_groups)
    reasons = [f"one_per has both in the group {values[code]!r}" for code in used]
    reasons += ["cannot_link parts them"] * cannot.shape[1]
    _check_consistent(names, constraints, reasons)
    return constraints, reasons


def freeze(
    index: NodeIndex, constraints: Constraints, reasons: list[str], previous: Previous
) -> Constraints:
    """Add must-links within each previous cluster, and an exclusion group of all those clusters."""
    (must, members, exclusion_groups), firsts = constraints, previous.first_nodes()
    exclusion_groups = np.append(exclusion_groups, np.full(len(firsts), len(reasons)))
    frozen = Constraints(
        np.c_[must, previous.links()], np.append(members, firsts), exclusion_groups
    )
    reasons = [*reasons, "they are in different frozen clusters"]
    _check_consistent(index.names, frozen, reasons, previous)
    return frozen


def _check_consistent(
    names: Sequence[Any],
    constraints: Constraints,
    reasons: list[str],
    frozen: Previous | None = None,
) -> None:
    """Raise if must-links join two members of one exclusion group, and name the chain that does."""
    if not len(constraints.exclusion_groups):
        return
    (must, members, exclusion_groups), groups = constraints, constraints.groups(len(names))
    keys = exclusion_groups * len(names) + groups[members]
    order = np.argsort(keys, kind="stable")
    if not len(clashes := np.flatnonzero(np.diff(keys[order]) == 0)):
        return
    one, other = order[clashes[0] : clashes[0] + 2]
    start, end = members[[one, other]].tolist()
    first, last = (plain(names[v]) for v in (start, end))
    if start == end:
        raise ValueError(f"cannot_link holds {(first, first)!r}, which parts a node from itself")
    path = nx.shortest_path(
        nx.Graph(must[:, groups[must[0]] == groups[start]].T.tolist()), start, end
    )
    chain = [plain(names[v]) for v in path]
    codes = [-1] * len(path) if frozen is None else frozen.codes[path].tolist()
    steps = list(zip(pairwise(chain), pairwise(codes)))
    kept = dict.fromkeys(frozen.ids[a] for _, (a, b) in steps if frozen and a == b >= 0)
    causes = [f"the frozen cluster {name!r}" for name in kept]
    if pairs := ", ".join(repr(pair) for pair, (a, b) in steps if not a == b >= 0):
        causes.append(f"must_link, by the pairs {pairs}")
    raise ValueError(
        f"the constraints contradict each other: {first!r} and {last!r} are joined by "
        f"{' and '.join(causes)}, but {reasons[exclusion_groups[one]]}"
    )
