"""An earlier clustering of some of the nodes, and the ids that carry over from it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..core import NamedNodes, stable_order
from ..inputs.access import NodeIndex
from ..inputs.nodedata import ByNode, coded_at, locate, type_of
from ..inputs.tables import typed, values_of
from ..support.checks import as_float, plain
from ._new_ids import new_ids, retired_in
from ._partition import Partition


class EdgeRecord(NamedTuple):
    """What an earlier result of communities knows of the edges."""

    #: The digest of each node's edges, or -1 if it has none.
    digests: np.ndarray
    #: Each node's weight within its cluster, and each cluster's sum of those, by its code. The sums
    #: count the nodes that have left too. All are NaN if they were not saved.
    inner: np.ndarray
    totals: np.ndarray

    @classmethod
    def of(cls, digests: Any, inner: Any, codes: np.ndarray, positions: np.ndarray, n: int) -> Any:
        """Read columns with a row for each of ``codes``. What a file has garbled fails to match."""
        if digests is None:
            return None
        digests, inner = (_floats(column, len(codes)) for column in (digests, inner))
        by_node = np.full((2, n + 1), -1.0)
        by_node[0, positions], by_node[1, positions] = digests, inner
        digests = np.where((by_node[0] >= 0) & (by_node[0] < 2**53), by_node[0], -1)
        return cls(digests[:n].astype(np.int64), by_node[1, :n], np.bincount(codes + 1, inner)[1:])


def _floats(column: Any, count: int) -> np.ndarray:
    if column is None:
        return np.full(count, np.nan)
    if isinstance(column := typed(column), np.ndarray) and column.dtype.kind in "iuf":
        return column.astype(float, copy=False)
    return np.array(
        [_from_text(x) if isinstance(x, str) else as_float(x) for x in values_of(column)]
    )


def _from_text(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


class Carried(NamedTuple):
    """The ids of new clusters, and what has become of the old ones."""

    ids: list[Any]
    #: The code of the old cluster whose id each one has, or -1, and whether they are the same.
    heirs: np.ndarray
    is_same: np.ndarray
    #: The old ids that are gone, and the retired ones that a later update must know of.
    removed: list[Any]
    retired: list[Any]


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
    #: What ``previous`` records of each node's edges, if anything.
    edges: EdgeRecord | None = None
    #: The weight of absent pairs in the earlier run, if ``previous`` records it.
    missing: float | None = None
    #: The earlier result's sets, by their codes, if they hold the same nodes as this graph's would.
    sets: Sequence[set[Any]] = ()
    #: The code and the name of each node in those that has left the graph.
    departed: Sequence[tuple[int, Any]] = ()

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

    def carry_ids(self, labels: np.ndarray, nodes: Sequence[Any]) -> Carried:
        heirs = self.inherited_codes(labels)
        kept = np.bincount(labels, self.codes == heirs[labels])
        is_same = (heirs >= 0) & (kept == np.bincount(labels))
        is_same &= kept == np.append(self.sizes, 0)[heirs]
        return self.handed_on(heirs, is_same, labels, nodes)

    def handed_on(
        self, heirs: np.ndarray, is_same: np.ndarray, labels: np.ndarray, nodes: Sequence[Any]
    ) -> Carried:
        """Give the old ids to their ``heirs``, and new ones to the other clusters."""
        is_retired = np.ones(len(self.ids) + 1, bool)
        is_retired[heirs] = False
        removed = [self.ids[code] for code in np.flatnonzero(is_retired[:-1]).tolist()]
        fresh, places = np.flatnonzero(heirs < 0), heirs.copy()
        made, retired = new_ids(self.ids, [*removed, *self.retired], fresh, labels, nodes)
        places[fresh] = len(self.ids) + np.arange(len(fresh))
        ids = list(map([*self.ids, *made].__getitem__, places.tolist()))
        return Carried(ids, heirs, is_same, removed, retired)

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
        return match_in_turn(self.codes[firsts], labels[firsts], count)


def match_in_turn(codes: np.ndarray, clusters: np.ndarray, count: int) -> np.ndarray:
    """Go through pairs of an old and a new cluster, and match those that are both still free.

    Return the old code for each of ``count`` new clusters, or -1.
    """
    # Most pairs are the first choice of both their clusters, and are matched without a loop.
    turns = np.arange(len(codes))
    leads = (_first_places(codes)[codes] == turns) & (_first_places(clusters)[clusters] == turns)
    heirs, is_taken = np.full(count, -1), np.zeros(codes.max(initial=0) + 1, bool)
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
    index: NodeIndex, previous: Any, allow_empty_graph: bool = True, is_part: bool = False
) -> Previous | None:
    """Match the user's ``previous`` to the graph, and raise if it seems to be for another graph.

    It must give an id to some node of the graph, unless it is empty, as on a first run. A graph
    whose nodes have all left is accepted too if ``allow_empty_graph``, and retires every id.
    With ``is_part``, it is a lower level of nested communities, and need not pass those checks.
    """
    if previous is None:
        return None
    # An igraph result has the methods of the clustering behind it.
    previous = getattr(getattr(previous, "cluster_of", None), "__self__", previous)
    read = _from_result if isinstance(previous, Partition) else _from_values
    earlier, named, index = read(index, previous)
    if is_part:
        return earlier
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
    sets: Sequence[set[Any]] = result
    if isinstance(nodes, NamedNodes) and (by_name := index.by_stable_name()):
        index, nodes, sets = by_name, nodes.names, ()
    positions, names = np.arange(len(nodes)), index.names
    if not (isinstance(names, (range, list)) and nodes == names[: len(nodes)]):
        column = (
            np.arange(nodes.start, nodes.stop, nodes.step) if isinstance(nodes, range) else nodes
        )
        positions = locate(index, [column], "previous", converts=False)
    coded, stored = coded_at(positions, result.labels, ids, index.n), vars(result).get
    edges = EdgeRecord.of(stored("_digests"), stored("_inner"), result.labels, positions, index.n)
    retired, missing = stored("_retired_ids", ()), stored("missing")
    gone = np.flatnonzero(positions < 0).tolist() if len(sets) else []
    departed = [(int(result.labels[v]), nodes[v]) for v in gone]
    return Previous(*coded, retired, False, edges, missing, sets, departed), lambda: nodes, index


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
    if table is None:
        return Previous(codes, ids, sizes, retired), lambda: values.given, index
    edges, missing = None, as_float(table.attrs.get("missing"))
    if table.digests is not None:
        edges = EdgeRecord.of(
            table.digests, table.inner, values.row_codes, values.positions, index.n
        )
    return Previous(codes, ids, sizes, retired, False, edges, missing), lambda: values.given, index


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
