"""Hierarchies and their Dasgupta cost: building trees, and pricing them from edges, labels or
seeds. ``cluster_batches`` builds a tree from rows that lie on several machines.
"""

from ._api import hierarchical_clustering
from ._cluster import TreeRequest
from ._cost_api import (
    approx_contracted_graph,
    approx_dasgupta_cost,
    dasgupta_cost,
    dasgupta_lower_bound,
)
from ._from_batches import cluster_batches
from ._from_sample import uniform_part
from ._from_shards import FOOTPRINT
from ._from_walks import tree_of_clusters
from .sketch import (
    SKETCH_WEIGHTS,
    GraphSketch,
    SketchTables,
    add_to_shard,
    shard_of,
    sum_of_shards,
)
from .sparsifiers import cut_sparsifier
