"""Tables of edges with their own ids, from any library or file, and the graph that they describe.

``_door`` turns any table into one form, and ``_typed`` any column into one of three. The other
modules see only those. ``oracles`` reads the graph as it does a matrix.
"""

from ._advice import ADVICE_FOR_POINTS, hint_for
from ._arrow import arrow
from ._columns import (
    array_of,
    factorized,
    first_rounded,
    hashable_ids,
    holds_lists,
    ids_of,
    integers_of,
    numbered,
    refuse_rounded_ids,
    rows_of,
    values_of,
    weights_of,
)
from ._door import computed, fetched, has_edge_columns, is_table, loaded, saved_attrs
from ._files import is_path
from ._graph import Layout, TableGraph, skips_weight, table_graph, weight_column
from ._ids import Ids, IntegerIds, ObjectIds, TextIds, text_array, text_buffers
from ._keys import DataSets, KeyIds, data_set_columns, refuse_keys, shared_ids_error
from ._nodes import distinct, nodes_of, positions_among, positions_of_column, sorted_ids
from ._table import Table, as_table, only_column, until_types_hold
from ._typed import has_index, is_array, is_column, part_of, typed
from ._wanted import Wanted
