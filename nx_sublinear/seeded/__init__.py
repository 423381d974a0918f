"""Clusters that grow from a few labelled seeds: random walks, the clustering oracle, and the
spreading of labels over a graph in memory.
"""

from ._api import ClusteringOracle, clustering_oracle
from ._marks import Marks
from ._walks import Walker, Walks
from ._whole import MOST_CONDUCTANCE, Labelled, label_whole_graph, subject_of, warn_not_clusterable
