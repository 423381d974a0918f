"""The public functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from ..core import CSR, Queries
from ..inputs.access import Reader
from ..inputs.oracles import dispatchable, reading
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..sampling import progress_bar
from ..search.shards import LocalRunner, ShardedGraph, budget_for, read_shards
from ..support.checks import Seed, check_count, check_memory_limit
from ..support.docstrings import GraphInput, Large, documented
from ._nested_results import NestedCommunities
from ._request import FOOTPRINT, CommunityRequest, Read


class CommunityKeywords:
    """The text of the functions that find communities.

    Parameters
    ----------
    resolution : float, default 1.0
        A higher one gives smaller communities. Under ``"cpm"``, it is the mean weight that the
        pairs of a community must have, so for an unweighted graph it must be below 1.
    objective : {"modularity", "cpm"}, default "modularity"
        What to maximise. The constant Potts model, ``"cpm"``, also takes negative weights.
    max_size : int, optional
        No community has more nodes than this.
    previous : Communities, table, dict, Series, sequence or list of sets, optional
        An earlier result, its frame as any library reads it from a file, or an id for some or all
        nodes. Nodes and edges may have come and gone since, and weights may have changed. The
        search starts there, and carries the ids over to the result's ``ids``.
    inertia : float, optional
        What a node of ``previous`` must gain to leave its community, in typical edge weights. The
        default is 0.1. With 0, any gain will do, which is a plain warm start.

    Raises
    ------
    ValueError
        If a weight is infinite, or negative under modularity. If ``inertia`` is negative, or
        ``previous`` has no node of the graph, or more nodes than one whose nodes are positions.

    Warns
    -----
    RuntimeWarning
        If under ``"cpm"`` no edge outweighs the resolution, so that every node stays alone.
    """


@dispatchable
@documented(CommunityKeywords, Large, GraphInput)
def find_communities(
    G: Any,
    *,
    resolution: float = 1.0,
    objective: str = "modularity",
    max_size: int | None = None,
    previous: Any = None,
    inertia: float | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    seed: Seed = None,
    memory_limit: int | str | None = None,
    as_frame: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
    backend: str | None = None,
) -> Any:
    """Find connected communities by the Leiden algorithm, or update earlier ones.

    Weights are similarities. Parallel edges add up, and loops do not count.

    Parameters
    ----------
    backend : {"sublinear", "networkx"}, optional
        Both run the same search, as there is no exact routine.

    Returns
    -------
    Communities or pandas.DataFrame
        A list of sets of nodes, the largest first. After an update, its ``touched`` and
        ``removed`` list the ids whose summaries are out of date.

    See Also
    --------
    nested_communities : Divides the large communities again.
    hierarchical_clustering : A tree, with communities of any number and in levels.
    cluster_lp_correlation_clustering : Clusters from scores that say "same" or "different".

    Notes
    -----
    With w(u, v) the weight of a pair, k(v) a node's weighted degree and m the total weight, the
    search maximises a sum over the pairs inside communities::

        modularity:  sum of w(u, v) - resolution * k(u) * k(v) / (2 m)
        cpm:         sum of w(u, v) - resolution

    It follows [TWE19]_, and also moves nodes on the way back from the coarsest level. Under
    modularity with a resolution of at most 1, a large graph is refined only in the groups that its
    first sweeps form, unless many nodes then leave those. ``max_size`` has a search of its own, in
    which a node may eject another. The call promises connected communities, and no ratio to the
    optimum. It reads the whole graph.

    An update searches only where the graph or the settings have changed. There, a group of nodes
    must gain ``inertia`` for each of them. A community splits for less if its parts have clearly
    fewer edges between them than the objective expects, and always if it has come apart.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.ring_of_cliques(3, 4)
    >>> found = nxs.find_communities(G, seed=0)
    >>> list(map(sorted, found))
    [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9, 10, 11]]
    >>> G.add_edges_from([("new", 6), ("new", 7)])
    >>> later = nxs.find_communities(G, previous=found, seed=1)
    >>> later.ids, later.changed
    ([1, 0, 2], [1])
    """
    request = CommunityRequest(objective, resolution, max_size, inertia, time_limit, seed)
    limit = check_memory_limit(memory_limit)
    with reading(G, weight, request.rule) as reader, progress_bar(progress, "tasks") as report:
        return request.answer(
            _read(reader, limit, request, report), reader.index, previous, as_frame
        )


def _read(
    reader: Reader, limit: int | None, request: CommunityRequest, report: Callable[[int, int], None]
) -> Read:
    """Return the function that reads the graph, into memory or into shards."""
    budget = budget_for(reader, limit, FOOTPRINT)

    def read() -> tuple[CSR | ShardedGraph, Queries]:
        if budget is None:
            rows = reader.rows()
            report(1, 1)
            return rows, reader.queries
        return read_shards(reader, LocalRunner(budget, request.deadline, report))[0], reader.queries

    return read


class NestedKeywords:
    """The text of the functions that find nested communities.

    Parameters
    ----------
    max_size : int, default 10
        A community with more nodes than this is divided again, on the next level.
    resolution : float, default 1.0
        A higher one gives smaller communities, on every level.
    previous : NestedCommunities, table or Communities, optional
        An earlier result, or its frame as any library reads it from a file. The search starts
        there, and carries the ids over. Flat communities count as a top level.
    inertia : float, optional
        What a node of ``previous`` must gain to leave its community, in typical edge weights. The
        default is 0.1. Below the top level, it must gain five times as much.

    Raises
    ------
    ValueError
        If a weight is infinite or negative. If ``inertia`` is negative, or ``previous`` has no node
        of the graph, or more nodes than one whose nodes are positions.
    """


@dispatchable
@documented(NestedKeywords, Large, GraphInput)
def nested_communities(
    G: Any,
    *,
    max_size: int = 10,
    resolution: float = 1.0,
    previous: Any = None,
    inertia: float | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    seed: Seed = None,
    memory_limit: int | str | None = None,
    backend: str | None = None,
) -> NestedCommunities:
    """Find communities, and communities within the large ones, or update earlier ones.

    Weights are similarities. Parallel edges add up, and loops do not count.

    Parameters
    ----------
    backend : {"sublinear", "networkx"}, optional
        Both run the same search, as there is no exact routine.

    Returns
    -------
    NestedCommunities
        Every community is connected and lies inside its parent. One that has no children has at
        most ``max_size`` nodes.

    See Also
    --------
    find_communities : Gives the top level alone.
    Dendrogram.levels : Nested communities in the numbers that you ask for.

    Notes
    -----
    Each community above ``max_size`` is searched as a graph of its own, for modularity, by the
    search of :func:`find_communities` [TWE19]_. One that modularity cannot divide, such as a clique
    or a star, is divided under the cap.

    In an update, a community with the same members keeps its id, on whichever level it is now. Any
    other id goes to the community that is most like its old one.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> G = nx.les_miserables_graph()
    >>> found = nxs.nested_communities(G, seed=0)
    >>> max(map(len, found.levels[-1])) <= 10
    True
    >>> G.add_edge("A reader", "Favourite")
    >>> later = nxs.nested_communities(G, previous=found)
    >>> all("A reader" in later.members(x) for x in later.touched)
    True
    """
    cap = check_count("max_size", max_size)
    request = CommunityRequest("modularity", resolution, cap, inertia, None, seed)
    limit = check_memory_limit(memory_limit)
    with reading(G, weight, request.rule) as reader:
        read = _read(reader, limit, request, lambda done, total: None)
        return request.nested_answer(read, reader.index, previous)
