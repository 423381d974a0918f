"""The correction of a cut from walks, where its edges weigh more or less than the others.

Walks measure conductance, and an edge conducts in series with the other edges of its two ends. If
all weigh the same, not turning back makes up for that. Otherwise a heavy edge conducts less than it
weighs, and a light one is taken too often where it is the only way on.
"""

from __future__ import annotations

import numpy as np

from ...sampling import Walks


def distortions(walks: Walks, step: int, strengths: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """Return each step's *distortion*: its edge's weight in a cut over what walks measure.

    ``strengths`` and ``degrees`` are those of both ends of step number ``step``, for the first few
    walks. They show how the distortion depends on the weight. Of the other steps, only the weight
    is known.
    """
    arrival, weights = walks.weights[step - 1 : step + 1, : strengths.shape[1]]
    if not (moved := weights > 0).any():
        return np.ones(walks.weights.shape)
    arrival, weights, strengths = arrival[moved], weights[moved], strengths[:, moved]
    degrees = np.maximum(degrees[:, moved], 2)
    others = np.maximum(strengths - weights, 1e-9 * weights)

    # A cut pays no more for an edge than for moving one of its ends across.
    in_cut = np.minimum(weights, others.min(axis=0))
    resistance = 1 / weights + (1 / others).sum(axis=0)
    share_ahead = 1 - arrival / np.maximum(strengths[0], arrival + weights)
    if_equal = (1 + (1 / (degrees - 1)).sum(axis=0)) * (1 - 1 / degrees[0])
    ratios = in_cut * resistance * share_ahead / if_equal

    octaves, octave = np.unique(np.log2(weights).round(), return_inverse=True)
    means = np.bincount(octave, ratios) / np.bincount(octave) / ratios.mean()
    found, moved = np.ones(walks.weights.shape), walks.weights > 0
    found[moved] = np.interp(np.log2(walks.weights[moved]).round(), octaves, means)
    return found


class WeightBiasCorrection:
    """The correction for how the edges between clusters differ in their ``distortions``.

    A collision of two clusters' walks has crossed about one such edge, and a collision of one
    cluster's walks has crossed none.
    """

    def __init__(self, collisions: np.ndarray, marked: np.ndarray, ratios: np.ndarray) -> None:
        """Keep the collisions.

        ``marked`` counts each one times the sum of ``ratios - 1`` along its first walk.
        """
        self._counts, self._marks = _by_case(collisions), _by_case(marked)
        self._limits = ratios.min(), ratios.max()
        #: The mean distance of a step's distortion from 1.
        self.spread = float(np.abs(ratios - 1).mean())

    def factor(self, pairs: np.ndarray) -> float:
        """Return a correction for the weights between clusters, from these pairs of groups."""
        counts, marks = self._counts[pairs].sum(axis=0), self._marks[pairs].sum(axis=0)
        if counts.min() <= 1e-9 * counts.max():
            return 1.0
        between, within = 2 * marks / counts  # A collision joins two walks.
        return float(np.clip(1 + between - within, *self._limits))


def _by_case(collisions: np.ndarray) -> np.ndarray:
    """For each pair of groups, the total between clusters and that within them."""
    within = np.einsum("stghii->gh", collisions)
    return np.stack([collisions.sum(axis=(0, 1, 4, 5)) - within, within], axis=-1)
