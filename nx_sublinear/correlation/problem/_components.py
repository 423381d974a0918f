"""The independent parts of a problem. No cluster gains by spanning two of them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, connected_components, labels_of_groups, stable_order
from ._constraints import Constraints
from ._objective import SAFE_WEIGHT, Objective

#: The most groups of a small component. A set of them fits in the bits of one word.
MOST_SMALL = 50


class Component(NamedTuple):
    """One component, with each set of must-linked nodes as one *group*."""

    #: Positions in the whole graph, and the group of each.
    nodes: np.ndarray
    groups: np.ndarray
    #: The edges, and the members of the ``exclusion_groups``, go by group.
    edges: EdgeList
    members: np.ndarray
    exclusion_groups: np.ndarray

    def cannot_link(self) -> np.ndarray:
        """Return a matrix that says, for each two groups, whether a constraint keeps them apart."""
        is_member = np.zeros((self.edges.n, len(self.exclusion_groups)), bool)
        is_member[self.members, np.unique(self.exclusion_groups, return_inverse=True)[1]] = True
        return is_member @ is_member.T & ~np.eye(self.edges.n, dtype=bool)


class Components:
    """The connected components of the positive edges and the must-links."""

    def __init__(self, objective: Objective, constraints: Constraints) -> None:
        self.objective, self.constraints = objective, constraints
        edges = objective.edges
        #: The component of each node, and its group. Both are numbered by their first nodes.
        self.labels = linked_components(edges, edges.w > 0, constraints)
        self.groups = constraints.groups(edges.n)
        self.of_group = labels_of_groups(self.labels, self.groups)
        #: The number of groups in each.
        self.sizes = np.bincount(self.of_group)

    def have_conflicts(self) -> np.ndarray:
        """Say which components may hold a negative pair. Each of the others is one cluster."""
        (_, u, v, w), homes, count = self.objective.edges, self.labels, len(self.sizes)
        minus = np.flatnonzero(w < 0)
        one, other = homes[u[minus]], homes[v[minus]]
        found = np.bincount(one, one == other, count) > 0
        found[homes[self.constraints.members]] = True
        if self.objective.repulsion:
            nodes = np.bincount(homes)
            found |= np.bincount(homes[u], homes[u] == homes[v], count) < nodes * (nodes - 1) // 2
        return found & (self.sizes > 1)

    def costs(self, labels: np.ndarray) -> np.ndarray:
        """Return the cost of each component, up to rounding. No cluster may span two components."""
        objective, (_, u, v, w) = self.objective, self.objective.edges
        overruled = np.flatnonzero((labels[u] == labels[v]) != (w > 0))
        costs = np.bincount(self.labels[u[overruled]], abs(w[overruled]), len(self.sizes))
        with np.errstate(over="ignore"):
            return costs + objective.repulsion * objective.absent_pairs(labels, self.labels)

    def pair_gains(self, chosen: np.ndarray) -> EdgeList:
        """Return what each two adjacent groups gain by being together, in the ``chosen``
        components.
        """
        edges, homes, sizes = self.objective.edges, self.labels, np.bincount(self.groups)
        edges = edges.where(chosen[homes[edges.u]] & (homes[edges.u] == homes[edges.v]))
        pairs, present = (
            edges._replace(w=w).contracted(self.groups, len(sizes))
            for w in (edges.w.clip(-SAFE_WEIGHT, SAFE_WEIGHT), np.ones(len(edges.w)))
        )
        absent = sizes[pairs.u] * sizes[pairs.v] - present.w
        return pairs._replace(w=pairs.w - min(self.objective.repulsion, SAFE_WEIGHT) * absent)

    def check_sizes(self, most: int, what: str) -> None:
        if self.sizes.max(initial=0) > most:
            raise ValueError(
                f"{what} is limited to connected components of {most} nodes, and this graph has "
                f"one of {self.sizes.max():,}. Use method='auto' with the default backend"
            )

    def listed(self, chosen: np.ndarray) -> Iterator[Component]:
        """Yield the ``chosen`` components one by one, in that order."""
        turns = np.full(len(self.sizes), -1)
        turns[chosen] = np.arange(len(chosen))

        def dealt(homes: np.ndarray) -> Iterator[np.ndarray]:
            places = np.flatnonzero(homes >= 0)
            limits = np.append(0, np.bincount(homes[places], minlength=len(chosen)).cumsum())
            places = places[np.argsort(homes[places], kind="stable")]
            return (places[start:stop] for start, stop in pairwise(limits.tolist()))

        (_, u, v, w), (_, members, exclusion_groups) = self.objective.edges, self.constraints
        homes, local = turns[self.labels], self.local_groups()
        inside = np.where(self.labels[u] == self.labels[v], homes[u], -1)
        for c, nodes, e, t in zip(chosen, dealt(homes), dealt(inside), dealt(homes[members])):
            edges = EdgeList(int(self.sizes[c]), local[u[e]], local[v[e]], w[e])
            yield Component(nodes, local[nodes], edges, local[members[t]], exclusion_groups[t])

    def local_groups(self) -> np.ndarray:
        """For each node, the place of its group among those of its component."""
        order, ranks = stable_order(self.of_group), np.empty_like(self.of_group)
        ranks[order] = np.arange(len(order))
        return (ranks - (self.sizes.cumsum() - self.sizes)[self.of_group])[self.groups]


def linked_components(edges: EdgeList, chosen: np.ndarray, constraints: Constraints) -> np.ndarray:
    """The components of the chosen edges and the must-links."""
    places = np.flatnonzero(chosen)  # A mask with no pattern is slow to apply.
    u, v = (
        np.concatenate([ends.take(places), must], dtype=np.int32, casting="unsafe")
        for ends, must in zip(edges[1:3], constraints.must)
    )
    return connected_components(edges.n, u, v).astype(np.int64)
