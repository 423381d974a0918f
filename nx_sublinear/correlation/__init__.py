"""Correlation clustering by the cluster LP: local search, the LP, its rounding and a lower bound.
``cluster_from_shards`` clusters a graph that does not fit in memory.
"""

from ._api import cluster_lp_correlation_clustering, correlation_clustering_cost, solve_cluster_lp
from ._pipeline import ClusteringCall, cluster_from_shards
from ._results import Clustering, ClusterLP
from .distributed import FOOTPRINT
from .dynamic import Change, DynamicClustering
from .judged import Audit, audit, review
from .local import local_correlation_clustering
from .problem import Plan, Scoring
