"""How weights become the objective, and the warnings when that is not what they seem to mean."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList
from ...support.checks import as_float, in_precision, warn
from ._constraints import Constraints
from ._objective import Objective


class Scoring(NamedTuple):
    """The checked keywords ``missing`` and ``threshold``."""

    missing: float | None
    threshold: float | None = None

    @classmethod
    def of(cls, missing: Any, threshold: Any) -> Scoring:
        if threshold is None:
            return cls(_check_missing(missing))
        if not math.isfinite(as_float(threshold)):
            raise ValueError(f"threshold must be None or a finite number, not {threshold!r}")
        return cls(_check_missing(0 if missing is None else missing), float(threshold))

    def weighed(self, edges: EdgeList, precision: Any) -> EdgeList:
        """Subtract the threshold from the scores, after rounding it to their precision."""
        return edges if self.threshold is None else edges._replace(w=self._less(edges.w, precision))

    def _less(self, scores: np.ndarray, precision: Any) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.nan_to_num(scores - _cutoff(self.threshold, precision), copy=False)

    def prepare(self, scores: np.ndarray, precision: Any) -> tuple[np.ndarray, WeightRange]:
        """Return weights that add up over parallel edges, and their range for the warnings.

        If only signs count, a "+" edge weighs 1 and any other 0.
        """
        weights = scores if self.threshold is None else self._less(scores, precision)
        return (weights > 0) * 1.0 if self.missing is None else weights, WeightRange.of(weights)

    def positive_ends(
        self, ids: Sequence[Any], scores: Sequence[float], precision: Any
    ) -> list[Any]:
        """Return the neighbours in one row whose pairs are positive in the objective."""
        cutoff = _cutoff(self.threshold or 0, precision)
        if self.missing is None or len(set(ids)) == len(ids):
            return [u for u, score in zip(ids, scores) if score > cutoff]
        totals = dict.fromkeys(ids, 0.0)
        for u, score in zip(ids, scores):
            totals[u] += score - cutoff
        return [u for u, total in totals.items() if total > 0]

    def objective(self, edges: EdgeList, precision: Any) -> Objective:
        return Objective.of(self.weighed(edges, precision), self.missing)

    def warn_of_misreading(self, weights: WeightRange, n: int, constraints: Constraints) -> None:
        """Warn if the weights seem to mean something else than the keywords say.

        ``weights`` are those of the objective, or those of the graph if only signs count.
        """
        count, low, high, least_size = weights
        if self.missing is None:
            if least_size < max(high, -low) and (0 < low <= high <= 1 or low < 0 < high):
                warn(
                    f"the weights look like scores, from {low:.3g} to {high:.3g}, but only their "
                    "signs count. To let their sizes count, pass threshold=, the score at which "
                    "a pair is as likely to match as not, or missing=0 if that is 0"
                )
            return
        has_negative_pair = low < 0 or (self.missing < 0 and count < n * (n - 1) // 2)
        if high > 0 and not has_negative_pair and not len(constraints.exclusion_groups):
            warn(
                "no pair is negative, so each connected component becomes one cluster at no cost. "
                + self._advice(count < n * (n - 1) // 2, high)
            )

    def _advice(self, lacks_pairs: bool, high: float) -> str:
        """Say how to get negative pairs. ``high`` is the largest weight."""
        higher = "" if self.threshold is None else "a higher "
        rescore = f"{higher}threshold=, the score at which a pair is as likely to match as not"
        if not lacks_pairs:
            return f"Pass {rescore}"
        return (
            "If the pairs that scored low were left out, pass a negative missing, such as "
            f"missing={-high / 2:.2g}, so that they count against a cluster. "
            f"Otherwise pass {rescore}"
        )


class WeightRange(NamedTuple):
    """What the warnings need to know of the weights. Zeros have no size."""

    edges: int = 0
    low: float = math.inf
    high: float = -math.inf
    least_size: float = math.inf

    @classmethod
    def of(cls, weights: np.ndarray) -> WeightRange:
        low, high = float(weights.min(initial=math.inf)), float(weights.max(initial=-math.inf))
        sizes = abs(weights[weights != 0]) if low <= 0 else np.array(low)
        return cls(len(weights), low, high, float(sizes.min(initial=math.inf)))

    @classmethod
    def joined(cls, parts: Iterable[WeightRange]) -> WeightRange:
        edges, low, high, least_size = zip(*parts)
        return cls(sum(edges), min(low), max(high), min(least_size))


@functools.lru_cache(16)
def _cutoff(threshold: float, precision: Any) -> float:
    return float(in_precision(threshold, precision))


def _check_missing(missing: Any) -> float | None:
    if missing is not None and not -math.inf < as_float(missing) <= 0:
        raise ValueError(
            f"missing must be None or a finite number of at most 0, not {missing!r}. It is the "
            "weight of a pair that has no edge, and 0 says that nothing is known of those"
        )
    return None if missing is None else float(missing)
