"""Trying an estimator on a user's own graph, beside the exact routine."""

from ._cross_check import cross_check
from ._precompile import precompile
from ._report import Report
