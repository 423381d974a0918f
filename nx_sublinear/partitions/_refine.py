"""Small, well-joined groups within the clusters of a partition, to be moved as one."""

from __future__ import annotations

import numpy as np

from ..graphs import compact
from ..jit import compiled
from ..primitives import scramble, uniform
from ._instance import Instance
from ._moves import LEAST_GAIN, TINY_LINK, visiting_order


def refine(graph: Instance, labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As in Leiden, each node that is still alone joins the best group in its cluster."""
    n = graph.n
    groups, sizes, members = np.arange(n, dtype=np.int32), graph.sizes.copy(), np.ones(n, np.int32)
    workspace = np.zeros(n), np.empty(n + 1, np.int32)
    salt = int(rng.integers(2**62))
    compiled(_refine)(
        graph,
        labels.astype(np.int32),
        visiting_order(n, rng),
        salt,
        groups,
        sizes,
        members,
        *workspace,
    )
    return compact(groups)


def _refine(
    graph: Instance,
    labels: np.ndarray,
    order: np.ndarray,
    salt: int,
    groups: np.ndarray,
    sizes: np.ndarray,
    members: np.ndarray,
    links: np.ndarray,
    met: np.ndarray,
) -> None:
    indptr, indices, weights = graph[:3]
    for v in order:
        if members[v] != 1:
            continue
        count = 0
        for e in range(np.uint64(indptr[v]), np.uint64(indptr[v + 1])):
            u = np.uint32(indices[e])
            if labels[u] == labels[v]:
                met[count] = group = groups[u]
                count += links[group] == 0
                links[group] = (links[group] + weights[e]) + TINY_LINK
        choice, best = np.int64(v), LEAST_GAIN
        for group in met[:count]:
            # Noise makes each pass try other groups.
            noise = 1 + uniform(scramble(group + v, salt))
            gain, links[group] = (links[group] - sizes[v] * sizes[group]) * noise, 0.0
            if gain > best:
                choice, best = group, gain
        if choice != v:
            groups[v], members[v] = choice, 0
            sizes[choice] += sizes[v]
            members[choice] += 1
