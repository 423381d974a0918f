"""Counting access to graphs and metrics: the only code that touches a user's object."""

from ._oracle import GraphOracle, as_oracle
from ._source import GraphSource

__all__ = ["GraphOracle", "GraphSource", "as_oracle"]
