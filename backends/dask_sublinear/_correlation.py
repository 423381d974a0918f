"""Correlation clustering of a Dask DataFrame."""

from __future__ import annotations

from typing import Any

from nx_sublinear.correlation import FOOTPRINT, ClusteringCall, Plan, Scoring, cluster_from_shards
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.sampling import Options
from nx_sublinear.search.memory import Deadline
from nx_sublinear.support.checks import Seed, check_memory_limit
from nx_sublinear.support.docstrings import Large, Scores, Updates, documented

from ._docs import FrameInput
from ._edges import EdgeFrame
from ._shards import frame_budget, read_frame, running


@documented(FrameInput, Scores, Updates, Large)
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
    memory_limit: int | str | None = None,
    as_frame: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
    seed: Seed = None,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> Any:
    """Partition a Dask DataFrame of signed edges by correlation clustering.

    The edges stay on the workers, in shards. A component of the positive edges that fits one task
    is solved as in memory. When sizes count, a pair has the mean of its rows.

    Parameters
    ----------
    one_per : dict, Series, sequence or list of sets, optional
        A group for each node, such as its source. A cluster has at most one node of each group. A
        node without a group is free.
    time_limit : float, optional
        Search for this many seconds, and return the best clustering found. Reading the graph and
        pricing the result always run to their end.

    Returns
    -------
    nx_sublinear.Clustering or pandas.DataFrame
        Its cost is exact. It has an ``lp`` only with signs alone and no ``time_limit``, if the
        graph fits one worker's tasks and no node has more than 32 neighbours.

    Raises
    ------
    ValueError
        If ``missing`` is positive, or the constraints contradict each other or ``must_link`` names
        an unknown node.

    See Also
    --------
    nx_sublinear.cluster_lp_correlation_clustering : The same for a graph on one machine.

    Notes
    -----
    The cost is the number, or the weight, of the "+" pairs between clusters and the "-" pairs
    inside them [BBC04]_. As in section 8 of [Cao25]_, a worker sees only some rows, but here it
    runs local search. The constraints always hold, and no approximation ratio is promised.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> columns = {"source": [0, 1, 0], "target": [1, 2, 2], "weight": [5, 2, -3]}
    >>> edges = dd.from_dict(columns, npartitions=2)
    >>> found = dask_sublinear.cluster_lp_correlation_clustering(edges, missing=0, seed=0)
    >>> found, float(found.cost)
    ([{0, 1}, {2}], 2.0)
    """
    options = Options(0.05, 0.95, None, "auto", seed, False, None)
    scoring = Scoring.of(missing, threshold)
    deadline, limit = Deadline.of(time_limit), check_memory_limit(memory_limit)
    with (
        EdgeFrame(edges, source, target, weight, n, relabel) as frame,
        reading(frame.oracle(), None, WeightRule()) as nodes,
    ):
        budget, given = frame_budget(frame.n, limit, FOOTPRINT), (must_link, cannot_link, one_per)
        plan = Plan.read(nodes.index, scoring, *given, previous=previous, frozen=frozen)
        with running(budget, deadline, progress) as runner:
            graph, ranges = read_frame(frame, runner, scoring.rule, scoring.prepare)
            task = ClusteringCall(nodes, plan, options, as_frame)
            found = cluster_from_shards(task, graph, ranges, frame.queries)
        return found.to_frame() if as_frame else found
