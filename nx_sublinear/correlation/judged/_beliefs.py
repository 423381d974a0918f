"""The log-odds that two groups of records are one entity, learned from the answers so far.

A logistic model of what the scores say starts from fixed coefficients. Expectation maximisation
then fits it to the answered decisions, along with the share of wrong answers.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ._calibration import chance

#: Scores alone give no higher log-odds than this.
SURE = 8.5
# The coefficients of the ``Features`` before any answer, and the precision of that prior. They
# were tuned on ``tests/benchmarks/entities.py review``.
_PRIOR, _PRECISION = np.array([0.4, 0.2, 0.4, 0.3, 0.0, 0.0]), 8.0
# The share of wrong answers that the user gave counts as much as this many answers.
_PRIOR_ANSWERS = 20
_STEPS = 12


class Features(NamedTuple):
    """What the scores say of each decision."""

    #: In log-odds: what merging gains, over the root of the number of scores; the best score; and
    #: the mean one.
    gain: np.ndarray
    best: np.ndarray
    mean: np.ndarray
    #: The logarithms of the share and of the number of the pairs that have a score.
    density: np.ndarray
    scored: np.ndarray


def beliefs_of(
    features: Features, yes: np.ndarray, no: np.ndarray, least_error: float
) -> tuple[np.ndarray, float]:
    """Return the log-odds of each decision given its answers, and the log-odds of one answer."""
    heard = np.flatnonzero(yes + no)
    X = np.c_[(*(column[heard] for column in features), np.ones(len(heard)))]
    coefficients, error, ayes, noes = _PRIOR, least_error, yes[heard], no[heard]
    for _ in range(_STEPS if len(heard) else 0):
        prior = chance(odds := X @ coefficients)
        posterior = chance(odds + _odds_of_answer(error) * (ayes - noes))
        gradient = X.T @ (posterior - prior) - _PRECISION * (coefficients - _PRIOR)
        # The small constant damps Newton's steps where all chances are near 0 or 1.
        curvature = (X.T * (prior * (1 - prior) + 0.02)) @ X + _PRECISION * np.eye(len(_PRIOR))
        coefficients = coefficients + np.linalg.solve(curvature, gradient)
        wrong = posterior @ noes + (1 - posterior) @ ayes + _PRIOR_ANSWERS * least_error
        error = max(least_error, min(wrong / ((ayes + noes).sum() + _PRIOR_ANSWERS), 0.4))
    odds = sum(map(np.multiply, coefficients, features)) + coefficients[-1]
    answer = _odds_of_answer(error)
    return np.clip(odds, -SURE, SURE) + answer * (yes - no), answer


def _odds_of_answer(error: float) -> float:
    return math.log((1 - error) / error)
