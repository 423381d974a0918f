"""Communities of high modularity: from single nodes, from the branches of a tree, and in levels."""

from ._api import CommunityKeywords, find_communities
from ._from_edges import LEAST_LEVEL_GAIN, WEIGHT_RULES, CommunitySearch
from ._from_groups import GroupedGraph
from ._from_tree import tree_communities, tree_levels
from ._levels import nest
from ._modularity import modularity_instance
from ._request import FOOTPRINT, CommunityRequest
from ._results import Communities
from ._search import levels_below, maximise_modularity
