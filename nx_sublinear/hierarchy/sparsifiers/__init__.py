"""Graphs with fewer edges and about the same cuts."""

from ._api import cut_sparsifier
from ._by_rows import landmark_edges
from ._dense_cuts import WORTHWHILE, default_size, sample_edges, sparsify
