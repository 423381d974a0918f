"""Estimates of the Dasgupta cost of a given tree, or of the tree that labels or seeds describe."""

from ._contracted import labelled_tree
from ._label_sampler import LabelSampler, PartialLabels
from ._samplers import TreeSampler
from ._seeds import SeedSampler
from ._spectral import SpectralSampler
