"""Correlation clustering of a Dask DataFrame."""

from __future__ import annotations

from typing import Any

from nx_sublinear import Clustering
from nx_sublinear.checks import Seed, generator
from nx_sublinear.correlation import checked_missing, cluster_in_rounds, read_constraints
from nx_sublinear.oracles import reading
from nx_sublinear.sources import WeightRule

from ._components import cluster_by_components
from ._edges import EdgeFrame
from ._rows import shuffled


def cluster_lp_correlation_clustering(
    edges: Any,
    *,
    missing: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> Clustering:
    """Correlation clustering of a Dask DataFrame of edges.

    With ``missing`` or a constraint, the workers solve the components of the positive edges apart,
    and all rows of one pair add up. With signs alone they work in rounds, in each of which the
    calling process receives at most 32 neighbours of a node.

    The parameters are those of :func:`nx_sublinear.cluster_lp_correlation_clustering` and of
    :func:`hierarchical_clustering`.

    Returns
    -------
    nx_sublinear.Clustering
        Its cost is exact. It has an ``lp`` only with signs alone, if no node has more than 32
        neighbours: otherwise the LP sees a part of the pairs, and its value would mislead.
    """
    rng, frame = generator(seed), EdgeFrame(edges, source, target, weight, n, relabel)
    with reading(frame.oracle(), None, WeightRule()) as nodes:
        constraints = read_constraints(nodes.index, must_link, cannot_link, one_per)
    if missing is not None or constraints.any:
        return cluster_by_components(frame, checked_missing(missing), constraints, rng)
    with shuffled(frame) as rows:
        return cluster_in_rounds(rows, nodes.index.listed_names(), rng, frame.queries)
