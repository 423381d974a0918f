"""The one reader of values by node: labels, clusters, earlier ids, positions and the like."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

import numpy as np

from ...core import in_order_of_meeting
from ...support.checks import is_missing, plain, require
from ...support.process import cached_property
from ..access import NodeIndex, stranger_error
from ..tables import (
    computed,
    factorized,
    hashable_ids,
    holds_lists,
    ids_of,
    is_array,
    part_of,
    typed,
    values_of,
)
from ._codes import codes_of, refuse_rounded, warn_of_placeholder
from ._keyed import Keyed, read_table
from ._locate import ids_in, locate, type_error, type_of
from ._rows import read_rows

_INDEX_ADVICE = ". A Series goes by its index, and an array by the order of the nodes"
_FIRST_IDS = 32


class Coded(NamedTuple):
    """A label for each node, as a code."""

    #: Node v has the label ``labels[codes[v]]``, or none if its code is -1.
    codes: np.ndarray
    labels: list[Any]
    #: How often each label was given, counting the nodes that are not in the graph.
    counts: np.ndarray


class ByNode:
    """Values by node, in any form that users have them.

    That is a dict, a Series, a table with a column "node", rows of (node, value), a sequence in
    node order, a list of sets, a function of the node, or the name of a node attribute. A list of
    sets gives each node the place of its set, or the set's id if the list is a result with ``ids``.

    ``what`` is the argument's name. With ``sets_first``, a list of tuples or of frozen sets is
    taken for clusters even if it has one for each node.
    """

    def __init__(self, index: NodeIndex, values: Any, what: str, sets_first: bool = False) -> None:
        self._index, self._what = index, what
        # Exactly one of these four holds the values. The last takes names, and yields their values.
        self.table: Keyed | None = None
        self._mapping: Mapping[Any, Any] | None = None
        self._in_order: Any = None
        self._look_up: Callable[[Iterable[Any]], Iterable[Any]] | None = None
        values = read_table(index, computed(values), what)
        values = getattr(getattr(values, "cluster_of", None), "__self__", values)  # Ours in igraph.
        values = getattr(values, "membership", values)  # igraph's clusterings.
        if isinstance(values, Keyed):
            self.table = values
        elif isinstance(values, Mapping):
            self._mapping = values
        elif callable(values):  # A clustering oracle answers for many nodes at once.
            self._look_up = getattr(values, "_labels_of", None) or partial(map, values)
        elif isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
            self._look_up = partial(map, index.attribute(values))
        else:
            self._read_sequence(values, sets_first)

    @cached_property
    def given(self) -> Mapping[Any, Any] | None:
        """The values by the name of the node, or None if they came in order or as a function."""
        if self.table is None:
            return self._mapping
        ids = ids_in(self.table.keys)
        if not self._starts_with_nodes:  # Perhaps a file has changed their type.
            names = self._index.names
            ids = [x if i < 0 else names[i] for x, i in zip(ids, self.positions.tolist())]
        given = dict(zip(ids, values_of(self.table.values)))
        if len(given) < len(ids):
            codes = codes_of(ids, {})
            if (counts := np.bincount(codes[codes >= 0], minlength=1)).max() > 1:
                raise self._repeat_error(ids[int((codes == counts.argmax()).argmax())])
        return given

    @cached_property
    def first_ids(self) -> list[Any]:
        """The first few ids that have a value, if the values came by name."""
        if self.table is None:
            return list(islice(self._mapping or (), _FIRST_IDS))
        return ids_in([part_of(column, 0, _FIRST_IDS) for column in self.table.keys])

    def of(self, nodes: Sequence[Any]) -> list[Any]:
        """Return the value of each of these nodes, with None where a node has none."""
        if isinstance(self._in_order, np.ndarray):
            return values_of(self._in_order[self._index.positions(nodes)])
        if self._in_order is not None:
            return [self._in_order[i] for i in self._index.positions(nodes).tolist()]
        names = list(map(self._index.name, nodes))
        if (series := self._indexed_series()) is not None:
            # pandas keeps a hash table of the index, so looking up a few nodes is quick.
            places = series.index.get_indexer(_index_like(names))
            values = values_of(series.iloc[places])
            return [None if place < 0 else value for place, value in zip(places.tolist(), values)]
        if self.given is not None:
            return list(map(self.given.get, names))
        assert self._look_up is not None
        return list(self._look_up(names))

    def nodes(self) -> Sequence[Any]:
        """List the nodes that may have a value. Those of a table come in the graph's order."""
        if self.given is None:
            return self._index.nodes
        nodes = list(map(self._index.find, self.given))
        for name, v in zip(self.given, nodes):
            if v is None:
                raise stranger_error(name, self._what, _INDEX_ADVICE)
        return nodes if self.table is None else self._index.in_order(nodes)

    def all(self, allow_strangers: bool = False) -> list[Any]:
        """Return the values of all nodes in order, with None where a node has none."""
        self._index.check_size()
        if self._in_order is not None:
            return values_of(self._in_order)
        if self.given is None:
            return self.of(self._index.nodes)
        values = list(map(self.given.get, self._index.names))
        if not allow_strangers and sum(value is not None for value in values) < len(self.given):
            self.nodes()
        return values

    def coded(self, allow_strangers: bool = False) -> Coded:
        """Read the values of all nodes as labels. A table takes no Python object for each row."""
        self._index.check_size()
        if (table := self._as_table) is None:
            codes, labels = self._factorized(self.all() if self._look_up else self._in_order)
            return coded_at(np.arange(len(codes)), codes, labels, len(codes))
        if not allow_strangers and (self.positions < 0).any():
            stranger = ids_in(table.keys)[int(self.positions.argmin())]
            raise stranger_error(stranger, self._what, _INDEX_ADVICE)
        values = table.values
        if self._what == "previous" and holds_lists(values):  # Parquet makes lists of tuples.
            values = hashable_ids(values)
        #: The code of each row of a table.
        self.row_codes, labels = self._factorized(values)
        return coded_at(self.positions, self.row_codes, labels, self._index.n)

    def check_some_node(self) -> None:
        """Raise if the values came by name, and none of the names is a node."""
        if not self.first_ids or self._starts_with_nodes:
            return
        if self._mapping and any(self._index.find(name) is not None for name in self._mapping):
            return
        if not (self.positions >= 0).any():
            advice = f", nor is any other that it names{_INDEX_ADVICE}"
            raise stranger_error(self.first_ids[0], self._what, advice)

    def check_type(self, name: Any) -> None:
        """Raise if a table's ids have another type than this node, which none of them names."""
        if self.table is not None and type_of(name) not in map(type_of, self.first_ids or [name]):
            raise type_error(self._what, self.first_ids[0], name)

    @cached_property
    def _as_table(self) -> Keyed | None:
        if self._mapping is None:
            return self.table
        return Keyed([list(self._mapping)], list(self._mapping.values()))

    @cached_property
    def positions(self) -> np.ndarray:
        """The position of each row's node, or -1."""
        assert self._as_table is not None
        found = locate(self._index, self._as_table.keys, self._what, self._mapping is None)
        if (counts := np.bincount(found + 1, minlength=2)[1:]).max() > 1:
            raise self._repeat_error(self._index.names[int(counts.argmax())])
        return found

    @cached_property
    def _starts_with_nodes(self) -> bool:
        """Whether each type among the first ids names some node, and so needs no converting."""
        found = {type_of(name) for name in self.first_ids if self._index.find(name) is not None}
        return found == set(map(type_of, self.first_ids))

    def _indexed_series(self) -> Any:
        """Return the user's Series, if its index can find the value of a node."""
        if self.table is None or not self.table.is_indexed or not self._starts_with_nodes:
            return None
        series = self.table.values
        return series if len(series) and series.index.is_unique else None

    def _factorized(self, values: Any) -> tuple[np.ndarray, list[Any]]:
        column = typed(values)
        refuse_rounded(column, self._what)
        if isinstance(column, list):
            known: dict[Any, int] = {}
            codes, labels = codes_of(column, known), list(known)
        else:
            codes, labels = factorized(column)
        warn_of_placeholder(labels, self._what)
        return codes, labels

    def _repeat_error(self, name: Any) -> ValueError:
        return ValueError(f"{self._what} has the node {plain(name)!r} more than once")

    def _read_sequence(self, values: Any, sets_first: bool) -> None:
        if isinstance(values, list) and values and isinstance(values[0], set):
            self._mapping = self._by_set(values)  # These need no count of the nodes.
            return
        if not isinstance(values, (np.ndarray, Sequence)):
            values = _in_memory(values)
        self.table = read_rows(self._index, values, self._what, covers_all=sets_first)
        if self.table is not None:
            return
        n = self._index.n
        if isinstance(values, np.ndarray) and values.shape == (n, 1):
            values = values.A1 if isinstance(values, np.matrix) else values[:, 0]
        first = values[0] if len(values) else [] if isinstance(values, list) else None
        is_group = isinstance(first, Iterable) and not isinstance(first, (str, bytes))
        is_group = is_group and not is_missing(first)
        could_be_labels = len(values) == n and isinstance(first, Hashable)
        if is_group and (sets_first or not could_be_labels):
            self._mapping = self._by_set(values)
        elif len(values) == n:
            self._in_order = values
        elif sets_first and isinstance(first, str):
            self._mapping = self._by_set(values)
        else:
            raise ValueError(f"{self._what} has {len(values)} entries for {n} nodes")

    def _by_set(self, clusters: Iterable[Any]) -> dict[Any, Any]:
        places: dict[Any, Any] = {}
        for place, cluster in zip(getattr(clusters, "ids", None) or count(), clusters):
            if not isinstance(cluster, Iterable):
                raise ValueError(
                    f"{self._what} mixes sets of nodes with labels such as {cluster!r}"
                )
            for name in cluster:
                if places.setdefault(name, place) != place:
                    raise ValueError(f"the node {plain(name)!r} is in more than one cluster")
        return places


