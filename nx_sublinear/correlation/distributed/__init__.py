"""Correlation clustering of a graph whose rows are spread over workers."""

from ._parts import cluster_part
from ._rounds import Block, cluster_in_rounds, plus_arcs
