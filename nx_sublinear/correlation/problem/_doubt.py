"""How doubtful each cluster is, from its size and its number of positive edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core import node_index
from ...support.checks import require


def densities(sizes: np.ndarray, positive: np.ndarray) -> np.ndarray:
    """Return the share of each cluster's pairs that are positive. It is 1 for a single node."""
    return np.where(sizes > 1, positive / np.maximum(sizes * (sizes - 1) / 2, 1), 1.0)


def summary_of(ids: Sequence[Any], sizes: np.ndarray, positive: np.ndarray) -> Any:
    """Return a frame by id, with the most doubtful cluster first, and then the largest."""
    density = densities(sizes, positive)
    columns = {"size": sizes, "density": density, "doubt": sizes * np.square(1 - density)}
    index = node_index(ids).to_flat_index().rename("cluster")
    frame = require("pandas", "tables").DataFrame(columns, index)
    return frame.iloc[np.lexsort((-sizes, -columns["doubt"]))]
