"""Data structures in memory: edge lists, forests, trees, labels, heaps and hashes.

Nodes are positions from 0. ``Estimate`` and ``Queries`` are here too, since both inputs and
samplers make them. Nothing here reads a user's object or draws a sample.
"""

from ._agglomerate import additive_linkage, average_linkage, link_within
from ._arcs import Adjacency, Arcs, Undirected, counted_arcs, undirected
from ._attributes import GraphAttributes
from ._contracted import Contracted
from ._edges import CSR, EdgeList, EdgeSample, check_sums, row_sums
from ._estimate import Estimate, Queries
from ._forest import (
    connected_components,
    forest_by_networkx,
    forest_keys,
    forest_places,
    minimum_forest,
)
from ._hash import scramble, scramble_all, uniform
from ._heap import pop, push
from ._kruskal import kruskal
from ._labels import (
    common_refinement,
    compact,
    groups,
    in_order_of_meeting,
    labels_of_groups,
    largest_first,
)
from ._matching import best_matching
from ._merges import linkage_of
from ._node_index import Keys, NamedNodes, key_names, node_index, text_dtype
from ._repeats import Repeats
from ._smallest import smallest
from ._sort import stable_order
from ._statistics import COST, SIGNS, WEIGHT, Forest, Statistic
from ._tree import Tree, add_up, cluster_sizes, complete_tree, max_above, roots_of
from ._union_find import AHEAD, flatten, join, number_sets, singletons
from ._votes import Votes
from ._weight_counts import WeightCounts
