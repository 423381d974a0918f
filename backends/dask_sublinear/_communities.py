"""Communities of a Dask DataFrame."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from nx_sublinear import NestedCommunities
from nx_sublinear.communities import FOOTPRINT, CommunityKeywords, CommunityRequest, NestedKeywords
from nx_sublinear.inputs.access import NodeIndex
from nx_sublinear.inputs.oracles import reading
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.support.checks import Seed, check_count, check_memory_limit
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
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    with _reading(frame, request, memory_limit, progress) as (read, index):
        return request.answer(read, index, previous, as_frame)


@documented(FrameInput, NestedKeywords, Large)
def nested_communities(
    edges: Any,
    *,
    max_size: int = 10,
    resolution: float = 1.0,
    previous: Any = None,
    inertia: float | None = None,
    seed: Seed = None,
    memory_limit: int | str | None = None,
    progress: bool = False,
    source: str = "source",
    target: str = "target",
    weight: str | None = "weight",
    n: int | None = None,
    relabel: bool = False,
) -> NestedCommunities:
    """Find communities within communities in a Dask DataFrame of edges, or update earlier ones.

    Weights are similarities. The rows of each direction add up, and the heavier direction counts.

    Returns
    -------
    nx_sublinear.NestedCommunities
        The communities of all levels, with ids that last.

    See Also
    --------
    nx_sublinear.nested_communities : The same for a graph on one machine.

    Notes
    -----
    Each level is one search of :func:`find_communities` [TWE19]_, on the edges within the
    communities of the level above. The calling process keeps 20 bytes for each node on each level.

    Examples
    --------
    >>> import dask.dataframe as dd, dask_sublinear
    >>> columns = {"source": [0, 1, 2], "target": [1, 2, 3], "weight": [5, 1, 5]}
    >>> dask_sublinear.nested_communities(dd.from_dict(columns, npartitions=2), seed=0).levels
    [[{0, 1}, {2, 3}]]
    """
    cap = check_count("max_size", max_size)
    request = CommunityRequest("modularity", resolution, cap, inertia, None, seed)
    frame = EdgeFrame(edges, source, target, weight, n, relabel)
    with _reading(frame, request, memory_limit, progress) as (read, index):
        return request.nested_answer(read, index, previous)


@contextmanager
def _reading(
    frame: EdgeFrame, request: CommunityRequest, memory_limit: Any, progress: bool
) -> Iterator[tuple[Any, NodeIndex]]:
    """Yield the function that reads the frame into shards, and the index of its nodes."""
    with frame:
        budget = frame_budget(frame.n, check_memory_limit(memory_limit), FOOTPRINT)
        with (
            reading(frame.oracle(), None, WeightRule()) as nodes,
            running(budget, request.deadline, progress) as runner,
        ):
            yield lambda: (read_frame(frame, runner, request.rule)[0], frame.queries), nodes.index
