"""The public face of a graph: ``GraphOracle`` and ``as_oracle``, ``reading``, which opens any graph
for one call, and NetworkX's dispatch.
"""

from ._dispatch import BACKEND, dispatchable, implementations
from ._inputs import (
    as_oracle,
    graph_behind,
    is_graph,
    is_sparse,
    node_count,
    reading,
    reusable_oracle,
    weight_for,
)
from ._oracle import GraphOracle, NetworkXOracle
from ._outputs import same_kind
from ._view import View
