"""Giving every node a label from a few seeds, on a graph that is in memory."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core import EdgeList, Votes
from ...support.process import scipy
from ..memory import MOVING_SHARE, best_moves

_COLUMNS = 16
_VOTES = 10


def propagate(edges: EdgeList, seeds: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """Diffuse from the seeds, then let neighbours vote. Unseeded components share a new code."""
    n, k, matrix = edges.n, int(codes.max()) + 1, edges.to_scipy()
    strengths = np.maximum(edges.strengths(), 1e-300)[:, None]
    mean_degree = max(2 * len(edges.w) / n, 2)
    steps = 2 + math.ceil(2 * math.log(n / len(seeds) + 1, mean_degree))
    found, best = np.full(n, k), np.zeros(n)
    for first in range(0, k, _COLUMNS):
        own = (codes >= first) & (codes < first + _COLUMNS)
        density = np.zeros((n, min(_COLUMNS, k - first)))
        density[seeds[own], codes[own] - first] = 1
        density /= np.bincount(codes)[first : first + _COLUMNS]
        density, score = density / strengths, np.zeros_like(density)
        for _ in range(steps):
            density = matrix @ density / strengths
            score += density
        better = score.max(axis=1) > best
        found[better] = first + score[better].argmax(axis=1)
        best[better] = score[better].max(axis=1)
    found[seeds] = codes
    if (found == k).any():
        reached = np.flatnonzero(found < k)
        nearest = scipy.csgraph.dijkstra(matrix, True, reached, True, True, min_only=True)[2]
        found[nearest >= 0] = found[nearest[nearest >= 0]]
    return _vote(matrix, found, seeds, strengths.ravel())


def _vote(matrix: Any, found: np.ndarray, seeds: np.ndarray, strengths: np.ndarray) -> np.ndarray:
    """Move all nodes but the seeds to the labels that raise the modularity most."""
    n, sizes = len(found), strengths / math.sqrt(strengths.sum())
    free = np.diff(matrix.indptr) > 0
    free[seeds] = False
    for turn in range(_VOTES):
        votes = Votes.of(matrix, found)
        loyalty = 1e-9 * strengths[votes.voters] * (votes.labels == found[votes.voters])
        choices = best_moves(votes, found, sizes, np.bincount(found, sizes), loyalty).choices
        moving = free & (choices != found)
        if not moving.any():
            break
        moving &= np.random.default_rng(turn).random(n) < MOVING_SHARE
        found = np.where(moving, choices, found)
    return found