def _in_memory(values: Any) -> Any:
    """Return a library's column as an array of numbers or a list, and an iterable as a list."""
    if not is_array(values):
        return list(values)
    return column if isinstance(column := typed(values), np.ndarray) else values_of(column)


def coded_at(positions: np.ndarray, codes: np.ndarray, labels: list[Any], n: int) -> Coded:
    """Put the code of each row at the position of its node, unless that is -1."""
    by_node = np.full(n + 1, -1)
    by_node[positions] = codes
    return Coded(by_node[:n], labels, np.bincount(codes + 1, minlength=len(labels) + 1)[1:])


def _index_like(names: list[Any]) -> Any:
    return require("pandas", "tables").Index(names, tupleize_cols=False)


def by_index(table: Any, values: Iterable[Any], what: str) -> dict[Any, Any]:
    """Pair the values with the ids in the index of a pandas Series or DataFrame."""
    ids = ids_of(table.index)
    if table.index.has_duplicates:
        twice = ids[int(table.index.duplicated().argmax())]
        raise ValueError(f"{what} has the node {twice!r} more than once in its index")
    return dict(zip(ids, values))


def read_clusters(index: NodeIndex, clusters: Any) -> np.ndarray:
    """Read a partition in any form, and return a label for each node."""
    labels = ByNode(index, clusters, "clusters", sets_first=True).coded().codes
    if (labels < 0).any():
        raise ValueError(f"the node {index.names[int(labels.argmin())]!r} is in no cluster")
    return in_order_of_meeting(labels)
