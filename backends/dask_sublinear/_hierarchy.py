"""Hierarchies in one or two rounds: section E of Agarwal, Khanna, Li and Patil."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from nx_sublinear import Dendrogram, Queries
from nx_sublinear.checks import Seed
from nx_sublinear.hierarchy import cluster_sample, uniform_odds, uniform_part, uniform_sample
from nx_sublinear.jit import thread_count
from nx_sublinear.sampling import Options
from nx_sublinear.sketch import Tables, shard_of, sum_of_shards, with_edges

from ._edges import EdgeFrame, client, columns_of, dask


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
        each sends its own; or, for an unweighted graph of at least n^(5/3) pairs, a uniform sample.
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
    batches = [dask.delayed(columns_of)(partition) for partition in frame.partitions]
    odds = uniform_odds(n, frame.rows) if rounds == 1 and not frame.weighted else None
    sample, queries = None, frame.queries
    if odds is not None:
        parts = (dask.delayed(uniform_part)(batch, n, odds, salt) for batch in batches)
        sample = uniform_sample(dask.compute(*parts), n, frame.rows, odds)
        queries += Queries(neighbor=frame.rows if sample is None else 0)
    if sample is None:
        sample = _sketched(batches, Tables(n, epsilon, salt), rounds).sample()
    return cluster_sample(sample, None, None, options, queries)


def _sketched(batches: list[Any], total: Tables, rounds: int) -> Tables:
    workers = len(current.nthreads()) if (current := client()) else thread_count()
    machines = max(1, min(workers, len(batches)))
    # A machine folds its partitions into one sketch, so traffic does not grow with their number.
    local: list[Any] = [{}] * machines
    for i, batch in enumerate(batches):
        local[i % machines] = dask.delayed(with_edges)(
            local[i % machines], batch, total.n, total.epsilon, total.seed
        )
    starts = [0] * machines
    if rounds == 2:
        limits = np.linspace(0, total.n, machines + 1).astype(int).tolist()
        starts = limits[:-1]
        local = [
            dask.delayed(sum_of_shards)([dask.delayed(shard_of)(shard, a, b) for shard in local])
            for a, b in pairwise(limits)
        ]
    for start, shard in zip(starts, dask.compute(*local)):
        total.absorb(shard, start)
    return total
