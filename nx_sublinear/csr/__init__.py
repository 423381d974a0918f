"""Checked passes over a whole CSR matrix, in blocks of rows and on threads."""

from ._blocks import read_entries
from ._check import Selection
from ._components import ThresholdComponents, components_below
from ._edges import READING, SelectedEdges, read_edges
from ._undirected import undirected_matrix
