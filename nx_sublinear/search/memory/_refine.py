"""Small, well-joined groups within the clusters of a partition, to be moved as one."""

from __future__ import annotations

from functools import singledispatch
from typing import NamedTuple

import numpy as np

from ...core import scramble, uniform
from ...support.jit import compiled
from ...support.process import thread_map
from ._instance import Instance, Searchable, prefetch_rows
from ._members import Members, members_of
from ._moves import LEAST_GAIN, TINY_LINK, visiting_order


class _Groups(NamedTuple):
    """The groups so far, indexed as ``Members.order``. A group is named by its founder's index."""

    groups: np.ndarray
    sizes: np.ndarray
    may_move: np.ndarray
    #: The weight of the current node's edges to each group, and the groups that those edges lead
    #: to.
    links: np.ndarray
    met: np.ndarray


@singledispatch
def refine(graph: Searchable, labels: np.ndarray, count: int, salt: int, sweeps: int) -> np.ndarray:
    """As in Leiden, each node that is still alone joins the best group in its cluster.

    In each further one of the ``sweeps``, any node may change its group, as in Louvain. That mends
    the groups which straddle a sparse cut.

    The labels are of int32, and below ``count``. The groups of one cluster get adjacent numbers,
    which keeps the reads of the next level together.
    """
    assert isinstance(graph, Instance)
    n = len(labels)
    members, found = members_of(labels, count, visiting_order(n, salt)), np.empty(n, np.int32)
    met = np.empty(n + count, np.uint32)
    state = _Groups(np.empty(n, np.uint32), np.empty(n), np.empty(n, np.uint8), np.zeros(n), met)
    spans, kernel = members.spans(len(graph.indices)), compiled(_refine)
    thread_map(lambda span: kernel(graph, members, salt, sweeps, state, found, *span), spans)
    return found


def _refine(
    graph: Instance,
    members: Members,
    salt: int,
    sweeps: int,
    state: _Groups,
    found: np.ndarray,
    first: int,
    stop: int,
) -> None:
    indptr, indices, weights = graph.indptr, graph.indices, graph.weights
    (order, places, starts), (groups, sizes, may_move, links, met) = members, state
    for c in range(first, stop):
        low, high = starts[c], starts[c + 1]
        for i in range(low, high):
            groups[i], sizes[i], may_move[i] = i, graph.sizes[order[i]], 1
        for sweep in range(sweeps):
            moves = 0
            for i in range(low, high):
                prefetch_rows(graph, order, i)
                if not (may_move[i] or sweep):
                    continue
                v, own, end = order[i], groups[i], low + c
                for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
                    # An edge that leaves the cluster counts for nothing, which saves a branch.
                    j = places[np.uint32(indices[e])]
                    is_inside = (low <= j) & (j < high)
                    met[np.uint64(end)] = group = groups[j if is_inside else np.uint32(i)]
                    end += links[group] == 0
                    links[group] = (links[group] + weights[e] * is_inside) + TINY_LINK
                size = graph.sizes[v]
                sizes[own] -= size
                choice, best = own, links[own] - size * sizes[own] + LEAST_GAIN
                for k in range(np.uint64(low + c), np.uint64(end)):
                    group = met[k]
                    gain, links[group] = links[group] - size * sizes[group], 0.0
                    if not sweep:  # Noise makes each pass try other groups.
                        gain *= 1 + uniform(scramble(int(group) + i, salt))
                    choice = group if gain > best else choice
                    best = max(gain, best)
                groups[i], may_move[choice] = choice, 0
                sizes[choice] += size
                moves += choice != own
            if not moves:
                break
        for i in range(low, high):
            found[order[i]] = groups[i]
