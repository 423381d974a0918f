"""Hierarchies in shards, or in one or two rounds: section E of Agarwal, Khanna, Li and Patil."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from nx_sublinear import Dendrogram, Queries
from nx_sublinear.core import EdgeList, EdgeSample
from nx_sublinear.hierarchy import (
    FOOTPRINT,
    SAMPLE_BYTES,
    SKETCH_WEIGHTS,
    Request,
    Tables,
    add_to_shard,
    cluster_sample,
    cluster_shards,
    shard_of,
    sketch_bytes,
    sum_of_shards,
    uniform_odds,
    uniform_part,
    uniform_sample,
)
from nx_sublinear.inputs.access import SIMILARITIES
from nx_sublinear.inputs.nodedata import leaf_weights
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.sampling import Options
from nx_sublinear.search.memory import Deadline
from nx_sublinear.support.checks import Seed, check_memory_limit
from nx_sublinear.support.docstrings import Large, documented

from ._cluster import machines
from ._docs import FrameInput
from ._edges import Batch, EdgeFrame, checked_weights, edge_list
from ._ids import dask
from ._shards import frame_budget, read_frame, running

_EDGE_BYTES = 16


@documented(FrameInput, Large)
def hierarchical_clustering(
    edges: Any,
    *,
    rounds: int = 2,
    node_weight: Any = None,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
    epsilon: float = 0.3,
    memory_limit: int | str | None = None,
    time_limit: float | None = None,
    progress: bool = False,
) -> Dendrogram:
    """Build a hierarchy of low Dasgupta cost from a Dask DataFrame of edges.

    Weights are similarities, and parallel edges add up.

    Parameters
    ----------
    rounds : {1, 2}, default 2
        With 2, workers add up their sketches among themselves, so the caller receives one. With 1,
        each sends its own; or, for an unweighted graph of at least n^(5/3) pairs, a uniform sample.
    node_weight : "degree", dict, Series or sequence, optional
        What each leaf counts for in the cost, in place of 1: its weighted degree, or a value for
        each node.
    epsilon : float, default 0.3
        The error of the sketch's dense cuts. Its size grows as 1 / epsilon^2.

    Returns
    -------
    nx_sublinear.Dendrogram
        The tree. After a sketch or a sample, its ``cost`` is an estimate from edges that were held
        back from the build. Otherwise it is exact.

    Raises
    ------
    ValueError
        If a weight is negative or infinite.

    See Also
    --------
    nx_sublinear.hierarchical_clustering : The same for a graph on one machine.
    nx_sublinear.GraphSketch : The sketch that the workers build.

    Notes
    -----
    The calling process builds the tree, from a sketch or a sample as in section E of [AKLP22]_, or
    from the edges if they are smaller. If none of these fits the ``memory_limit``, the workers
    build the tree in shards. How the edges are partitioned has no effect on the result.
    The cost is that of [Das16]_, and no approximation ratio is promised.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> columns = {"source": [0, 1, 2], "target": [1, 2, 3], "weight": [5, 1, 5]}
    >>> tree = dask_sublinear.hierarchical_clustering(dd.from_dict(columns, npartitions=2), seed=0)
    >>> tree.cut(2), float(tree.cost)
    ([{0, 1}, {2, 3}], 24.0)
    """
    if rounds not in (1, 2):
        raise ValueError(f"rounds must be 1 or 2, not {rounds!r}")
    options = Options(0.05, 0.95, None, "auto", seed, progress, None)
    deadline, limit = Deadline.of(time_limit), check_memory_limit(memory_limit)
    with EdgeFrame(edges, source, target, weight, n, relabel) as frame:
        n, salt = frame.n, int(options.rng.integers(2**62))
        budget = frame_budget(n, limit, FOOTPRINT)
        odds = uniform_odds(n, frame.rows) if rounds == 1 and not frame.weighted else None
        sample, queries = None, frame.queries
        if odds is not None and SAMPLE_BYTES * odds * frame.rows <= budget.limit:
            parts = (dask.delayed(uniform_part)(batch, n, odds, salt) for batch in frame.batches)
            sample = uniform_sample(frame.compute(*parts), n, frame.rows, odds)
            queries += Queries(neighbor=frame.rows if sample is None else 0)
        sketch = sketch_bytes(n, epsilon)
        fits = FOOTPRINT.in_memory(2 * frame.rows, n) <= budget.limit
        if sample is None and sketch < frame.rows * _EDGE_BYTES and sketch <= budget.limit:
            sample = _sketched(frame, Tables(n, epsilon, salt), rounds).sample()
        elif sample is None and fits:
            whole = EdgeList.joined(*_gathered(frame))
            whole = whole.where(whole.w > 0).merged(np.add)
            sample = EdgeSample(whole, np.ones(len(whole.w)))
        if sample is not None:
            request = Request(node_weight=node_weight, deadline=deadline)
            return cluster_sample(sample, request, options, queries, frame.oracle())
        with (
            reading(frame.oracle(), None, SIMILARITIES) as nodes,
            running(budget, deadline, progress) as runner,
        ):
            sizes = leaf_weights(nodes.index, node_weight)
            graph = read_frame(frame, runner, SIMILARITIES)[0]
            return cluster_shards(graph, sizes, options.rng, nodes.index, queries)


def _gathered(frame: EdgeFrame) -> list[EdgeList]:
    """Bring all edges to the client, in narrow types to save traffic."""
    batches = frame.compute(*map(dask.delayed(_narrowed), frame.batches))
    return [edge_list(batch, frame.ids, SKETCH_WEIGHTS) for batch in batches]


def _narrowed(batch: Batch) -> Batch:
    u, v = (ends.astype(np.int32) if ends.itemsize > 4 else ends for ends in batch[:2])
    return u, v, batch[2]


def _sketched(frame: EdgeFrame, total: Tables, rounds: int) -> Tables:
    batches = frame.map(checked_weights, SKETCH_WEIGHTS)
    count = machines(len(batches))
    # A machine folds its partitions into one sketch, so traffic does not grow with their number.
    local: list[Any] = [{}] * count
    for i, batch in enumerate(batches):
        local[i % count] = dask.delayed(add_to_shard)(
            local[i % count], batch, total.n, total.epsilon, total.seed
        )
    starts = [0] * count
    if rounds == 2:
        limits = np.linspace(0, total.n, count + 1).astype(int).tolist()
        starts = limits[:-1]
        local = [
            dask.delayed(sum_of_shards)([dask.delayed(shard_of)(shard, a, b) for shard in local])
            for a, b in pairwise(limits)
        ]
    for start, shard in zip(starts, frame.compute(*local)):
        total.absorb(shard, start)
    return total
