"""The one reader of values by node: labels, clusters, positions and the like."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..access import NodeIndex, stranger_error
from ..checks import is_hashable, is_missing, plain, require
from ..process import cached_property
from ..tables import ids_of, only_column, values_of


class ByNode:
    """Values as a dict, a Series, a sequence in node order, a list of sets, a function of the
    node, or the name of a node attribute. A list of sets gives each node the place of its set.

    ``what`` is the argument's name. With ``sets_first``, a list of tuples or of frozen sets is
    taken for clusters even if it has one for each node.
    """

    def __init__(self, index: NodeIndex, values: Any, what: str, sets_first: bool = False) -> None:
        self._index, self._what = index, what
        self._series: Any = None
        self._in_order: Any = None
        #: From a list of names to their values.
        self._look_up: Callable[[Iterable[Any]], Iterable[Any]] | None = None
        values = only_column(values, what)
        if not hasattr(values, "iloc"):  # A Series would offer the node of that name.
            values = getattr(values, "membership", values)  # igraph's clusterings.
        if isinstance(values, Mapping):
            self.given = values
        elif hasattr(values, "iloc"):
            self._series = values
        elif callable(values):  # A clustering oracle answers for many nodes at once.
            self._look_up = getattr(values, "_labels_of", None) or partial(map, values)
        elif isinstance(values, (str, bytes)) or not isinstance(values, Iterable):
            self._look_up = partial(map, index.attribute(values))
        else:
            self._read_sequence(values, sets_first)

    @cached_property
    def given(self) -> Mapping[Any, Any] | None:
        """The values by name, where they came so."""
        series = self._series
        return None if series is None else by_index(series, values_of(series), self._what)

    def of(self, nodes: Sequence[Any]) -> list[Any]:
        """The value of each of the source's nodes, or None."""
        if isinstance(self._in_order, np.ndarray):
            return values_of(self._in_order[self._index.positions(nodes)])
        if self._in_order is not None:
            return [self._in_order[i] for i in self._index.positions(nodes).tolist()]
        names = list(map(self._index.name, nodes))
        if (series := self._series) is not None and series.index.is_unique and len(series):
            # The index keeps its own table, so a few nodes take no pass over it.
            places = series.index.get_indexer(_index_like(names))
            values = values_of(series.iloc[places])
            return [None if place < 0 else value for place, value in zip(places.tolist(), values)]
        if self.given is not None:
            return list(map(self.given.get, names))
        assert self._look_up is not None
        return list(self._look_up(names))

    def nodes(self) -> Sequence[Any]:
        """The source's nodes that may have a value."""
        if self.given is None:
            return self._index.nodes
        nodes = list(map(self._index.find, self.given))
        for name, v in zip(self.given, nodes):
            if v is None:
                advice = ". A Series goes by its index, and an array by the order of the nodes"
                raise stranger_error(name, self._what, advice)
        return nodes

    def all(self, allow_strangers: bool = False) -> list[Any]:
        """A value for each node in order, with None where it has none."""
        self._index.check_size()
        if self._in_order is not None:
            return values_of(self._in_order)
        if self.given is None:
            return self.of(self._index.nodes)
        values = list(map(self.given.get, self._index.names))
        if not allow_strangers and sum(value is not None for value in values) < len(self.given):
            self.nodes()
        return values

    def _read_sequence(self, values: Any, sets_first: bool) -> None:
        if isinstance(values, list) and values and isinstance(values[0], set):
            self.given = self._by_set(values)  # These need no count of the nodes.
            return
        n = self._index.n
        if hasattr(values, "to_pylist"):
            values = values_of(values)
        elif isinstance(values, np.ndarray) and values.shape == (n, 1):
            values = getattr(values, "A", values)[:, 0]  # The columns of an np.matrix stay 2-D.
        elif not (hasattr(values, "__len__") and hasattr(values, "__getitem__")):
            values = list(values)
        first = values[0] if len(values) else [] if isinstance(values, list) else None
        is_group = isinstance(first, Iterable) and not isinstance(first, (str, bytes))
        is_group = is_group and not is_missing(first)
        could_be_labels = len(values) == n and isinstance(first, Hashable)
        if is_group and (sets_first or not could_be_labels):
            self.given = self._by_set(values)
        elif len(values) == n:
            self._in_order = values
        elif sets_first and isinstance(first, str):
            self.given = self._by_set(values)
        else:
            raise ValueError(f"{self._what} has {len(values)} entries for {n} nodes")

    def _by_set(self, clusters: Iterable[Any]) -> dict[Any, int]:
        places: dict[Any, int] = {}
        for place, cluster in enumerate(clusters):
            if not isinstance(cluster, Iterable):
                raise ValueError(
                    f"{self._what} mixes sets of nodes with labels such as {cluster!r}"
                )
            for name in cluster:
                if places.setdefault(name, place) != place:
                    raise ValueError(f"the node {plain(name)!r} is in more than one cluster")
        return places


def _index_like(names: list[Any]) -> Any:
    return require("pandas", "tables").Index(names, tupleize_cols=False)


def by_index(table: Any, values: Iterable[Any], what: str) -> dict[Any, Any]:
    """A value for each id in the index of a pandas Series or DataFrame."""
    ids = ids_of(table.index)
    if table.index.has_duplicates:
        twice = ids[int(table.index.duplicated().argmax())]
        raise ValueError(f"{what} has the node {twice!r} more than once in its index")
    return dict(zip(ids, values))


def codes_of(values: Sequence[Any], codes: dict[Any, int]) -> np.ndarray:
    """Number the values in the order of meeting, going on from ``codes``. A missing one gets -1."""
    try:
        found = dict.fromkeys(values, -1)
    except TypeError:
        value = next(value for value in values if not is_hashable(value))
        if value is np.ma.masked:
            return codes_of([None if x is value else x for x in values], codes)
        raise ValueError(f"a label must be hashable, and {value!r:.40} is not") from None
    for value in found:
        if not is_missing(value):
            found[value] = codes.setdefault(plain(value), len(codes))
    return np.fromiter(map(found.__getitem__, values), np.int64, len(values))


def read_clusters(index: NodeIndex, clusters: Any) -> np.ndarray:
    """A label for each node, from a partition in any form."""
    labels = codes_of(ByNode(index, clusters, "clusters", sets_first=True).all(), {})
    if (labels < 0).any():
        raise ValueError(f"the node {index.names[int(labels.argmin())]!r} is in no cluster")
    return labels
