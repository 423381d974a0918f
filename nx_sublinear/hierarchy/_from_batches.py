"""A ``Dendrogram`` from a table whose rows lie on several machines: the choice of a route.

The routes are those of section E of Agarwal, Khanna, Li and Patil, and shards where none fits.
"""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from ..core import EdgeSample, Queries
from ..inputs.access import SIMILARITIES, read_whole_graph
from ..inputs.nodedata import leaf_weights
from ..inputs.oracles import GraphOracle, reading
from ..inputs.sources import DEFAULT_WEIGHT
from ..results import Dendrogram
from ..sampling import Options
from ..search.shards import Budget, ShardedGraph
from ._cluster import SAMPLE_BYTES, TreeRequest
from ._from_sample import cluster_sample, uniform_odds, uniform_sample
from ._from_shards import FOOTPRINT, cluster_shards
from .sketch import SketchTables, sketch_bytes

_EDGE_BYTES = 16


class Batches(Protocol):
    """The passes that a backend can make over the rows. Each counts in ``queries``."""

    n: int
    rows: int
    weighted: bool
    #: A graph on the nodes, with no edges.
    nodes: GraphOracle

    @property
    def queries(self) -> Queries: ...

    @property
    def is_one_way(self) -> bool:
        """Whether the last pass met only rising rows, or only falling ones."""

    def hashed(self, odds: float, salt: int) -> list[np.ndarray]:
        """Return the ``uniform_part`` of each batch."""

    def sketch_into(self, tables: SketchTables) -> None: ...

    def gathered(self) -> GraphOracle: ...

    def shards(self, budget: Budget) -> AbstractContextManager[ShardedGraph]: ...


def cluster_batches(
    batches: Batches,
    rounds: int,
    epsilon: float,
    budget: Budget,
    request: TreeRequest,
    options: Options,
) -> Dendrogram:
    sample = _sample(batches, rounds, epsilon, budget, int(options.rng.integers(2**62)))
    if sample is None and FOOTPRINT.fits(2 * batches.rows, batches.n, budget.limit):
        with reading(batches.gathered(), DEFAULT_WEIGHT, SIMILARITIES) as reader:
            whole = read_whole_graph(reader)
        sample = EdgeSample(whole, np.ones(len(whole.w)))
    if sample is not None:
        return cluster_sample(sample, request, options, batches.queries, batches.nodes)
    with reading(batches.nodes, None, SIMILARITIES) as nodes:
        sizes = leaf_weights(nodes.index, request.node_weight)
        with batches.shards(budget) as graph:
            return cluster_shards(graph, sizes, options.rng, nodes.index, batches.queries)


def _sample(
    batches: Batches, rounds: int, epsilon: float, budget: Budget, salt: int
) -> EdgeSample | None:
    """Draw a sample that is smaller than the edges and fits the budget, if there is one.

    A sample adds up all rows of a pair. That is their weight only if no two rows are opposite.
    """
    n, rows = batches.n, batches.rows
    odds = uniform_odds(n, rows) if rounds == 1 and not batches.weighted else None
    if odds is not None and SAMPLE_BYTES * odds * rows <= budget.limit:
        sample = uniform_sample(batches.hashed(odds, salt), n, rows, odds)
        if not batches.is_one_way:
            return None
        if sample is not None:
            return sample
    if (size := sketch_bytes(n, epsilon)) >= rows * _EDGE_BYTES or size > budget.limit:
        return None
    batches.sketch_into(tables := SketchTables(n, epsilon, salt))
    return tables.sample() if batches.is_one_way else None
