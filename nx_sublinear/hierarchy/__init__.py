"""Hierarchies and their Dasgupta cost."""

from ._api import cut_sparsifier, hierarchical_clustering
from ._cost_api import approx_contracted_graph, approx_dasgupta_cost, dasgupta_cost
from ._dendrogram import Dendrogram

__all__ = [
    "Dendrogram",
    "approx_contracted_graph",
    "approx_dasgupta_cost",
    "cut_sparsifier",
    "dasgupta_cost",
    "hierarchical_clustering",
]
