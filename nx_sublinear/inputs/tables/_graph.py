"""The graph that a table of edges describes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList, Undirected, WeightCounts, undirected
from ...support.checks import warn_of_unused_weights
from ._arrow import arrow
from ._columns import values_of, weights_of
from ._ids import ObjectIds
from ._keys import DataSets, data_set_columns, key_columns, read_ends
from ._table import Table
from ._wanted import Wanted
from ._write import keyed_table_like, table_like


class Layout(NamedTuple):
    """The class of a user's table and the names of its columns, to make another like it."""

    cls: type
    source: Any
    target: Any
    weight: Any

    def table(self, ids: Sequence[Any], edges: EdgeList) -> Any:
        """Write edges as a table.

        A node without edges gets a loop of weight 0, so that it stays a node.
        """
        alone = np.flatnonzero(np.bincount(np.append(edges.u, edges.v), minlength=edges.n) == 0)
        _, u, v, weights = edges.joined(EdgeList(edges.n, alone, alone, np.zeros(len(alone))))
        if isinstance(self.source, list):
            return keyed_table_like(self.cls, self[1:], list(ids), (u, v, weights))
        return table_like(self.cls, self[1:], ids, (u, v, weights))


class TableGraph(NamedTuple):
    """The graph of a table, with its ids and the layout of its columns."""

    ids: Sequence[Any]
    graph: Undirected
    layout: Layout | None = None
    #: How many rows were read to build it.
    rows: int = 0
    #: Whether the table has a column "weight" that was not copied, as another one was chosen.
    skips_weight: bool = False
    #: Whether it is the copy of a matrix, whose ids are only positions.
    is_matrix: bool = False
    #: What was noted of the weights, which spares an estimate its pass over them.
    weight_counts: WeightCounts | None = None


def weight_column(table: Table, source: Any, target: Any, weight: Any) -> Any:
    """Check that the columns exist, and return that of the weights, or None if there is none.

    Only the default, "weight", may be absent.
    """
    table.check(*(ends := key_columns(source, target)))
    if ends[::2] == ends[1::2]:
        raise ValueError(f"source and target must be two columns, and both are {source!r}")
    if weight == "weight" and weight not in table.names:
        warn_of_unused_weights(table.numeric(*ends), "column")
        return None
    if weight is not None:
        table.check(weight)
    return str(weight) if isinstance(weight, str) else weight


def table_graph(edges: Any, source: Any, target: Any, weight: Any, nodes: Any) -> TableGraph:
    """Read a table as a graph.

    ``weight`` names a column, or is None, or a function ``(u, v, row)``.
    """
    table = Table(edges, Wanted(keys := key_columns(source, target), weight))
    name = weight_column(table, source, target, None if callable(weight) else weight)
    nodes = table.match_ids_to(nodes)
    data_sets = data_set_columns(table.names, keys)
    if callable(weight):
        columns = _weighed_rows(table, keys, data_sets, weight)
    else:
        columns = table.columns([*keys, *[name] * (name is not None), *data_sets], len(keys))
    is_weighted = callable(weight) or name is not None
    weights = weights_of(columns[len(keys)], name or "weight") if is_weighted else None
    ids, ends = read_ends(keys, columns[: len(keys)], nodes)
    if data_sets:
        DataSets(data_sets, keys).check(ends, columns[-2:])
    rows = len(ends[0])
    del columns
    if sys.modules.get("pyarrow"):  # Its pool would keep the memory of its hash tables.
        arrow().default_memory_pool().release_unused()
    source, target = keys if len(keys) == 2 else (keys[::2], keys[1::2])
    layout = Layout(type(edges), source, target, "weight" if name is None else name)
    ids, graph = (
        ObjectIds(ids) if isinstance(ids, list) else ids,
        undirected(len(ids), ends, weights),
    )
    counts = WeightCounts.of([] if weights is None else [weights])
    return TableGraph(ids, graph, layout, rows, skips_weight(table, weight), weight_counts=counts)


def skips_weight(table: Table, weight: Any) -> bool:
    """Whether a copy of the table lacks a column "weight" that the table has."""
    return "weight" in table.names and weight != "weight" and not callable(weight)


def _weighed_rows(table: Table, keys: list[Any], others: list[Any], weight: Any) -> list[list[Any]]:
    """Weigh each row by the user's function. Return the ``keys``, the weights and the ``others``.

    As in NetworkX, None hides an edge. It becomes two loops, so that its ends stay nodes.
    """
    names = list(dict.fromkeys([*keys, *table.names]))
    rows: list[list[Any]] = []
    for values in zip(*map(values_of, table.columns(names, 2))):
        row = dict(zip(names, values))
        ids, rest = [row[name] for name in keys], [row[name] for name in others]
        u, v = ids if len(ids) == 2 else (tuple(ids[::2]), tuple(ids[1::2]))
        data = {name: value for name, value in row.items() if name not in keys}
        if (value := None if u == v else weight(u, v, data)) is not None:
            rows.append([*ids, value, *rest])
            continue
        for end in (0, 1):
            loop = [part for part in ids[end::2] for _ in range(2)]
            rows.append([*loop, 0, *rest[end : end + 1] * 2])
    return [[row[i] for row in rows] for i in range(len(keys) + 1 + len(others))]
