"""Checked passes over a whole CSR matrix, in blocks of rows and on threads."""

from ._blocks import block_of, tidied
from ._components import HighTail, LowTail, skim, split
from ._edges import sweep
from ._undirected import undirected_matrix
