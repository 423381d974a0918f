"""Communities that last as the graph changes, the one around a node, and labels from walks."""

from ._api import CommunityKeywords, NestedKeywords, find_communities, nested_communities
from ._clustering_oracle import ClusteringOracle, clustering_oracle
from ._from_edges import LEAST_LEVEL_GAIN, WEIGHT_RULES, CommunitySearch
from ._local import LocalCommunity, local_community
from ._nested_results import NestedCommunities
from ._request import FOOTPRINT, CommunityRequest
from ._results import Communities
