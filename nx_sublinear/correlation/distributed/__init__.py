"""Correlation clustering of a graph in shards."""

from ._objective import ShardedObjective
from ._search import FOOTPRINT, cluster_shards, labels_in_shards, warn_of_weights
