"""Correlation clustering by the cluster LP: local search, the LP, its rounding and a lower bound.
``cluster_in_rounds`` does the same on rows that are spread over workers.
"""

from ._api import cluster_lp_correlation_clustering, correlation_clustering_cost, solve_cluster_lp
from ._distributed import Block, cluster_in_rounds, plus_arcs
from ._local_api import local_correlation_clustering
from ._objective import SCORES
from ._parts import cluster_part, margins_of_part
from ._plan import Plan
from ._results import Clustering, ClusterLP, clustering
from ._scores import Scoring, WeightRange
