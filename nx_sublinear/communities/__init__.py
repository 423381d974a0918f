"""Communities of high modularity: from single nodes, from the branches of a tree, and in levels."""

from ._from_tree import Communities
from ._leiden import leiden, levels_below
from ._levels import nest
from ._modularity import modularity_instance
