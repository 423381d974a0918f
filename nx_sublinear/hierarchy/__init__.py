"""Hierarchies and their Dasgupta cost: building trees, pricing them from edges, labels or seeds,
and cut sparsifiers. ``cluster_sample`` builds a tree where only a sample of the edges is at hand.
"""

from ._api import cut_sparsifier, hierarchical_clustering
from ._cluster import Request
from ._cost_api import (
    approx_contracted_graph,
    approx_dasgupta_cost,
    dasgupta_cost,
    dasgupta_lower_bound,
)
from ._from_sample import cluster_sample, uniform_odds, uniform_part, uniform_sample
from ._oracle_api import ClusteringOracle, clustering_oracle
