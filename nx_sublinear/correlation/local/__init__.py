"""The clusters of a few nodes, from a region that grows around them."""

from ._api import local_correlation_clustering
