"""Correlation clustering in rounds, after section 8 of the cluster-LP paper.

Workers sample their rows for the preclustering, and then find each node's best cluster from its
whole row. The caller holds a few numbers for each node, and solves the LP on the atoms.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...estimate import Queries
from ...graphs import CSR, EdgeList, Votes, compact, undirected
from ...oracles import GraphOracle
from ...partitions import MOVING_SHARE, Deadline, Instance, best_moves
from ...primitives import scramble_all
from ...process import scipy
from ...sampling import exact_estimate
from ...sources import CopiedSource, checked_batch
from ...tables import TableGraph
from .._api import cluster_lp_correlation_clustering
from .._results import Clustering, clustering
from ..lp import Draws, Solver, propose_clusters
from ..problem import MOST_SMALL, SCORES, Constraints, margins_of, sign_instance
from ..search import with_small_components

#: The most neighbours of a node that the caller ever receives in a round.
_KEPT = 32
_MOST_ROUNDS, _STALL_ROUNDS, _LEAST_GAIN = 24, 2, 5e-4


class Block(NamedTuple):
    """The whole rows of "+" edges of some nodes."""

    nodes: np.ndarray
    #: A CSR array of ones, with a row for each of ``nodes``.
    rows: Any

    @classmethod
    def of(cls, v: np.ndarray, u: np.ndarray, n: int) -> Block:
        """From the arcs (v, u), which may repeat."""
        present = np.bincount(v, minlength=n) > 0
        places = (present.cumsum() - 1).astype(np.int32)
        rows = scipy.sparse.csr_array(
            (np.ones(len(v), bool), (places[v], u)), (int(present.sum()), n)
        )
        return cls(np.flatnonzero(present), rows)


class Rows(Protocol):
    """Blocks that hold every row between them, wherever they are."""

    #: The rounds so far.
    passes: int

    def map(self, function: Callable[..., tuple[np.ndarray, ...]], *args: Any) -> list[np.ndarray]:
        """One round: run ``function(block, *args)`` on every block, and join the arrays."""


def plus_arcs(edges: tuple[Any, Any, Any], n: int) -> tuple[np.ndarray, np.ndarray]:
    """Both directions of the "+" edges among a user's (u, v, w)."""
    u, v, _ = checked_batch(n, *edges, SCORES)
    u, v = u[u != v].astype(np.int32), v[u != v].astype(np.int32)
    return np.append(u, v), np.append(v, u)


def cluster_in_rounds(
    rows: Rows, names: Sequence[Any], rng: np.random.Generator, before: Queries
) -> Clustering:
    """``before`` is what it took to make the blocks."""
    n = len(names)
    salt = int(rng.integers(2**62))
    v, u, nodes, lengths = rows.map(_sample_rows, salt)
    degrees = np.bincount(nodes, lengths, n).astype(float)
    sample = Draws(v, u, np.maximum(degrees / _KEPT, 1)).edges(degrees)
    if degrees.max(initial=0) <= _KEPT:
        return _cluster_in_memory(sample, names, rng, before + Queries(neighbor=len(v)))
    labels = _move_nodes(rows, propose_clusters(sample, rng), degrees, rng)
    solver = Solver(_atom_graph(rows, labels), rng, Deadline())
    solver.run()
    if solver.graph.gain(solver.best) > 0:
        labels = _move_nodes(rows, solver.best[labels], degrees, rng)
    if ((degrees > _KEPT) & (degrees < MOST_SMALL)).any():
        v, u = np.c_[[v, u], rows.map(_rest_of_short_rows, salt)]
    plus = EdgeList.between(n, v, u, np.ones(len(v)))
    labels = with_small_components(labels, plus, degrees < MOST_SMALL)
    nodes, inside, own = rows.map(_judge, labels)
    margins = np.full(n, np.inf)
    margins[nodes] = own
    queries = before + Queries(neighbor=rows.passes * int(degrees.sum()))
    result = clustering(labels, names, exact_estimate(_cost(labels, degrees, inside), queries))
    result.margins = margins
    return result


def _cost(labels: np.ndarray, degrees: np.ndarray, inside: np.ndarray) -> float:
    sizes = np.bincount(labels)
    return float(degrees.sum() / 2 + (sizes * (sizes - 1) / 2).sum() - inside.sum())


def _cluster_in_memory(
    plus: EdgeList, names: Sequence[Any], rng: np.random.Generator, queries: Queries
) -> Clustering:
    """The sample holds all of a sparse graph."""
    ends = [plus.u.astype(np.int32), plus.v.astype(np.int32)]
    copy = TableGraph(names, undirected(plus.n, ends, None))
    found = cluster_lp_correlation_clustering(GraphOracle(partial(CopiedSource, copy)), seed=rng)
    found.cost = exact_estimate(found.cost, queries)
    return found


