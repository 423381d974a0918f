"""Correlation clustering of a Dask DataFrame."""

from __future__ import annotations

from typing import Any

from nx_sublinear import Clustering
from nx_sublinear.checks import Seed, generator
from nx_sublinear.correlation import cluster_in_rounds

from ._edges import EdgeFrame
from ._rows import shuffled


def cluster_lp_correlation_clustering(
    edges: Any,
    *,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
) -> Clustering:
    """Correlation clustering of a Dask DataFrame of edges.

    A row of positive weight is a "+" pair, and every other pair is "-". The calling process
    receives at most 32 neighbours of each node in a round. The parameters are those of
    :func:`hierarchical_clustering`.

    Returns
    -------
    nx_sublinear.Clustering
        Its cost is exact. It has an ``lp`` only if no node has more than 32 neighbours: otherwise
        the LP sees a part of the pairs, and its value would mislead.
    """
    rng, frame = generator(seed), EdgeFrame(edges, source, target, weight, n)
    with shuffled(frame) as rows:
        return cluster_in_rounds(rows, frame.n, rng, frame.queries)
