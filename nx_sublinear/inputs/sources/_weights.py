"""Which weights a problem accepts, and the errors for the rest."""

from __future__ import annotations

import array
import math
import sys
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...core import Repeats
from ...support.checks import as_float, plain
from ...support.jit import inlined
from ..tables import array_of
from ._source import GraphSource, RawRow

Weight: TypeAlias = "Hashable | Callable[[Any, Any, dict[Any, Any]], Any] | None"


class _Unset(str):
    """The default of ``weight``. It reads as "weight", but leaves an oracle its own attribute."""

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


DEFAULT_WEIGHT: str = _Unset("weight")
LARGEST = sys.float_info.max
# The usual types of weights, which NumPy converts as ``as_float`` does.
_NUMBERS = {float, int, bool, np.float64, np.float32, np.int64, np.int32}
_LEAST_BATCH = 2**17


@inlined
def is_allowed(weight: Any, low: float, high: float, skip_infinite: bool) -> Any:
    """``WeightRule``'s test, for a float or an array, in Python or compiled."""
    return ((low <= weight) & (weight <= high)) | (skip_infinite & (weight == math.inf))


class WeightRule(NamedTuple):
    """The weights that a problem accepts.

    Weights must lie in [low, high]. If ``skip_infinite``, inf stands for no edge.
    """

    low: float = -LARGEST
    high: float = LARGEST
    skip_infinite: bool = False
    #: What to tell the user about a finite weight outside the limits.
    reason: str = ""
    #: What the user calls each node, if not by its position.
    ids: Sequence[Any] | None = None
    #: What to tell the user about an infinite weight.
    infinite_reason: str = "but only a distance may be infinite, and only +inf, which means no edge"
    #: What the rows of a table, or the arcs of a directed graph, amount to for each pair.
    repeats: Repeats = "apart"

    @property
    def is_narrow(self) -> bool:
        """Whether some finite weights are refused."""
        return self.low > -LARGEST or self.high < LARGEST

    def clean(self, u: Any, v: Any, value: Any) -> float:
        """The weight of edge (u, v) as a float, or inf if there is no edge."""
        weight = as_float(value)
        if is_allowed(weight, *self[:3]):
            return weight
        raise self.error(u, v, value)

    def clean_all(
        self, values: Sequence[Any] | np.ndarray, ends: Callable[[int], tuple[Any, Any]]
    ) -> np.ndarray:
        """``clean`` for many edges. ``ends(i)`` names edge i. Loops come back as inf if bad."""
        values = values if isinstance(values, (list, tuple)) else array_of(values)
        weights = floats_of(values)
        for i in np.flatnonzero(~is_allowed(weights, *self[:3])).tolist():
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
            cause = self.infinite_reason
        else:
            cause = self.reason
        if self.ids is not None:
            u, v = self.ids[u], self.ids[v]
        return ValueError(f"edge ({plain(u)!r}, {plain(v)!r}) has weight {plain(value)!r}, {cause}")


def floats_of(values: Sequence[Any] | np.ndarray) -> np.ndarray:
    """Apply ``as_float`` to each value. The result is a new array."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        return values.astype(np.float64)
    if set(map(type, values)) <= _NUMBERS:
        with suppress(OverflowError):
            return np.fromiter(values, np.float64, len(values))
    return np.fromiter(map(as_float, values), np.float64, len(values))


def float_batches(batches: Iterable[Sequence[Any] | np.ndarray]) -> Iterator[np.ndarray]:
    """Turn batches of weights into arrays of numbers. Short batches are joined."""
    pending = array.array("d")
    for values in batches:
        if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
            yield values
            continue
        try:
            pending.fromlist(values if isinstance(values, list) else list(values))
        except (TypeError, ValueError, OverflowError):
            yield floats_of(values)
        if len(pending) >= _LEAST_BATCH:
            yield np.frombuffer(pending)
            pending = array.array("d")
    yield np.array(pending)


def attribute_name(weight: Any) -> str:
    """Where a graph that we return keeps its weights."""
    return str(weight if isinstance(weight, str) else DEFAULT_WEIGHT)


def unknown_attribute_error(weight: Any, seen: Collection[Any]) -> ValueError:
    names = ", ".join(sorted(map(repr, seen))) or "none"
    return ValueError(
        f"no edge that was read has the attribute {weight!r}; attributes seen: {names}. "
        "Pass weight=None for an unweighted graph"
    )


def is_unset(weight: Weight) -> bool:
    """Whether the caller passed no weight."""
    return weight is DEFAULT_WEIGHT


def is_default(weight: Weight) -> bool:
    """Whether this is the name "weight", passed or not. An unweighted graph may lack it."""
    return isinstance(weight, str) and weight == DEFAULT_WEIGHT


def check_only_attribute(weight: Weight, name: Any = DEFAULT_WEIGHT) -> Weight:
    """Return ``weight``, for a type of graph whose edges have just one attribute."""
    if weight is None or callable(weight) or is_default(weight) or weight == name:
        return weight
    raise ValueError(
        f"this graph has no edge attribute {weight!r}: its one attribute is {name!r}. "
        "Pass weight=None to ignore it"
    )


def weighed_row(weight: Weight, v: int, ids: Sequence[int], values: Sequence[Any]) -> RawRow:
    """A row of bare values, under the ``weight`` keyword."""
    if weight is None:
        return ids, [1.0] * len(ids)
    if callable(weight):
        return GraphSource.weigh_row(weight, v, ids, [{"weight": w} for w in values])
    return ids, values
