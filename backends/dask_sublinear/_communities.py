"""Communities of a Dask DataFrame."""

from __future__ import annotations

from typing import Any

from nx_sublinear import Queries
from nx_sublinear.communities import FOOTPRINT, CommunityKeywords, CommunityRequest
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.search.shards import ShardedGraph
from nx_sublinear.support.checks import Seed, check_memory_limit
from nx_sublinear.support.docstrings import Large, documented

from ._docs import FrameInput
from ._edges import EdgeFrame
from ._shards import frame_budget, read_frame, running


@documented(FrameInput, CommunityKeywords, Large)
def find_communities(
    edges: Any,
    *,
    resolution: float = 1.0,
    objective: str = "modularity",
    max_size: int | None = None,
    previous: Any = None,
    inertia: float | None = None,
    seed: Seed = None,
    memory_limit: int | str | None = None,
    as_frame: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> Any:
    """Find connected communities in a Dask DataFrame of edges, or update earlier ones.

    Weights are similarities. The rows of each direction add up, and the heavier direction counts.
    Loops do not count.

    Returns
    -------
    nx_sublinear.Communities or pandas.DataFrame
        A list of sets of nodes, the largest first, with their exact ``modularity``.

    See Also
    --------
    nx_sublinear.find_communities : The same for a graph on one machine.

    Notes
    -----
    The search is that of [TWE19]_. The workers move nodes and contract clusters, until the graph
    fits in one worker's share of memory. The calling process then searches the levels above.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> columns = {"source": [0, 1, 2], "target": [1, 2, 3], "weight": [5, 1, 5]}
    >>> dask_sublinear.find_communities(dd.from_dict(columns, npartitions=2), seed=0)
    [{0, 1}, {2, 3}]
    """
    request = CommunityRequest(objective, resolution, max_size, inertia, time_limit, seed)
    limit = check_memory_limit(memory_limit)
    with EdgeFrame(edges, source, target, weight, n, relabel) as frame:
        budget = frame_budget(frame.n, limit, FOOTPRINT)
        with (
            reading(frame.oracle(), None, WeightRule()) as nodes,
            running(budget, request.deadline, progress) as runner,
        ):

            def read() -> tuple[ShardedGraph, Queries]:
                return read_frame(frame, runner, request.rule)[0], frame.queries

            return request.answer(read, nodes.index, previous, as_frame)
