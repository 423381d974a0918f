"""The order of some nodes of a NetworkX graph, without a pass over all of them each time.

A graph lists its nodes as they were added, and makes a new dict of attributes for each. So a node's
rank holds for as long as it has the same dict, and the nodes without one stand at the end.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

import networkx as nx

from ...support.checks import is_hashable
from ...support.process import fork_safe_lock
from ._networkx_private import node_data_of

#: For each graph that was asked: each node's rank, and its attributes at that time.
_ranks: WeakKeyDictionary[nx.Graph, dict[Any, tuple[int, Any]]] = WeakKeyDictionary()
_next_rank, _lock = itertools.count(), fork_safe_lock()


def in_graph_order(G: nx.Graph, nodes: Iterable[Any]) -> list[Any]:
    nodes, data = list(nodes), node_data_of(G)
    with _lock:
        ranks = _ranks.setdefault(G, {}) if is_hashable(G) else {}

        def is_new(v: Any) -> bool:
            return v not in ranks or ranks[v][1] is not data[v]

        if any(map(is_new, nodes)):
            new: Iterable[Any] = G
            if type(data) is dict and 0 < len(ranks) <= 2 * len(data):
                new = reversed(list(itertools.takewhile(is_new, reversed(data))))
            else:  # A view cannot be read from its end, and removed nodes must not pile up.
                ranks.clear()
            ranks.update((v, (next(_next_rank), data[v])) for v in new)
        return sorted(nodes, key=lambda v: ranks[v][0])
