"""``GraphSource`` and its kinds: raw access to a matrix, a NetworkX graph, functions, batches of
rows or a table. The rules for weights, symmetry and opposite arcs are here too.
"""

from ._batches import BatchSource, NamedBatches, NumberedBatches
from ._callable import CallableSource
from ._directed import ArcSource, directed_error, open_both_ways
from ._edge_batch import checked_batch
from ._matrix import (
    NATIVE_TYPES,
    CsrSource,
    DenseSource,
    MatrixSource,
    check_square,
    index_error,
    open_csr,
    open_matrix,
    pointer_error,
    sum_repeats,
)
from ._networkx import NetworkXSource, check_undirected
from ._networkx_edges import NetworkXEdges
from ._networkx_private import adjacency_of, node_data_of
from ._source import GraphSource, RawRow
from ._stored import StoredSource, StoreOpener
from ._symmetry import (
    MATRIX_ADVICE,
    ROW_ADVICE,
    SYMMETRY_TOLERANCE,
    asymmetry_error,
    symmetric_edges,
    weights_agree,
)
from ._table import CopiedSource, own_weight, weight_name
from ._weights import (
    DEFAULT_WEIGHT,
    Weight,
    WeightRule,
    attribute_name,
    float_batches,
    floats_of,
    is_allowed,
    is_default,
    is_unset,
    unknown_attribute_error,
)
