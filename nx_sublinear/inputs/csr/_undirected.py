"""The undirected graph of a matrix whose entries are arcs."""

from __future__ import annotations

import numpy as np

from ...core import undirected
from ..sources import MatrixSource, WeightRule
from ..tables import TableGraph
from ._blocks import read_entries


def undirected_matrix(source: MatrixSource) -> TableGraph:
    """Read a matrix of arcs as an undirected graph.

    Repeated entries add up first, as they do in any matrix, and stored zeros stay edges.
    """
    matrix, dtype = source.as_csr(), np.asarray(source.values).dtype
    if not source.is_numeric:
        raise ValueError(f"the matrix must hold real numbers, not {dtype}")
    n, u, v, weights = read_entries(matrix, WeightRule(skip_infinite=True))
    weights = weights.astype(np.float32 if dtype == np.float32 else float)
    return TableGraph(range(n), undirected(n, [u, v.astype(np.int32)], weights), is_matrix=True)
