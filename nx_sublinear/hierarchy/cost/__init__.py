"""Estimates of the Dasgupta cost of a given tree, or of the tree that labels or seeds describe."""

from ._contracted import labelled_tree, labelled_value, top_tree
from ._from_labels import from_labels
from ._samplers import RowTreeSampler, TreeSampler
from ._seeds import SeedSampler
