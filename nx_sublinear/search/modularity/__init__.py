"""Communities of high modularity: from single nodes, from a tree's branches, and in levels."""

from ._from_groups import GroupedGraph
from ._from_tree import tree_communities, tree_levels
from ._modularity import modularity_instance
from ._search import levels_below, maximise_modularity
