"""Hierarchies and their Dasgupta cost: building trees, and pricing them from edges, labels or
seeds. ``cluster_sample`` builds a tree where only a sample of the edges is at hand, and
``cluster_shards`` where they do not fit in memory.
"""

from ._api import hierarchical_clustering
from ._cluster import SAMPLE_BYTES, Request
from ._cost_api import (
    approx_contracted_graph,
    approx_dasgupta_cost,
    dasgupta_cost,
    dasgupta_lower_bound,
)
from ._from_sample import cluster_sample, uniform_odds, uniform_part, uniform_sample
from ._from_shards import FOOTPRINT, cluster_shards
from .sketch import (
    SKETCH_WEIGHTS,
    GraphSketch,
    Tables,
    add_to_shard,
    shard_of,
    sketch_bytes,
    sum_of_shards,
)
from .sparsifiers import cut_sparsifier