def _move_nodes(
    rows: Rows, labels: np.ndarray, degrees: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Move nodes in rounds. Return the best labels seen."""
    n, best, least, stalled = len(labels), labels, np.inf, 0
    for _ in range(_MOST_ROUNDS):
        nodes, inside, choices = rows.map(_best_clusters, labels, int(rng.integers(2**62)))
        sizes, cost = np.bincount(labels), _cost(labels, degrees, inside)
        stalled = 0 if cost < least * (1 - _LEAST_GAIN) else stalled + 1
        if cost < least:
            best, least = labels, cost
        wanted = n + np.arange(n)
        wanted[nodes[choices >= 0]] = choices[choices >= 0]
        would_move = (wanted != labels) & ((wanted < n) | (sizes[labels] > 1))
        if stalled > _STALL_ROUNDS or not would_move.any():
            break
        labels = compact(np.where(would_move & (rng.random(n) < MOVING_SHARE), wanted, labels))
    return best


def _atom_graph(rows: Rows, labels: np.ndarray) -> Instance:
    """The clusters as nodes. Its weights may fall short, so a gain on it is a real one."""
    v, cluster, weights = rows.map(_closest_clusters, labels)
    sizes, own = np.bincount(labels), labels[v]
    between = EdgeList.between(len(sizes), own, cluster, weights / 2)
    return sign_instance(between.simplified(), sizes)


def _top(owners: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The indices of each owner's highest scores. ``owners`` must be sorted."""
    order = np.lexsort((-scores, owners))
    return order[np.arange(len(order)) - np.searchsorted(owners, owners) < _KEPT]


def _sample_rows(block: Block, salt: int) -> tuple[np.ndarray, ...]:
    """A hash picks the neighbours, so the sample does not depend on the partitions."""
    lengths = np.diff(block.rows.indptr)
    v, u = np.repeat(block.nodes, lengths), block.rows.indices.astype(np.int64)
    scores = scramble_all(v * block.rows.shape[1] + u, salt) / 2.0**63
    likely = scores * np.repeat(lengths, lengths) < 4 * _KEPT  # Spares sorting all the rest.
    v, u = v[likely], u[likely]
    kept = _top(v, -scores[likely])
    return v[kept], u[kept], block.nodes, lengths


def _rest_of_short_rows(block: Block, salt: int) -> tuple[np.ndarray, ...]:
    """What the sample left out of the rows that may be in small components."""
    is_short = np.diff(block.rows.indptr) < MOST_SMALL
    short, n = Block(block.nodes[is_short], block.rows[is_short]), block.rows.shape[1]
    v, u, nodes, lengths = _sample_rows(short, salt)
    return np.divmod(np.setdiff1d(np.repeat(nodes, lengths) * n + short.rows.indices, v * n + u), n)


def _judge(block: Block, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each node's edges inside its cluster, and its margin."""
    indptr, indices = block.rows.indptr.astype(np.int64), block.rows.indices.astype(np.int32)
    margins = margins_of(
        block.nodes, CSR(indptr, indices, np.ones(len(indices))), labels, 1.0, Constraints()
    )
    return *_best_clusters(block, labels, 0)[:2], margins


def _best_clusters(block: Block, labels: np.ndarray, salt: int) -> tuple[np.ndarray, ...]:
    """Each node's edges inside its cluster, and its best cluster, or -1 if it is best alone."""
    votes, size = Votes.of(block.rows, labels), len(block.nodes)
    nodes = block.nodes[votes.voters]
    own = votes.labels == labels[nodes]
    noise = scramble_all(nodes * len(labels) + votes.labels, salt) / 2.0**64
    doubled, totals = votes._replace(weights=2 * votes.weights), np.bincount(labels)
    choices, best, _ = best_moves(doubled, labels[block.nodes], np.ones(size), totals, noise)
    inside = np.bincount(votes.voters[own], votes.weights[own], size)
    return block.nodes, inside, np.where(best > 0.25, choices, -1)


def _closest_clusters(block: Block, labels: np.ndarray) -> tuple[np.ndarray, ...]:
    votes = Votes.of(block.rows, labels)
    other = np.flatnonzero(votes.labels != labels[block.nodes[votes.voters]])
    voters, clusters, weights = (column[other] for column in votes)
    # The label breaks ties, since the order of the votes depends on the partitions.
    kept = _top(voters, weights / np.bincount(labels)[clusters] + 1e-12 * clusters / len(labels))
    return block.nodes[voters[kept]], clusters[kept], weights[kept]
