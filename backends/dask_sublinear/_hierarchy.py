"""Hierarchies in one or two rounds: section E of Agarwal, Khanna, Li and Patil."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from nx_sublinear import Dendrogram, GraphSketch, Queries
from nx_sublinear._jit import scramble_all, thread_count
from nx_sublinear._options import Options, Seed
from nx_sublinear.hierarchy._cluster import TREE_EPSILON, cluster_sample
from nx_sublinear.hierarchy._sparsify import default_size
from nx_sublinear.oracles._source import EdgeList
from nx_sublinear.sketch._sketch import checked_batch

from ._edges import EdgeFrame, client, columns_of, dask

Tables = dict[int, np.ndarray]


def hierarchical_clustering(
    edges: Any,
    *,
    rounds: int = 2,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    epsilon: float = 0.3,
) -> Dendrogram:
    """Build a hierarchy of low Dasgupta cost from a Dask DataFrame of edges.

    The calling process gets a sketch or a sample, never the edges, and builds the tree. How the
    edges are partitioned has no effect on the result.

    Parameters
    ----------
    edges : dask.dataframe.DataFrame
        A row for each undirected edge. Nodes are integers from 0. Parallel edges add up.
    rounds : {1, 2}
        With 2, workers add up their sketches among themselves, so the caller receives one. With 1,
        each sends its own; or, for an unweighted graph of at least n^(5/3) edges, a uniform sample.
    seed : int, Generator, RandomState, random.Random or None
        One seed gives one result.
    source, target, weight : str
        The columns. Without a ``"weight"`` column, or with ``weight=None``, edges weigh 1.
    n : int, optional
        The number of nodes, if the last ones have no edges.
    epsilon : float
        As for :class:`nx_sublinear.GraphSketch`.

    Returns
    -------
    nx_sublinear.Dendrogram
    """
    if rounds not in (1, 2):
        raise ValueError(f"rounds must be 1 or 2, not {rounds!r}")
    options = Options(0.05, 0.95, None, "auto", seed, False, None)
    frame = EdgeFrame(edges, source, target, weight, n)
    n, salt = frame.n, int(options.rng.integers(2**62))
    if rounds == 1 and not frame.weighted and frame.rows >= max(n ** (5 / 3), 16 * n, 1):
        odds = min(default_size(n, TREE_EPSILON) / frame.rows, 0.25)
        parts = (dask.delayed(_uniform_sample)(part, n, odds, salt) for part in frame.partitions)
        u, v = np.concatenate(dask.compute(*parts), axis=1)
        sample = EdgeList(n, u, v, np.ones(len(u))).merged(np.add)
        scales = np.full(len(sample.w), 1 / odds)
    else:
        sample, scales = _sketch_of(
            frame, GraphSketch(n, epsilon=epsilon, seed=salt), rounds
        )._sample()
    return cluster_sample(sample, scales, None, None, options, Queries(neighbor=2 * frame.rows))


def _sketch_of(frame: EdgeFrame, total: GraphSketch, rounds: int) -> GraphSketch:
    workers = len(current.nthreads()) if (current := client()) else thread_count()
    machines = max(1, min(workers, len(frame.partitions)))
    # A machine folds its partitions into one sketch, so traffic does not grow with their number.
    local: list[Any] = [{}] * machines
    for i, partition in enumerate(frame.partitions):
        local[i % machines] = dask.delayed(_fold)(
            local[i % machines], partition, total.n, total.epsilon, total.seed
        )
    starts = [0] * machines
    if rounds == 2:
        limits = np.linspace(0, total.n, machines + 1).astype(int).tolist()
        starts = limits[:-1]
        local = [
            dask.delayed(_add_up)([dask.delayed(_share)(tables, a, b) for tables in local])
            for a, b in pairwise(limits)
        ]
    for start, tables in zip(starts, dask.compute(*local)):
        total._absorb(start, tables)
    return total


def _fold(tables: Tables, partition: Any, n: int, epsilon: float, seed: int) -> Tables:
    """A task may be run again, so this adds to a copy."""
    sketch = GraphSketch(n, epsilon=epsilon, seed=seed)
    sketch._absorb(0, tables)
    sketch.add_edges(*columns_of(partition))
    return sketch._used()


def _share(tables: Tables, start: int, stop: int) -> Tables:
    return {c: table[:, start:stop].copy() for c, table in tables.items()}


def _add_up(shares: list[Tables]) -> Tables:
    total: Tables = {}
    for c in {c for tables in shares for c in tables}:
        parts = sorted((tables[c] for tables in shares if c in tables), key=lambda t: -t.shape[3])
        total[c] = parts[0].copy()
        for part in parts[1:]:
            total[c][..., : part.shape[3]] += part
    return total


def _uniform_sample(partition: Any, n: int, odds: float, salt: int) -> np.ndarray:
    u, v, _ = checked_batch(n, *columns_of(partition))
    u, v = np.minimum(u, v), np.maximum(u, v)
    return np.array([u, v])[:, (u != v) & (scramble_all(u * n + v, salt) < odds * 2**63)]
