"""What a matrix of distances may hold. Every reader of ``metric="precomputed"`` asks here.

An entry is a number that is not negative, or inf for a pair that was not compared. The diagonal
is 0, and the two entries of a pair agree. Each of these may be off by rounding.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ....inputs.sources import SYMMETRY_TOLERANCE

#: Rounding is judged against a typical distance, which is taken from this many entries.
ENTRIES_FOR_SCALE = 61
#: With at least this share of zeros, a dense matrix may be a sparse one whose gaps were filled with
#: 0.
MANY_ZEROS = 1 / 3
# A difference above this share of a typical distance is no rounding in any precision.
_GROSS = 0.1
# The cosine of two equal rows is less than this many floating-point steps below 1.
_MOST_GAPS = 32


class DistanceRule:
    """The checks for one matrix. ``sample`` holds some of its entries from off the diagonal."""

    def __init__(self, sample: np.ndarray) -> None:
        sample = sample[(sample > 0) & (sample < math.inf)].astype(float)
        self.typical = float(np.quantile(sample, 0.75)) if len(sample) else 0.0
        #: How far rounding may have moved an entry. A distance such as 1 - cosine has the rounding
        #: error of a number near 1, however small it is.
        self.noise = SYMMETRY_TOLERANCE * max(self.typical, min(1.0, 1000 * self.typical))
        self._furthest_from_itself = 0.0

    def check_diagonal(self, points: np.ndarray, values: np.ndarray) -> None:
        """Raise if one of these points lies at a distance from itself."""
        sizes = abs(values.astype(float))
        is_wrong = ~(sizes <= max(_GROSS * self.typical, SYMMETRY_TOLERANCE)) & (values != math.inf)
        if is_wrong.any():
            v, value = points[is_wrong.argmax()], values[is_wrong.argmax()]
            raise ValueError(
                f"metric='precomputed' takes distances, but the diagonal has {_shown(value)} at "
                f"({v}, {v}), where a distance is 0. If the matrix holds similarities S of at most "
                "1, pass 1 - S, or for a sparse one set S.data = 1 - S.data. If it holds "
                "distances, set its diagonal to 0"
            )
        self._furthest_from_itself = float(sizes[sizes < math.inf].max(initial=0))

    def are_zero(self, values: np.ndarray) -> np.ndarray:
        """Return which distances are 0 up to rounding, so that their points are copies.

        Such a distance is about as large as the diagonal. Or it is what 1 - cosine gives for equal
        rows: a small multiple of the spacing of the floats below 1.
        """
        most = min(2 * self._furthest_from_itself, max(self.noise, SYMMETRY_TOLERANCE))
        gaps = np.arange(_MOST_GAPS) * np.array([[2.0**-24], [2.0**-53]])
        is_zero, are_small = values <= most, values <= gaps.max()
        is_zero[are_small] |= np.isin(values[are_small], gaps)
        return is_zero

    def checked(self, u: Any, v: Any, values: np.ndarray) -> np.ndarray:
        """Return the entries at (u, v), with 0 for those that rounding has made negative."""
        if (least := values.min(initial=0)) >= 0:
            return values
        if not least >= -self.noise:
            u, v, value = _first(~(values >= -self.noise), u, v, values)
            raise ValueError(
                f"{'Negative values in data: ' if value < 0 else ''}the distance of the pair "
                f"({u}, {v}) is {_shown(value)}, but a distance must be a number that is not "
                "negative, or inf for a pair that was not compared"
            )
        return values.clip(0)

    def check_mirrors(self, u: Any, v: Any, values: np.ndarray, mirrors: np.ndarray) -> None:
        """Raise if the entries at (u, v) and at (v, u) are two different distances."""
        differ = ~np.isclose(self.checked(v, u, mirrors), values, SYMMETRY_TOLERANCE, self.noise)
        if (differ := differ & (values < math.inf) & (mirrors < math.inf)).any():
            u, v = _first(differ, u, v)
            raise ValueError(
                f"the distance matrix is not symmetric at ({u}, {v}): pass D + D.T if it holds "
                "one triangle, and np.minimum(D, D.T) if the shorter way counts. If 0 stands for "
                "a pair that was not compared, pass np.where(D == 0, np.inf, D)"
            )

    @staticmethod
    def check_copies(u: int, v: int, row: np.ndarray, other: np.ndarray) -> None:
        """Raise if points u and v, at distance 0, have these rows, which are clearly not alike."""
        are_known = (row < math.inf) & (other < math.inf)
        row, other = row[are_known], other[are_known]
        if (abs(row - other) > _GROSS * np.maximum(row, other).max(initial=0)).any():
            raise ValueError(
                f"much of the distance matrix is 0, as at ({u}, {v}), but those two rows differ, "
                "so they are not copies of one point. If 0 stands for a pair that was not "
                "compared, as after toarray() on a graph of neighbours, pass "
                "np.where(D == 0, np.inf, D). If the matrix holds one triangle, pass D + D.T"
            )


def _first(is_wrong: np.ndarray, *arrays: Any) -> list[Any]:
    return [np.broadcast_to(x, is_wrong.shape).flat[is_wrong.argmax()] for x in arrays]


def _shown(value: Any) -> str:
    return "NaN" if np.isnan(value) else f"{value:.3g}"
