"""An earlier clustering of some of the nodes, and the ids that carry over from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..core import NamedNodes, stable_order
from ..inputs.access import NodeIndex
from ..inputs.nodedata import ByNode, coded_at, locate, type_of
from ..inputs.tables import typed
from ..support.checks import as_float, plain
from ._new_ids import new_ids, retired_in
from ._partition import Partition


class Previous(NamedTuple):
    """An earlier clustering, matched to the positions of the graph's nodes."""

    #: Node v had the id ``ids[codes[v]]``, or none if its code is -1.
    codes: np.ndarray
    #: The id and the size of each earlier cluster. Sizes count the nodes that have left the graph
    #: too.
    ids: list[Any]
    sizes: np.ndarray
    #: The ids that were retired earlier and must not be used again. If they are numbers, only the
    #: largest is kept.
    retired: Sequence[Any] = ()
    #: Whether an update accepts every improvement from a fresh search, however many nodes it moves.
    takes_all_gains: bool = False
    #: The hash of each node's edges, or -1 if it has none. None if ``previous`` has no such record.
    digests: np.ndarray | None = None
    #: The weight of absent pairs in the earlier run, if ``previous`` records it.
    missing: float | None = None

    def of_nodes(self, nodes: np.ndarray) -> Previous:
        """Return the earlier clusters of these nodes alone, for a search that needs no ids."""
        return Previous(self.codes[nodes], [], np.zeros(0), takes_all_gains=self.takes_all_gains)

    def first_nodes(self) -> np.ndarray:
        """The first node of each cluster, in rising order."""
        firsts = _first_places(self.codes + 1)[1:]
        return np.sort(firsts[firsts < len(self.codes)])

    def labels(self) -> np.ndarray:
        """Label each node with the first node of its earlier cluster. A new node labels itself."""
        firsts, nodes = self.first_nodes(), np.arange(len(self.codes))
        named = np.zeros(self.codes.max(initial=0) + 1, np.int64)
        named[self.codes[firsts]] = firsts
        return np.where(self.codes >= 0, named[self.codes], nodes)

    def links(self) -> np.ndarray:
        """Pair each node with the first of its cluster, and return two rows of positions."""
        labels = self.labels()
        others = np.flatnonzero(labels != np.arange(len(labels)))
        return np.array([labels[others], others])

    def carry_ids(self, labels: np.ndarray, nodes: Sequence[Any]) -> tuple[list[Any], ...]:
        """Return each cluster's id, the ids that have changed, and the retired ones to remember."""
        heirs = self.inherited_codes(labels)
        kept = np.bincount(labels, self.codes == heirs[labels])
        is_same = (heirs >= 0) & (kept == np.bincount(labels))
        is_same &= kept == np.append(self.sizes, 0)[heirs]
        is_retired = np.ones(len(self.ids) + 1, bool)
        is_retired[heirs] = False
        given_up = [self.ids[code] for code in np.flatnonzero(is_retired[:-1]).tolist()]
        fresh = np.flatnonzero(heirs < 0)
        made, retired = new_ids(self.ids, [*given_up, *self.retired], fresh, labels, nodes)
        heirs[fresh] = len(self.ids) + np.arange(len(fresh))
        ids = list(map([*self.ids, *made].__getitem__, heirs.tolist()))
        return ids, list(compress(ids, (~is_same).tolist())), retired

    def inherited_codes(self, labels: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
        """For each new cluster, return the code of the old one whose id it takes, or -1.

        Pairs of an old and a new cluster are matched by falling overlap, with ties by their first
        node. If ``counts`` is given, node v counts ``counts[v]`` times in an overlap.
        """
        old, count = np.flatnonzero(self.codes >= 0), labels.max(initial=-1) + 1
        keys = self.codes[old] * count + labels[old]
        order = stable_order(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        firsts, overlaps = old[order[starts]], np.diff(starts, append=len(order))
        if counts is not None and len(starts):
            overlaps = np.add.reduceat(counts[old[order]], starts)
        firsts = firsts[stable_order(firsts - overlaps * len(labels))]
        codes, clusters, turns = self.codes[firsts], labels[firsts], np.arange(len(firsts))
        # Most pairs are the first choice of both their clusters, and are matched without a loop.
        leads = _first_places(codes)[codes] == turns
        leads &= _first_places(clusters)[clusters] == turns
        heirs, is_taken = np.full(count, -1), np.zeros(len(self.ids), bool)
        heirs[clusters[leads]], is_taken[codes[leads]] = codes[leads], True
        is_open = ~is_taken[codes] & (heirs[clusters] < 0)
        for code, cluster in zip(codes[is_open].tolist(), clusters[is_open].tolist()):
            if heirs[cluster] < 0 and not is_taken[code]:
                heirs[cluster], is_taken[code] = code, True
        return heirs


def _first_places(values: np.ndarray) -> np.ndarray:
    """Return the first index of each integer up to the largest, or ``len(values)`` if absent."""
    places = np.full(values.max(initial=0) + 1, len(values))
    np.minimum.at(places, values, np.arange(len(values)))
    return places


def read_previous(
    index: NodeIndex, previous: Any, allow_empty_graph: bool = True
) -> Previous | None:
    """Match the user's ``previous`` to the graph, and raise if it seems to be for another graph.

    It must give an id to some node of the graph, unless it is empty, as on a first run. A graph
    whose nodes have all left is accepted too if ``allow_empty_graph``, and retires every id.
    """
    if previous is None:
        return None
    # An igraph result has the methods of the clustering behind it.
    previous = getattr(getattr(previous, "cluster_of", None), "__self__", previous)
    read = _from_result if isinstance(previous, Partition) else _from_values
    earlier, named, index = read(index, previous)
    if not (earlier.codes >= 0).any() and (index.n or not allow_empty_graph):
        _refuse_unless_empty(index, named())
    elif index.n and index.renumbers_nodes and earlier.sizes.sum() > (earlier.codes >= 0).sum():
        _refuse_if_renumbered(index.n, named() or ())
    return earlier


#: The earlier clusters; a function that lists the nodes in ``previous``, or gives None if it has
#: only values; and the index in which those nodes were looked up.
_Matched = tuple[Previous, Callable[[], Collection[Any] | None], NodeIndex]


def _from_result(index: NodeIndex, result: Partition) -> _Matched:
    nodes, ids = result.nodes, list(getattr(result, "ids", range(len(result))))
    index.check_size()
    if isinstance(nodes, NamedNodes) and (by_name := index.by_stable_name()):
        index, nodes = by_name, nodes.names
    positions = np.arange(len(nodes))
    if not isinstance(nodes, (range, list)) or nodes != index.names:
        column = (
            np.arange(nodes.start, nodes.stop, nodes.step) if isinstance(nodes, range) else nodes
        )
        positions = locate(index, [column], "previous", converts=False)
    coded = coded_at(positions, result.labels, ids, index.n)
    digests = _placed(getattr(result, "_digests", None), positions, index.n)
    retired, missing = getattr(result, "_retired_ids", ()), getattr(result, "missing", None)
    return Previous(*coded, retired, digests=digests, missing=missing), lambda: nodes, index


def _from_values(index: NodeIndex, previous: Any) -> _Matched:
    values = ByNode(index, previous, "previous")
    table, is_text = values.table, set(map(type_of, values.first_ids)) == {str}
    if table is not None and table.names is not None and (by_name := index.by_stable_name()):
        table = table._replace(keys=[table.names], is_indexed=False)
        index, values = by_name, ByNode(by_name, table, "previous")
    elif is_text and (by_name := index.by_stable_name()) and _names_a_node(by_name, values):
        index, values = by_name, ByNode(by_name, table or values.given, "previous")
    codes, ids, sizes = values.coded(allow_strangers=True)
    if float in set(map(type, ids)):  # A column of integers with gaps comes from a file as floats.
        ids = [int(x) if isinstance(x, float) and x.is_integer() else x for x in ids]
    if index.n and (codes < 0).all():
        values.check_type(index.names[0])
    retired = [] if table is None else retired_in(table.earlier, table.attrs, ids)
    digests = None
    if table is not None and table.digests is not None:
        digests = _placed(typed(table.digests), values.positions, index.n)
    missing = None if table is None else as_float(table.attrs.get("missing"))
    earlier = Previous(codes, ids, sizes, retired, digests=digests, missing=missing)
    return earlier, lambda: values.given, index


def _placed(digests: Any, positions: np.ndarray, n: int) -> np.ndarray | None:
    """Put each row's digest at its node's position. What a file has garbled only fails to match."""
    if isinstance(digests, list):
        digests = np.array([as_float(x) for x in digests])
    if not (isinstance(digests, np.ndarray) and digests.dtype.kind in "iuf"):
        return None
    by_node = np.full(n + 1, -1.0)
    by_node[positions] = digests
    return by_node[:n]


def _names_a_node(index: NodeIndex, values: ByNode) -> bool:
    return any(index.find(name) is not None for name in values.given or ())


def _refuse_unless_empty(index: NodeIndex, named: Collection[Any] | None) -> None:
    if named is not None and not len(named):
        return
    if not index.n:
        cause = "The graph is empty, so no id would carry over. Pass its nodes too"
    elif named is None or index.find(first := next(iter(named))) is not None:
        cause = "It gives none of them an id"
    else:
        cause = (
            f"It names nodes such as {plain(first)!r}, and the graph such as "
            f"{plain(index.names[0])!r}"
        )
    raise ValueError(f"previous has no node of the graph. {cause}. For a first run, leave it out")


def _refuse_if_renumbered(n: int, named: Collection[Any]) -> None:
    """Raise if ``previous`` is for a larger graph, in which nodes had other positions."""
    if n in named or str(n) in named:
        raise ValueError(
            f"previous has more nodes than the {n:,} of this graph, whose nodes are only "
            "positions. Removing a node renumbers those after it, so they would get the wrong ids. "
            "Pass the rows of the nodes that are left, in their new order: "
            "previous.to_frame().loc[kept].reset_index(drop=True). In igraph, a result is matched "
            'by name if each vertex had its own "name" when the result was made'
        )
