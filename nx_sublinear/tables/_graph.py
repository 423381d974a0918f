"""The graph that a table of edges describes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..checks import warn_of_unused_weights
from ..graphs import EdgeList, Undirected, undirected
from ._arrow import arrow
from ._columns import numbered, values_of, weights_of
from ._ids import ObjectIds
from ._nodes import nodes_of
from ._table import Table
from ._write import table_like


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
        return table_like(self.cls, self[1:], ids, (u, v, weights))


class TableGraph(NamedTuple):
    """The graph of a table, with its ids and the layout of its columns."""

    ids: Sequence[Any]
    graph: Undirected
    layout: Layout | None = None
    #: How many rows were read to build it.
    rows: int = 0
    #: Whether the table has a column "weight" that was passed over.
    skips_weight: bool = False


def weight_column(table: Table, source: Any, target: Any, weight: Any) -> Any:
    """Check the names. The default weight may be absent, and then the result is None."""
    table.check(source, target)
    if source == target:
        raise ValueError(f"source and target must be two columns, and both are {source!r}")
    if weight == "weight" and weight not in table.names:
        warn_of_unused_weights(table.numeric(source, target), "column")
        return None
    if weight is not None:
        table.check(weight)
    return str(weight) if isinstance(weight, str) else weight


def table_graph(edges: Any, source: Any, target: Any, weight: Any, nodes: Any) -> TableGraph:
    """Read a table as a graph.

    ``weight`` names a column, or is None, or a function ``(u, v, row)``.
    """
    table = Table(edges)
    name = weight_column(table, source, target, None if callable(weight) else weight)
    if callable(weight):
        columns = _weighed_rows(table, source, target, weight)
    else:
        columns = table.columns([source, target, name][: 2 + (name is not None)])
    weights = weights_of(columns[2], name or "weight") if len(columns) > 2 else None
    one, other = numbered(columns[0], source), numbered(columns[1], target)
    ids, positions = nodes_of({source: one.values, target: other.values}, nodes)
    ends, rows = [positions[0][one.codes], positions[1][other.codes]], len(one.codes)
    del one, other
    if "pyarrow" in sys.modules:  # It would keep the memory of its hash tables.
        arrow().default_memory_pool().release_unused()
    layout = Layout(type(edges), source, target, "weight" if name is None else name)
    ids, graph = (
        ObjectIds(ids) if isinstance(ids, list) else ids,
        undirected(len(ids), ends, weights),
    )
    return TableGraph(ids, graph, layout, rows, skips_weight(table, weight))


def skips_weight(table: Table, weight: Any) -> bool:
    """Whether a copy of the table lacks a column "weight" that the table has."""
    return "weight" in table.names and weight != "weight" and not callable(weight)


def _weighed_rows(table: Table, source: Any, target: Any, weight: Any) -> list[list[Any]]:
    """Weigh each row by the user's function.

    As in NetworkX, None hides an edge. It becomes two loops, so that its ends stay nodes.
    """
    names = list(dict.fromkeys([source, target, *table.names]))
    columns = map(values_of, table.columns(names))
    edges: list[tuple[Any, Any, Any]] = []
    for values in zip(*columns):
        row = dict(zip(names, values))
        u, v = row.pop(source), row.pop(target)
        value = None if u == v else weight(u, v, row)
        edges += [(u, u, 0), (v, v, 0)] if value is None else [(u, v, value)]
    return [[edge[i] for edge in edges] for i in range(3)]
