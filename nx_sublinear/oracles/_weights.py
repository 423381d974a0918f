"""Which weights a problem accepts, and the errors for the rest."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Weight: TypeAlias = "Hashable | Callable[[Any, Any, dict[Any, Any]], Any] | None"

DEFAULT_WEIGHT = "weight"
LARGEST = sys.float_info.max
#: The two directions of an edge may differ by this share: float32 arithmetic leaves as much.
SYMMETRY_TOLERANCE = 1e-6


class WeightRule(NamedTuple):
    """Weights must lie in [low, high]. If ``skip_infinite``, inf stands for no edge."""

    low: float = -LARGEST
    high: float = LARGEST
    skip_infinite: bool = False
    #: What to tell the user about a finite weight outside the limits.
    reason: str = ""

    def clean(self, u: Any, v: Any, value: Any) -> float:
        """The weight of edge (u, v) as a float, or inf if there is no edge."""
        weight = as_float(value)
        if self.low <= weight <= self.high or (weight == math.inf and self.skip_infinite):
            return weight
        raise self.error(u, v, value)

    def clean_all(
        self, values: Sequence[Any] | np.ndarray, ends: Callable[[int], tuple[Any, Any]]
    ) -> np.ndarray:
        """``clean`` for many edges. ``ends(i)`` names edge i. Loops come back as inf if bad."""
        if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
            weights = values.astype(np.float64)
        elif set(map(type, values)) <= {float}:
            weights = np.array(values, dtype=np.float64)
        else:
            weights = np.fromiter(map(as_float, values), np.float64, len(values))
        bad = ~((weights >= self.low) & (weights <= self.high))
        if self.skip_infinite:
            bad &= weights != math.inf
        for i in np.flatnonzero(bad).tolist():
            u, v = ends(i)
            if u != v:
                raise self.error(u, v, values[i])
            weights[i] = math.inf
        return weights

    def error(self, u: Any, v: Any, value: Any) -> ValueError:
        weight = as_float(value)
        if math.isnan(weight):
            cause = "which is not a number"
        elif math.isinf(weight):
            cause = "but only a distance may be infinite, and only +inf, which means no edge"
        else:
            cause = self.reason
        return ValueError(f"edge ({plain(u)!r}, {plain(v)!r}) has weight {plain(value)!r}, {cause}")


def as_float(value: Any) -> float:
    """A real number's float value, and NaN for anything else, numerals in strings included."""
    if isinstance(value, (str, bytes, bytearray, complex, np.complexfloating)):
        return math.nan
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def attribute_name(weight: Any) -> str:
    """Where a graph that we return keeps its weights."""
    return weight if isinstance(weight, str) else DEFAULT_WEIGHT


def plain(value: Any) -> Any:
    """Strip the NumPy type from a scalar, for messages."""
    return value.item() if isinstance(value, np.generic) else value


def asymmetry_error(u: Any, v: Any, weight: float) -> ValueError:
    u, v = plain(u), plain(v)
    return ValueError(
        f"the graph is not symmetric: it has ({u!r}, {v!r}) with weight {weight:g}, but not "
        f"({v!r}, {u!r}) with that weight. Each edge must appear in both directions: for a matrix "
        "A that holds one triangle pass A + A.T, and otherwise A.maximum(A.T) or (A + A.T) / 2"
    )


def unknown_attribute_error(weight: Any, seen: Collection[Any]) -> ValueError:
    names = ", ".join(sorted(map(repr, seen))) or "none"
    return ValueError(
        f"no edge that was read has the attribute {weight!r}; attributes seen: {names}. "
        "Pass weight=None for an unweighted graph"
    )


def weigh_by(
    function: Callable[..., Any], v: Any, ids: Sequence[Any], data: Sequence[Any]
) -> tuple[list[Any], list[Any]]:
    """Apply a weight function to a row. As in NetworkX, None hides an edge."""
    weighed = [(u, function(v, u, d)) for u, d in zip(ids, data, strict=True) if u != v]
    shown = [entry for entry in weighed if entry[1] is not None]
    # Hidden entries were read all the same, so they stay as loops, which count and are dropped.
    hidden = len(ids) - len(shown)
    return [u for u, _ in shown] + [v] * hidden, [w for _, w in shown] + [0.0] * hidden
