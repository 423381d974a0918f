"""What is in memory, with nodes as positions from 0: edge lists, spanning forests and their
statistics, trees and partitions. Nothing here reads a user's object or draws a sample.
"""

from ._attributes import GraphAttributes
from ._dendrogram import Dendrogram
from ._edges import EdgeList, EdgeSample
from ._forest import forest_keys, minimum_forest, regions
from ._partition import compact, groups
from ._statistics import COST, SIGNS, WEIGHT, Forest, Statistic
from ._tree import Tree
from ._votes import Votes

__all__ = [
    "COST",
    "SIGNS",
    "WEIGHT",
    "Dendrogram",
    "EdgeList",
    "EdgeSample",
    "Forest",
    "GraphAttributes",
    "Statistic",
    "Tree",
    "Votes",
    "compact",
    "forest_keys",
    "groups",
    "minimum_forest",
    "regions",
]
