"""Checking an estimator against the exact routine, and compiling ahead of time."""

from ._cross_check import cross_check
from ._precompile import precompile
from ._report import Report
