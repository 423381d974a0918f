"""What several rows or arcs between the same two nodes amount to.

That depends on the job, which names one of these rules:

- "apart": each is an edge, but two opposite arcs of equal weight are one. The job takes the best.
- "sum": the arcs of each direction add up, and the heavier direction counts. So a table that lists
  each edge both ways counts it once, and a lighter arc never makes its pair heavier. Positive and
  negative arcs are compared separately.
- "mean": the pair has the mean of all its arcs.

The functions here take arcs in *runs*, one for each pair, by the place where each run starts.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

Repeats = Literal["apart", "sum", "mean"]


def means_of_runs(weights: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mean of each run. It does not depend on the order within the run."""
    if len(starts) == len(weights):
        return weights
    counts = np.diff(starts, append=len(weights))
    weights = weights[_order_within(weights, counts)].astype(float)
    with np.errstate(invalid="ignore", over="ignore"):
        means = np.add.reduceat(weights / counts.repeat(counts), starts)
    # Equal weights give just that weight, and none overflows.
    return means.clip(np.minimum.reduceat(weights, starts), np.maximum.reduceat(weights, starts))


def are_outweighed(weights: np.ndarray, falls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Mark the arcs that "sum" leaves out. ``falls`` marks those from the higher node to the lower.

    If both directions weigh the same, the rising one counts.
    """
    counts = np.diff(starts, append=len(weights))
    sides = 4 * np.arange(len(starts)).repeat(counts) + 2 * (weights < 0) + falls
    order = _order_within(weights, counts)
    rising, falling = (
        np.bincount(sides[order], abs(weights[order]), 4 * len(starts)).reshape(-1, 2).T
    )
    return (falling > rising)[sides // 2] != falls


def _order_within(weights: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Sort the runs of over two arcs by weight, as the rounding of a sum depends on its order."""
    order, is_long = np.arange(len(weights)), counts > 2
    places = np.flatnonzero(is_long.repeat(counts))
    runs = np.flatnonzero(is_long).repeat(counts[is_long])
    order[places] = places[np.lexsort((weights[places], runs))]
    return order
