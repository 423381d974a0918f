"""Correlation clustering by the cluster LP: local search, the LP, its rounding and a lower bound.
``cluster_in_rounds`` does the same on rows that are spread over workers.
"""

from ._api import cluster_lp_correlation_clustering, correlation_clustering_cost, solve_cluster_lp
from ._results import Clustering, ClusterLP, clustering
from .distributed import Block, cluster_in_rounds, cluster_part, plus_arcs
from .local import local_correlation_clustering
from .problem import SCORES, Plan, Scoring, WeightRange, margins_of_part
