"""The odds of a match as a function of the score, from a judge's answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList
from ...support.checks import warn

# The posterior is computed on a grid of this many thresholds and slopes.
_THRESHOLDS, _SLOPES = 160, np.geomspace(0.7, 64, 14)
# The first scale reaches this many interquartile ranges out, and each next one that much further.
_REACH = 20
# A threshold lies this far below even log-odds. The pairs between two groups add up, so a threshold
# at even odds would count the rarity of matches once for each of them.
_LEAN = 0.8
# The judge may err more often than the user thinks, by one of these factors.
_ERROR_FACTORS = np.array([1.0, 2.0, 4.0])
# Answers are grouped by their scores, into at most this many groups.
_GROUPS = 200
_MOST_SCORES, _MOST_CANDIDATES = 2**16, 2**18
_ROUNDS, _FEWEST_ANSWERS = 3, 30
# Scores from 0 to 1 are probabilities if this share lies within the second number of either end.
_PILED_SHARE, _NEAR_END = 0.3, 0.01
# Near the usual threshold, within this share of the spread, the prior is this many times as high.
_NEAR_USUAL, _USUAL_ODDS = 0.25, 10.0
# A warning needs the lower scores to match more often by this many standard errors.
_REVERSED_SIGMAS = 3.0
# Another needs the answers' correlation with the scores to be this many standard errors below the
# second number. On real records it is about 0.5.
_UNRELATED_SIGMAS, _WEAK_CORRELATION = 2.3, 0.3
# A table is cut to its matches if at least the first share of the answers is yes, and at most the
# second of their scores is below the threshold.
_MOSTLY, _HARDLY = 0.7, 0.1


class Calibration(NamedTuple):
    """A logistic curve: the log-odds of a match are ``slope * (score - threshold)``.

    For probabilities, the score and the threshold count as their own log-odds there.
    """

    threshold: float
    slope: float
    #: The standard deviation of the threshold's posterior.
    doubt: float
    #: The share of the answers that are wrong.
    error: float
    is_of_probabilities: bool

    def softened(self) -> Calibration:
        """Return the flatter curve that allows for the doubt about the threshold."""
        return self._replace(slope=1 / (1 / self.slope + self.doubt), doubt=0.0)

    def odds(self, scores: np.ndarray) -> np.ndarray:
        scores, threshold = (_linear(x, self.is_of_probabilities) for x in (scores, self.threshold))
        with np.errstate(over="ignore"):
            return np.nan_to_num(self.slope * (scores - threshold))


def _linear(scores: Any, are_probabilities: bool) -> Any:
    """Put scores on the scale on which the log-odds of a match are about a straight line."""
    if not are_probabilities:
        return np.clip(scores, -1e150, 1e150)
    chances = np.clip(scores, 1e-9, 1 - 1e-9)
    return np.log(chances / (1 - chances))


def chance(odds: np.ndarray) -> np.ndarray:
    """Turn log-odds into probabilities."""
    return (1 + np.tanh(odds / 2)) / 2


def places_among(edges: EdgeList, pairs: EdgeList) -> np.ndarray:
    """Return the place of each pair among the sorted ``edges``, or -1."""
    lows, highs = (
        np.searchsorted(edges.u, pairs.u.astype(edges.u.dtype), x) for x in ("left", "right")
    )
    found = np.full(len(lows), -1)
    for i, (low, high, v) in enumerate(zip(lows.tolist(), highs.tolist(), pairs.v.tolist())):
        place = low + edges.v[low:high].searchsorted(v)
        if place < high and edges.v[place] == v:
            found[i] = place
    return found


class _Scale(NamedTuple):
    """The range in which a threshold is sought."""

    spread: float
    #: Values that cover both the range and the bulk of the scores.
    grid: np.ndarray
    #: A threshold outside these limits may lie among the scores that the range leaves out.
    low: float
    high: float


def _widening_scales(scores: np.ndarray) -> Iterator[_Scale]:
    """Yield a scale for the bulk of these sorted scores, and then ever wider ones.

    Far from the bulk lie either pairs that are sure, which must not set the scale, or the other
    side of the threshold. Only the answers can tell.
    """
    least, most = scores[[len(scores) // 1000, -1 - len(scores) // 1000]]
    one, three = scores[[len(scores) // 4, -1 - len(scores) // 4]]
    bulk = scores[np.linspace(0, len(scores) - 1, _THRESHOLDS // 2).astype(int)]
    reach = _REACH * (three - one) or np.inf
    low, high = np.inf, -np.inf
    while low > least or high < most:
        low, high = max(least, one - reach), min(most, three + reach)
        spread = (high - low) / 4 or abs(high) or 1.0
        even = np.linspace(low - spread / 2, high + spread / 2, _THRESHOLDS // 2)
        yield _Scale(
            spread,
            np.unique(np.append(even, bulk.clip(low, high))),
            low + spread / 2 if low > least else -np.inf,
            high - spread / 2 if high < most else np.inf,
        )
        reach *= _REACH


class Scores:
    """The scored pairs, and what is known of their scale before any answer."""

    def __init__(self, edges: EdgeList, threshold: float | None, error: float) -> None:
        self._edges, self._given, self._error = edges, threshold, error
        some = edges.w[:: len(edges.w) // _MOST_SCORES + 1] if len(edges.w) else np.zeros(1)
        is_share = 0 <= some.min() <= some.max() <= 1
        is_piled = np.mean(np.minimum(some, 1 - some) < _NEAR_END) > _PILED_SHARE
        self._usual, self._are_chances = (
            0.5 * is_share,
            bool(is_share and is_piled and (some % 1).any()),
        )
        #: The threshold before any answer.
        self._assumed = float(self._usual) if threshold is None else threshold
        self._some = _linear(np.sort(some), self._are_chances)

    def _fit(self, places: np.ndarray, votes: np.ndarray) -> tuple[Calibration, _Scale]:
        """Fit the curve to the votes on the pairs in these places, and say on which scale."""
        for scale in _widening_scales(self._some):
            curve = self._fit_on(scale, places, votes)
            if scale.low <= _linear(curve.threshold, self._are_chances) <= scale.high:
                break
        return curve, scale

    def _fit_on(self, scale: _Scale, places: np.ndarray, votes: np.ndarray) -> Calibration:
        """Return the posterior mean of the curve."""
        spread = scale.spread
        if not votes.any():
            return self._curve(self._assumed, 4 / spread, spread, self._error)
        scores = _linear(self._edges.w[places[votes != 0]], self._are_chances)
        is_yes = votes[votes != 0] > 0
        order = np.argsort(scores, kind="stable")
        groups = np.unique(np.arange(len(order)) * _GROUPS // len(order), return_inverse=True)[1]
        counts, yes = np.bincount(groups), np.bincount(groups, is_yes[order])
        centres = scores[order][counts.cumsum() - (counts + 1) // 2]
        grid = scale.grid if self._given is None else _linear([self._given], self._are_chances)
        odds = (centres - grid[:, None, None]) * (_SLOPES[:, None] / spread)
        errors = np.minimum(self._error * _ERROR_FACTORS, max(self._error, 0.4))
        chances = 0.5 + np.multiply.outer(1 - 2 * errors, chance(odds) - 0.5)
        likelihoods = np.log(chances) @ yes + np.log1p(-chances) @ (counts - yes)
        posterior = np.exp(likelihoods - likelihoods.max()) / _ERROR_FACTORS[:, None, None]
        if len(grid) > 1:
            gaps = abs(grid - _linear(self._usual, self._are_chances)) / spread
            posterior *= (np.gradient(grid) * np.where(gaps < _NEAR_USUAL, _USUAL_ODDS, 1))[:, None]
        posterior /= posterior.sum()
        error, posterior = posterior.sum(axis=(1, 2)) @ errors, posterior.sum(axis=0)
        slope = np.exp(posterior.sum(axis=0) @ np.log(_SLOPES)) / spread
        if self._given is not None:
            return self._curve(self._given, slope, 0.0, error)
        mean = posterior.sum(axis=1) @ grid
        doubt = np.sqrt(posterior.sum(axis=1) @ np.square(grid - mean))
        mean -= _LEAN * (1 / slope + doubt)
        digits = 2 - int(np.floor(np.log10(spread)))
        if self._are_chances:
            mean, digits = chance(mean), 2 + int(abs(mean) / np.log(10))
        return self._curve(round(float(mean), digits) + 0.0, slope, doubt, error)

    def _curve(self, threshold: float, slope: float, doubt: float, error: float) -> Calibration:
        return Calibration(threshold, slope, doubt, error, self._are_chances)

    def _warn_of_odd_answers(self, scores: np.ndarray, answers: np.ndarray) -> None:
        """Warn unless high scores match more often than low ones, as the curve assumes."""
        scores, is_yes = scores[answers != 0], answers[answers != 0] > 0
        ranks = np.unique(scores, return_inverse=True)[1]
        if len(scores) < _FEWEST_ANSWERS or not ranks.any():
            return
        correlation = np.corrcoef(ranks, is_yes)[0, 1] if is_yes.std() else 0.0
        noise = len(scores) ** -0.5
        is_low = scores < self._assumed
        has_only_matches = is_yes.mean() >= _MOSTLY and is_low.mean() <= _HARDLY
        is_unrelated = correlation < _WEAK_CORRELATION - _UNRELATED_SIGMAS * noise
        if correlation < -_REVERSED_SIGMAS * noise:
            warn(
                "the judge said yes more often to low scores than to high ones, so these clusters "
                "mean little. If the weights are distances, negate them"
            )
        elif not has_only_matches and (is_unrelated or not is_yes.std()):
            warn(
                f"the judge said yes to {is_yes.sum():,} of {len(scores):,} pairs, about as often "
                "at low scores as at high ones. So the judge or the scores are poor, and these "
                "clusters may be too. Read some rows of the result's .questions"
            )

    def calibrate(self, votes: EdgeList, count: int, seed: int) -> tuple[Calibration, np.ndarray]:
        """Go through the rounds of ``count`` questions in all, for as far as they are answered.

        Return the curve, and two rows with the open pairs of the next round. Other answers would
        bias the curve, since their pairs were chosen for being in doubt. They count only if these
        rounds have next to none.
        """
        edges, rng = self._edges, np.random.default_rng(seed)
        pool = rng.choice(len(edges.w), min(len(edges.w), _MOST_CANDIDATES), replace=False)
        keys, places = rng.exponential(size=len(pool)), places_among(edges, votes)
        asked, waiting = np.zeros(0, np.int64), np.zeros(0, np.int64)
        (curve, scale), is_used = self._fit(asked, asked), np.zeros(len(places), bool)
        for done in range(_ROUNDS):
            size = min(-(-(count - len(asked)) // (_ROUNDS - done)), len(pool) - len(asked))
            if size <= 0:
                break
            turns = keys / self._worths(edges.w[pool], curve if done else None, scale.grid)
            chosen = np.argpartition(turns, size - 1)[:size]
            chosen = chosen[np.argsort(turns[chosen])]
            keys[chosen], asked = np.inf, np.append(asked, pool[chosen])
            is_used = np.isin(places, asked)
            curve, scale = self._fit(places[is_used], votes.w[is_used])
            # A person may have left some questions blank, and need not see those again.
            if 2 * len(unanswered := pool[chosen][~np.isin(pool[chosen], places)]) > size:
                waiting = unanswered
                break
        if is_used.sum() < min(_FEWEST_ANSWERS, len(places), len(asked)):
            is_used = places >= 0
            curve, scale = self._fit(places[is_used], votes.w[is_used])
        if not len(waiting):
            self._warn_of_odd_answers(edges.w[places[is_used]], votes.w[is_used])
        return curve.softened(), np.array([edges.u[waiting], edges.v[waiting]])

    def _worths(
        self, scores: np.ndarray, curve: Calibration | None, grid: np.ndarray
    ) -> np.ndarray:
        """Weigh the pairs: evenly along the grid at first, and then near the threshold."""
        linear = _linear(scores, self._are_chances)
        if curve is None:
            cells = np.searchsorted(grid[::8], linear)
            return 1 / np.bincount(cells)[cells]
        chances = chance(curve.softened().odds(scores))
        cells = np.searchsorted(grid[::2], linear)
        return chances * (1 - chances) / np.sqrt(np.bincount(cells)[cells]) + 1e-200
