"""Correlation clustering of a graph in shards."""

from ._objective import ShardedObjective, scored_edges
from ._parts import FOOTPRINT
from ._search import cluster_shards, labels_in_shards, warn_of_weights
