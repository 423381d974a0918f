"""Noticing distances that were passed as similarities."""

from __future__ import annotations

import numpy as np

from ..core import EdgeList
from ..inputs.access import Reader
from ..inputs.sources import SYMMETRY_TOLERANCE
from ..support.checks import warn

# Fewer nodes, or fewer edges than this share of all pairs, are no evidence.
_FEWEST_NODES, _LEAST_DENSITY = 5, 0.9
_TRIANGLES = 1000


def warn_of_distances(reader: Reader, edges: EdgeList) -> None:
    """Warn if the weights look like distances: they vary, sampled triangles all obey the triangle
    inequality, and the diagonal is zero.
    """
    n, weights = edges.n, edges.w
    if n < _FEWEST_NODES or len(weights) < _LEAST_DENSITY * n * (n - 1) / 2 or not np.ptp(weights):
        return
    corners = np.random.default_rng(0).integers(n, size=(3, _TRIANGLES))
    wanted = EdgeList.between(n, corners, np.roll(corners, 1, axis=0), weights).pairs()
    pairs = edges.pairs()
    places = np.searchsorted(pairs, wanted).clip(max=len(pairs) - 1)
    least, middle, most = np.sort(np.where(pairs[places] == wanted, weights[places], 0), axis=0)
    if (most - middle - least > SYMMETRY_TOLERANCE * most).any() or reader.remaining < 2 * n:
        return
    v = reader.nodes[0]
    if not any(u == v and weight for u, weight in zip(*reader.raw_row(v))):
        warn(
            "the weights look like distances, but here they are similarities: the heaviest edges "
            "are kept together. For distances D, use single_linkage, or pass similarities such as "
            "np.exp(-D / D.mean()). A positive diagonal says that they are similarities"
        )
