"""A hierarchy as users get it, from single linkage or of low Dasgupta cost: its cuts, its
communities and its picture.
"""

from ._dendrogram import Dendrogram, Thresholds
from ._single import single_linkage_tree
