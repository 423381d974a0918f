"""Hierarchies of a Dask DataFrame."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from nx_sublinear import Dendrogram, GraphOracle, Queries
from nx_sublinear.core import EdgeList
from nx_sublinear.hierarchy import (
    FOOTPRINT,
    SKETCH_WEIGHTS,
    SketchTables,
    TreeRequest,
    add_to_shard,
    cluster_batches,
    shard_of,
    sum_of_shards,
    uniform_part,
)
from nx_sublinear.inputs.access import SIMILARITIES
from nx_sublinear.sampling import Options
from nx_sublinear.search.memory import Deadline
from nx_sublinear.search.shards import Budget, ShardedGraph
from nx_sublinear.support.checks import Seed, check_memory_limit
from nx_sublinear.support.docstrings import Large, documented

from ._cluster import machines
from ._docs import FrameInput
from ._edges import Batch, EdgeFrame, checked_weights, proper_rows
from ._ids import dask
from ._shards import frame_budget, read_frame, running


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

    Weights are similarities. The rows of each direction add up, and the heavier direction counts.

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
    build the tree in shards. How the edges are partitioned has no effect on the result. A
    sketch or a sample serves only if no row has its higher node first, or none its lower one.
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
        budget = frame_budget(frame.n, limit, FOOTPRINT)
        request = TreeRequest(node_weight=node_weight, deadline=deadline)
        passes = _Passes(frame, rounds, deadline, progress)
        return cluster_batches(passes, rounds, epsilon, budget, request, options)


class _Passes:
    """The passes over a frame that ``cluster_batches`` may ask for."""

    def __init__(self, frame: EdgeFrame, rounds: int, deadline: Deadline, progress: bool) -> None:
        self._frame, self._rounds = frame, rounds
        self._deadline, self._progress = deadline, progress
        self.n, self.rows, self.weighted = frame.n, frame.rows, frame.weighted
        self.nodes = frame.oracle()

    @property
    def queries(self) -> Queries:
        return self._frame.queries

    @property
    def is_one_way(self) -> bool:
        return self._frame.is_one_way

    def hashed(self, odds: float, salt: int) -> list[np.ndarray]:
        part = dask.delayed(uniform_part)
        return self._frame.compute(*(part(x, self.n, odds, salt) for x in self._frame.batches))

    def sketch_into(self, tables: SketchTables) -> None:
        batches = self._frame.map(checked_weights, SKETCH_WEIGHTS)
        count = machines(len(batches))
        # A machine folds its partitions into one sketch, so their number adds no traffic.
        local: list[Any] = [{}] * count
        for i, batch in enumerate(batches):
            local[i % count] = dask.delayed(add_to_shard)(
                local[i % count], batch, tables.n, tables.epsilon, tables.seed
            )
        starts = [0] * count
        if self._rounds == 2:
            limits = np.linspace(0, tables.n, count + 1).astype(int).tolist()
            starts = limits[:-1]
            local = [
                dask.delayed(sum_of_shards)([dask.delayed(shard_of)(x, a, b) for x in local])
                for a, b in pairwise(limits)
            ]
        for start, shard in zip(starts, self._frame.compute(*local)):
            tables.absorb(shard, start)

    def gathered(self) -> GraphOracle:
        """Bring all rows to the client, in narrow types to save traffic."""
        frame = self._frame
        batches = frame.compute(*map(dask.delayed(_narrowed), frame.batches))
        rows = [proper_rows(batch, frame.ids, SIMILARITIES) for batch in batches]
        return frame.oracle(EdgeList.joined(*rows))

    @contextmanager
    def shards(self, budget: Budget) -> Iterator[ShardedGraph]:
        with running(budget, self._deadline, self._progress) as runner:
            yield read_frame(self._frame, runner, SIMILARITIES)[0]


def _narrowed(batch: Batch) -> Batch:
    u, v = (ends.astype(np.int32) if ends.itemsize > 4 else ends for ends in batch[:2])
    return u, v, batch[2]
