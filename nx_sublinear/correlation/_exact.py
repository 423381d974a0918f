"""Optimal clusterings and the full cluster LP on small graphs, by HiGHS."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..graphs import EdgeList, compact, regions
from ._packing import Sets
from ._search import Stop

MOST_NODES, MOST_LP_NODES = 40, 14


def optimal_labels(plus: EdgeList, stop: Stop) -> np.ndarray:
    labels = np.arange(plus.n)
    for nodes, adjacent in _components(plus, MOST_NODES, "the optimal clustering"):
        labels[nodes] = nodes[_optimal_partition(adjacent, stop).argmax(axis=1)]
    return compact(labels)


def optimal_sets(plus: EdgeList) -> Sets:
    """Solve the cluster LP over all sets of nodes."""
    from scipy.optimize import linprog

    sets = Sets.empty()
    for nodes, adjacent in _components(plus, MOST_LP_NODES, "the full cluster LP"):
        members = (np.arange(2 ** len(nodes))[:, None] >> np.arange(len(nodes))) & 1
        sizes = members.sum(axis=1)
        gains = ((members @ adjacent) * members).sum(axis=1) - sizes * (sizes - 1) / 2
        members, gains = members[gains > 0], gains[gains > 0]
        amounts = linprog(-gains, members.T, np.ones(len(nodes))).x
        found = Sets.of(members.sum(axis=1), nodes[np.nonzero(members)[1]], gains, 0)
        sets = sets.joined(found._replace(amounts=amounts).where(amounts > 1e-9))
    return sets.feasible(plus.n, 0)


def _components(plus: EdgeList, most: int, what: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The nodes and adjacency matrix of each component that has an edge."""
    region = regions(plus.n, plus.u, plus.v)
    sizes = np.bincount(region)
    if sizes.max(initial=0) > most:
        raise ValueError(
            f"{what} is limited to connected components of {most} nodes, and this graph has one "
            f"of {sizes.max():,}. Use method='auto'"
        )
    matrix = plus.to_scipy()
    for nodes in np.split(np.argsort(region, kind="stable"), sizes.cumsum()[:-1]):
        if len(nodes) > 1:
            yield nodes, matrix[nodes][:, nodes].toarray()


def _optimal_partition(adjacent: np.ndarray, stop: Stop) -> np.ndarray:
    """Which pairs are together. Transitivity is imposed only where a solution breaks it."""
    from scipy.sparse import csr_array

    n = len(adjacent)
    upper, pair = np.triu_indices(n, 1), np.zeros((n, n), np.int32)
    pair[upper] = pair.T[upper] = np.arange(len(upper[0]))
    together, rows = (adjacent > 0) | np.eye(n, dtype=bool), np.zeros((0, 3), np.int32)
    while True:
        a, b, c = np.nonzero(together[:, :, None] & together[None] & ~together[:, None, :])
        if len(a) == 0:
            return together
        rows = np.r_[rows, np.c_[pair[a, b], pair[b, c], pair[a, c]][a < c]]
        indptr = np.arange(0, rows.size + 1, 3, dtype=np.int32)
        entries = np.tile([1.0, 1.0, -1.0], len(rows)), rows.ravel().copy(), indptr
        chosen = _solve(
            1 - 2 * adjacent[upper], csr_array(entries, (len(rows), len(upper[0]))), stop
        )
        together[upper] = together.T[upper] = chosen > 0.5


def _solve(costs: np.ndarray, constraints: Any, stop: Stop) -> np.ndarray:
    """Run HiGHS on another thread, since it would not hear Ctrl-C on this one."""
    from scipy.optimize import milp

    options: dict[str, float] = {"mip_rel_gap": 0}
    if stop.deadline < math.inf:
        options["time_limit"] = max(stop.deadline - time.monotonic(), 0.01)
    outcome: list[Any] = []

    def work() -> None:
        try:
            limits = {"bounds": (0, 1), "constraints": (constraints, -np.inf, 1)}
            outcome.append(milp(costs, integrality=1, options=options, **limits))
        except Exception as error:
            outcome.append(error)

    worker = threading.Thread(target=work, daemon=True)
    worker.start()
    worker.join()
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    if not outcome[0].success:
        raise TimeoutError("no optimum was proved within time_limit. Use method='auto'")
    return outcome[0].x
