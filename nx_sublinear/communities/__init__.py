"""Communities of high modularity: from single nodes, from the branches of a tree, and in levels."""

from ._from_edges import AFFINITIES, LEAST_LEVEL_GAIN, CommunitySearch
from ._from_tree import tree_communities, tree_levels
from ._levels import nest
from ._modularity import modularity_instance
from ._search import levels_below, maximise_modularity
