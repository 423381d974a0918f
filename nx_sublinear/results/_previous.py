"""An earlier clustering of some of the nodes, and the ids that carry over from it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ..core import stable_order
from ..inputs.access import NodeIndex
from ..inputs.nodedata import ByNode, coded_at, locate
from ..support.checks import plain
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
    #: What to tell the user if it names nodes, and none of them is in the graph.
    mismatch: str | None = None
    #: Whether an update accepts every improvement from a fresh search, however many nodes it moves.
    takes_all_gains: bool = False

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


def read_previous(index: NodeIndex, previous: Any) -> Previous | None:
    if previous is None:
        return None
    # An igraph result has the methods of the clustering behind it.
    previous = getattr(getattr(previous, "cluster_of", None), "__self__", previous)
    if isinstance(previous, Partition):
        return _from_result(index, previous)
    values = ByNode(index, previous, "previous")
    codes, ids, sizes = values.coded(allow_strangers=True)
    if float in set(map(type, ids)):  # A column of integers with gaps comes from a file as floats.
        ids = [int(x) if isinstance(x, float) and x.is_integer() else x for x in ids]
    table = values.table
    retired = [] if table is None else retired_in(table.earlier, table.attrs, ids)
    if mismatch := _mismatch(index, codes, values.first_ids):
        values.check_type(index.names[0])
    return Previous(codes, ids, sizes, retired, mismatch)


def _from_result(index: NodeIndex, result: Partition) -> Previous:
    nodes, ids = result.nodes, list(getattr(result, "ids", range(len(result))))
    index.check_size()
    positions = np.arange(len(nodes))
    if not isinstance(nodes, (range, list)) or nodes != index.names:
        column = (
            np.arange(nodes.start, nodes.stop, nodes.step) if isinstance(nodes, range) else nodes
        )
        positions = locate(index, [column], "previous", converts=False)
    codes, ids, sizes = coded_at(positions, result.labels, ids, index.n)
    retired = getattr(result, "_retired_ids", ())
    return Previous(codes, ids, sizes, retired, _mismatch(index, codes, nodes))


def _mismatch(index: NodeIndex, codes: np.ndarray, named: Sequence[Any]) -> str | None:
    if not len(named) or not index.n or (codes >= 0).any():
        return None
    return (
        f"previous has no node of the graph. It names nodes such as {plain(named[0])!r}, and the "
        f"graph such as {plain(index.names[0])!r}"
    )
