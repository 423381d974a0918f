"""Graphs with fewer edges and about the same cuts."""

from ._api import cut_sparsifier
from ._dense_cuts import default_size, sample_edges, sparsify
