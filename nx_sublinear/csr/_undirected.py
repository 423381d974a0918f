"""The undirected graph of a matrix whose entries are arcs."""

from __future__ import annotations

import numpy as np

from ..graphs import undirected
from ..sources import MatrixSource, WeightRule
from ..tables import TableGraph
from ._blocks import block_of, block_spans, tidied


def undirected_matrix(source: MatrixSource) -> TableGraph:
    """Repeated entries add up first, as they do in any matrix. Stored zeros stay edges."""
    matrix, n = source.as_csr(), len(source.nodes)
    block_spans(matrix)
    if not source.is_numeric:
        raise ValueError(
            f"the matrix must hold real numbers, not {np.asarray(matrix.values).dtype}"
        )
    block = tidied(block_of(matrix, 0, n), matrix, WeightRule(skip_infinite=True))
    weights = block.values.astype(
        np.float32 if np.asarray(matrix.values).dtype == np.float32 else float
    )
    ends = [block.rows(), block.indices.astype(np.int32)]
    return TableGraph(range(n), undirected(n, ends, weights))
