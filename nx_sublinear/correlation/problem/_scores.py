"""How weights become the objective, and the warnings when that is not what they seem to mean."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList
from ...inputs.sources import WeightRule
from ...support.checks import as_float, in_precision, warn
from ._constraints import Constraints
from ._missing import choose_missing
from ._objective import Objective
from ._sample import ScoredEdges

#: What the functions of this package accept as weights.
SCORES = WeightRule(
    infinite_reason="but a score must be finite. For a pair that is certain, pass must_link or "
    "cannot_link, or clip the scores",
    repeats="mean",
)
_LARGEST = sys.float_info.max


class Scoring(NamedTuple):
    """The checked keywords ``missing`` and ``threshold``, which turn scores into weights.

    A pair's score is the mean of its rows, and its weight is that less the threshold. If
    ``missing`` is None, only signs count, and a pair is "+" if any of its rows is positive.
    """

    missing: float | None
    threshold: float | None = None
    #: Whether the data choose ``missing``. Until they have, it is 0.
    chooses: bool = False

    @classmethod
    def of(cls, missing: Any, threshold: Any) -> Scoring:
        if threshold is None:
            return cls(_check_missing(missing))
        if not math.isfinite(as_float(threshold)):
            raise ValueError(f"threshold must be None or a finite number, not {threshold!r}")
        return cls(_check_missing(missing) or 0.0, float(threshold), missing is None)

    def chosen(self, edges: Callable[[], ScoredEdges], earlier: float | None) -> Scoring:
        """Choose ``missing``, unless it was given. An ``earlier`` value stands if it still fits."""
        return self._replace(missing=choose_missing(edges(), earlier)) if self.chooses else self

    @property
    def rule(self) -> WeightRule:
        return SCORES._replace(repeats="apart") if self.missing is None else SCORES

    def scores(self, edges: EdgeList, precision: Any) -> EdgeList:
        """Give each pair one score, in sorted order, for a file that keeps them as float64.

        A narrow score that equals the threshold in its own precision becomes the threshold.
        """
        edges = _averaged(edges, precision)
        return edges._replace(w=self.widened(edges.w, precision))

    def widened(self, scores: np.ndarray, precision: Any) -> np.ndarray:
        threshold = self.threshold or 0.0
        return np.where(scores == _cutoff(threshold, precision), threshold, scores.astype(float))

    def weighed(self, edges: EdgeList, precision: Any) -> EdgeList:
        """Give each pair its weight. If only signs count, the edges stay as they are."""
        if self.missing is None:
            return edges
        edges = _averaged(edges, precision)
        return edges._replace(w=self.weights(edges.w, precision))

    def weights(self, scores: np.ndarray, precision: Any) -> np.ndarray:
        """Subtract the threshold from the scores, after rounding it to their precision."""
        if self.threshold is None:
            return scores
        with np.errstate(over="ignore"):
            return np.nan_to_num(scores - _cutoff(self.threshold, precision), copy=False)

    def weight(self, score: float) -> float:
        """Do what ``weights`` does, for one score of full precision."""
        weight = score - (self.threshold or 0.0)
        return weight if abs(weight) <= _LARGEST else math.copysign(_LARGEST, weight)

    def prepare(self, arcs: EdgeList, precision: Any) -> tuple[EdgeList, WeightRange]:
        """Weigh the arcs of a shard, and return the range of their weights for the warnings.

        If only signs count, a "+" edge weighs 1 and any other 0.
        """
        weights = (arcs := self.weighed(arcs, precision)).w
        signed = arcs._replace(w=(weights > 0) * 1.0) if self.missing is None else arcs
        return signed, WeightRange.of(weights)

    def positive_ends(
        self, ids: Sequence[Any], scores: Sequence[float], precision: Any
    ) -> list[Any]:
        """Return the neighbours in one row whose pairs are positive in the objective."""
        if self.missing is not None and len(places := dict.fromkeys(ids, 0)) < len(ids):
            places.update(zip(places, range(len(places))))
            ends = np.fromiter(map(places.__getitem__, ids), int)
            row = EdgeList(len(places), 0 * ends, ends, np.array(scores, float))
            ids, scores = list(places), _averaged(row, precision).w.tolist()
        cutoff = _cutoff(self.threshold or 0, precision)
        return [u for u, score in zip(ids, scores) if score > cutoff]

    def objective(self, edges: EdgeList, precision: Any) -> Objective:
        return Objective.of(self.weighed(edges, precision), self.missing)

    def applied(
        self, edges: EdgeList, precision: Any, earlier: float | None = None
    ) -> tuple[Scoring, Objective]:
        """Return the scoring with ``missing`` chosen for these edges, and their objective."""
        edges = self.weighed(edges, precision)
        scoring = self.chosen(lambda: ScoredEdges.of(edges.n, edges), earlier)
        return scoring, Objective.of(edges, scoring.missing)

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
        if high <= 0 or low < 0 or len(constraints.exclusion_groups):
            return
        lacks_pairs = count < n * (n - 1) // 2
        rescore = "threshold=, the score at which a pair is as likely to match as not"
        if self.chooses and self.threshold == 0 and low < high <= 1:
            warn(f"no pair is negative, and the scores look like probabilities. Pass {rescore}")
        elif not (self.missing and lacks_pairs):
            advice = rescore if self.threshold is None else f"a higher {rescore}"
            if lacks_pairs:
                advice += (
                    ". If the pairs that scored low were left out, pass threshold="
                    f"{self.threshold or 0:g} and leave missing out, so that they count against a "
                    "cluster"
                )
            warn(
                "no pair is negative, so each connected component becomes one cluster at no cost. "
                f"Pass {advice}"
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


def _averaged(edges: EdgeList, precision: Any) -> EdgeList:
    """Take the means in the precision of the scores, as the copy of a table does."""
    pairs = edges.averaged()
    if len(pairs.w) == len(edges.w) or precision is float:
        return pairs
    return pairs._replace(w=in_precision(pairs.w, precision))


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
