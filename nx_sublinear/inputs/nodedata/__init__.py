"""What users give for the nodes of a graph: labels, node weights, trees and pairs."""

from ._by_node import ByNode, Coded, by_index, coded_at, read_clusters
from ._codes import codes_of, refuse_rounded, warn_of_placeholder
from ._keyed import read_levels
from ._labels import Labels
from ._locate import ids_in, locate, type_of
from ._node_weights import is_degree, leaf_weights
from ._nodes import read_nodes
from ._pairs import named_pairs, read_pairs, read_partners
from ._trees import read_merges
