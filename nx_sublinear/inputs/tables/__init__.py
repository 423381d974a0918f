"""Tables of edges with their own ids, from any library: their columns, their ids as positions, and
the graph that they describe. ``oracles`` reads that graph as it does a matrix.
"""

from ._arrow import arrow
from ._columns import (
    array_of,
    factorized,
    first_rounded,
    hashable_ids,
    ids_of,
    integers_of,
    numbered,
    rows_of,
    typed,
    values_of,
    weights_of,
)
from ._forms import holds_lists, is_column, part_of
from ._graph import Layout, TableGraph, skips_weight, table_graph, weight_column
from ._ids import Ids, IntegerIds, ObjectIds, TextIds, text_array, text_buffers
from ._keys import DataSets, KeyIds, data_set_columns, refuse_keys, shared_ids_error
from ._nodes import distinct, nodes_of, positions_among, positions_of_column, sorted_ids
from ._table import (
    ADVICE_FOR_POINTS,
    Table,
    as_table,
    computed,
    has_edge_columns,
    hint_for,
    is_table,
    only_column,
)
