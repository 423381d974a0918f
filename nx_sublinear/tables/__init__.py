"""Tables of edges with their own ids, from any library: their columns, their ids as positions, and
the graph that they describe. ``oracles`` reads that graph as it does a matrix.
"""

from ._graph import TableGraph, table_graph
from ._ids import Ids
from ._table import has_edge_columns, is_table

__all__ = ["Ids", "TableGraph", "has_edge_columns", "is_table", "table_graph"]
