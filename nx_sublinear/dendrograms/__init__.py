"""A hierarchy as users get it, from single linkage or of low Dasgupta cost: its cuts and
its picture. Its communities come from the package of that name.
"""

from ._dendrogram import Dendrogram, Thresholds
from ._single import single_linkage_tree
