"""What users give for the nodes of a graph: labels, node weights, trees and pairs."""

from ._by_node import ByNode, Coded, by_index, read_clusters
from ._codes import codes_of, refuse_rounded, warn_of_placeholder
from ._labels import Labels
from ._lasting import LastingPartition, lasting
from ._new_ids import id_attrs, id_examples, new_ids
from ._node_weights import is_degree, leaf_weights
from ._nodes import read_nodes
from ._pairs import named_pairs, read_pairs, read_partners
from ._previous import Previous, read_previous
from ._trees import read_merges
