"""Correlation clustering of a Dask DataFrame."""

from __future__ import annotations

from typing import Any

import numpy as np

from nx_sublinear import Clustering, Queries
from nx_sublinear.checks import Seed, generator
from nx_sublinear.correlation import SCORES, Plan, Scoring, cluster_in_rounds, margins_of_part
from nx_sublinear.docstrings import Scores, Updates, documented
from nx_sublinear.oracles import reading
from nx_sublinear.sources import WeightRule

from ._components import cluster_by_components
from ._docs import FrameInput
from ._edges import EdgeFrame, edge_list
from ._ids import dask, reduced
from ._rows import shuffled


@documented(FrameInput, Scores, Updates)
def cluster_lp_correlation_clustering(
    edges: Any,
    *,
    missing: float | None = None,
    threshold: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    previous: Any = None,
    frozen: bool = False,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> Clustering:
    """Partition a Dask DataFrame of signed edges by correlation clustering.

    With ``missing``, ``threshold``, ``previous`` or a constraint, the workers solve the components
    of the positive edges apart. Otherwise they work in rounds, in each of which the calling process
    receives at most 32 neighbours of a node. When sizes count, all rows of one pair add up.

    Parameters
    ----------
    one_per : dict, Series, sequence or list of sets, optional
        A group for each node, such as its source. A cluster has at most one node of each group. A
        node without a group is free.

    Returns
    -------
    nx_sublinear.Clustering
        Its cost is exact. It has an ``lp`` only with signs alone, if no node has more than 32
        neighbours: otherwise the LP sees a part of the pairs, and its value would mislead.

    Raises
    ------
    ValueError
        If ``missing`` is positive, or the constraints contradict each other or ``must_link`` names
        an unknown node. Or if, with either, a component has over 50 million edges.

    See Also
    --------
    nx_sublinear.cluster_lp_correlation_clustering : The same for a graph on one machine.

    Notes
    -----
    The cost is the number, or the weight, of the "+" pairs between clusters and the "-" pairs
    inside them [BBC04]_. The rounds follow section 8 of [Cao25]_. The constraints always hold, and
    no approximation ratio is promised.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> columns = {"source": [0, 1, 0], "target": [1, 2, 2], "weight": [5, 2, -3]}
    >>> edges = dd.from_dict(columns, npartitions=2)
    >>> found = dask_sublinear.cluster_lp_correlation_clustering(edges, missing=0, seed=0)
    >>> found, float(found.cost)
    ([{0, 1}, {2}], 2.0)
    """
    rng, scoring = generator(seed), Scoring.of(missing, threshold)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    with reading(frame.oracle(), None, WeightRule()) as nodes:
        given = must_link, cannot_link, one_per
        plan = Plan.read(nodes.index, scoring, *given, previous=previous, frozen=frozen)
    if not plan.is_plain:
        return cluster_by_components(frame, plan, rng)
    with shuffled(frame) as rows:
        scoring.warn_of_misreading(rows.weights, frame.n, plan.constraints)
        has_minus = rows.weights.low <= 0
        queries = frame.queries + Queries(neighbor=frame.rows * has_minus)
        found = cluster_in_rounds(rows, nodes.index.listed_names(), rng, queries)
    if has_minus:
        _lower_margins(found, frame, plan)
    return found


def _lower_margins(found: Clustering, frame: EdgeFrame, plan: Plan) -> None:
    """The rounds see only "+" edges, but a node that is alone may also move along a "-" edge."""
    is_alone = np.bincount(found.labels)[found.labels] == 1
    own, alone, labels = (dask.delayed(x, traverse=False) for x in (plan, is_alone, found.labels))
    parts = [
        dask.delayed(margins_of_part)(own, alone, x, labels) for x in frame.map(edge_list, SCORES)
    ]
    (least,) = frame.compute(reduced(np.minimum.reduce, parts))
    found.margins[is_alone] = np.minimum(found.margins[is_alone], least)
