"""Correlation clustering of a graph in shards."""

from ._search import FOOTPRINT, cluster_shards, warn_of_weights
