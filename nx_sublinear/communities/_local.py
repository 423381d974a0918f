"""The public function for the community around a few nodes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from ..core import Queries
from ..inputs.nodedata import read_nodes
from ..inputs.oracles import dispatchable, reading
from ..inputs.sources import DEFAULT_WEIGHT, Weight
from ..results import ReadOnlySet
from ..support.checks import check_count, query_limit, warn
from ..support.docstrings import GraphInput, documented
from ._from_edges import WEIGHT_RULES
from ._growth import grow_community

# Without ``max_queries``, the rows of the growing set may have the first number of entries. With
# it, they may have the second.
_USUAL_ENTRIES, _MOST_ENTRIES = 2**16, 2**26
_RULE = WEIGHT_RULES["modularity"]._replace(
    reason="but a community needs weights that are not negative",
    infinite_reason="but a community needs finite weights",
)


class LocalCommunity(ReadOnlySet):
    """The community around some nodes: a read-only set of nodes.

    Attributes
    ----------
    conductance : float
        The share of its nodes' weighted degrees that leaves it. Lower is better. A set that holds
        whole components has 0.
    complete : bool
        False if the reads ran out before the community had shown a clear border.
    queries : Queries
        What the call read.

    See Also
    --------
    local_community : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> found = nxs.local_community(nx.barbell_graph(4, 0), [0])
    >>> found, round(found.conductance, 3)
    ({0, 1, 2, 3}, 0.077)
    """

    __module__ = "nx_sublinear"

    conductance: float
    complete: bool
    queries: Queries

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),), vars(self)


@dispatchable
@documented(GraphInput)
def local_community(
    G: Any,
    nodes: Iterable[Any],
    *,
    max_size: int | None = None,
    max_queries: int | None = None,
    weight: Weight = DEFAULT_WEIGHT,
    backend: str | None = None,
) -> LocalCommunity:
    """Find the community around some nodes, without reading the rest of the graph.

    Weights are similarities. The graph may be a database, from :meth:`GraphOracle.from_batches`.

    Parameters
    ----------
    nodes : iterable or node
        The nodes that the community must hold. Several from one community make it surer. Nodes
        from different communities give the union of those.
    max_size : int, optional
        The community has no more nodes than this.
    max_queries : int, optional
        A cap on the reads. Without it, the search ends when the rows of its nodes have 65,536
        entries, so a larger community needs a larger cap.
    backend : {"sublinear", "networkx"}, optional
        Both run the same search, as there is no exact routine.

    Returns
    -------
    LocalCommunity
        A set that holds ``nodes``. Each of its other nodes is connected to one of them within it.

    Raises
    ------
    ValueError
        If ``nodes`` is empty, names a node that is not in the graph, or has more than ``max_size``.
        If their rows are longer than ``max_queries``, or a weight is negative or infinite.

    Warns
    -----
    RuntimeWarning
        If no clear border shows within the default cap, as on a lattice or a random graph.

    See Also
    --------
    find_communities : Divides the whole graph.
    clustering_oracle : Labels any node, where the graph has a few large clusters.

    Notes
    -----
    The set grows one node at a time, as in [Cla05]_, here by the node that has the largest share of
    its edges in it. It ends at the first clear dip of its *conductance*, the share of its edges'
    weight that leaves it, and then sheds the nodes that are barely attached. The search draws no
    random numbers, and promises no ratio to the best set.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> sorted(nxs.local_community(nx.ring_of_cliques(100, 5), [12]))
    [10, 11, 12, 13, 14]
    """
    limit = query_limit(max_queries)
    most = _MOST_ENTRIES if max_size is None else check_count("max_size", max_size)
    with reading(G, weight, _RULE, limit) as reader:
        reader.stay_local()
        given = list(dict.fromkeys(read_nodes(reader.index, nodes)))
        if not 0 < len(given) <= most:
            raise ValueError(
                f"nodes must name at least one node, and no more than max_size, not {len(given):,}"
            )
        room = _USUAL_ENTRIES if limit == math.inf else int(min(limit, _MOST_ENTRIES))
        numbers, conductance, is_complete = grow_community(
            reader, reader.index.numbers(given), min(most, _MOST_ENTRIES), room
        )
        reader.check_attribute()
        found = LocalCommunity(map(reader.index.name, reader.index.nodes_of(numbers)))
    found.conductance, found.complete, found.queries = conductance, is_complete, reader.queries
    if not is_complete and limit == math.inf:
        warn(
            f"no community with a clear border showed in {reader.spent:,} reads, so this is only "
            "the best set among those. Pass a larger max_queries, or a max_size"
        )
    return found
