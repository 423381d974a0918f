"""Checked passes over a whole CSR matrix, in blocks of rows and on threads."""

from ._blocks import block_of, canonicalize, check_pointers, read_entries, read_only
from ._check import CHECKSUM_MODULUS, Selection, check_block
from ._components import ThresholdComponents, components_below
from ._edges import SelectedEdges, read_edges
from ._undirected import undirected_matrix
