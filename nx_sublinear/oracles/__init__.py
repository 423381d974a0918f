"""Counted access to graphs: with ``spaces``, the only code that touches a user's object.

A ``GraphSource`` knows one type of graph. ``reading`` opens any graph as a ``Reader``, which counts
and checks one call's reads, and runs kernels on it through the accessors such as ``row``.
"""

from ._access import degree, entry, expect, node_at, node_of, number, row
from ._by_node import ByNode, codes_of, read_clusters
from ._columns import checked_batch
from ._copies import CopiedSource
from ._dispatch import BACKEND, dispatchable, implementations
from ._inputs import (
    as_oracle,
    graph_behind,
    is_graph,
    is_sparse,
    node_count,
    reading,
    weight_for,
    without_entries,
)
from ._labels import Labels
from ._meter import DISTANCES, Meter, OutOfQueries, charge, too_few_queries
from ._node_weights import read_node_weights
from ._oracle import GraphOracle, NetworkXOracle
from ._outputs import same_kind
from ._probe import Probe, shared_rate
from ._reader import MOST_NODES_READ_WHOLE, Reader
from ._source import GraphSource
from ._symmetry import SYMMETRY_TOLERANCE
from ._trees import read_merges
from ._weights import DEFAULT_WEIGHT, Weight, WeightRule
