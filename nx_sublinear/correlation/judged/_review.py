"""A review: first the questions that fix the threshold, then those that move most pairs."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core import EdgeList, compact
from ...results import Previous
from ...search.memory import Deadline
from ...support.process import cached_property
from ..problem import Constraints, Objective, Plan, Scoring
from ..search import labels_in_memory
from ._calibration import Scores
from ._decisions import Decisions, Evidence
from ._judge import Judge, Pair

# The curve gets this many answers, or half the budget. With a given threshold, only its slope is
# open, and it gets the second number.
_FOR_THRESHOLD, _FOR_SLOPE = 200, 60
# A judge is called at most this often, and not for a question that is worth fewer pairs than this.
_MOST_ROUNDS, _LEAST_WORTH = 20, 0.001
# The rounds work only on the clusters of the best decisions: this many for each question.
_DECISIONS_PER_QUESTION = 5
# An answer changes the clusters, and so its own decision. This many passes settle that.
_PASSES = 2


class _Part(NamedTuple):
    """Some whole clusters, as a graph of their own."""

    is_in: np.ndarray
    scores: EdgeList
    constraints: Constraints
    labels: np.ndarray


class Review:
    """The state of one call. Its clusters depend only on the answers, and not on their order."""

    def __init__(self, scores: EdgeList, plan: Plan, judge: Judge, error: float, seed: int) -> None:
        self._scores, self._plan, self._judge = scores, plan, judge
        self._seed = seed
        self._calibrator = Scores(scores, plan.scoring.threshold, error)
        self._part: _Part | None = None
        wanted = _FOR_THRESHOLD if plan.scoring.threshold is None else _FOR_SLOPE
        self._for_curve = min(wanted, -(-max(judge.budget, len(judge.answers)) // 2))
        self._calibrate()

    def run(self, report: Callable[[int, int], None]) -> list[Pair]:
        """Ask the judge until the budget is spent. With no judge, return the next questions."""
        judge = self._judge
        for _ in range(_MOST_ROUNDS):
            report(len(judge.answers), judge.budget)
            if (room := judge.budget - len(judge.answers)) <= 0:
                break
            pairs = (self._waiting or self._questions(room))[:room]
            if not pairs or judge.function is None:
                return pairs
            judge.ask(pairs)
            if self._waiting:
                self._calibrate()
        return []

    def _calibrate(self) -> None:
        votes = self._judge.votes()
        self._curve, waiting = self._calibrator.calibrate(votes, self._for_curve, self._seed)
        self._waiting: list[Pair] = list(zip(*waiting.tolist()))

    def outcome(self) -> tuple[Scoring, np.ndarray]:
        """Return the threshold and ``missing`` that were used, and the clusters."""
        votes, plan, (scoring, labels) = self._judge.votes(), self._plan, self._without_answers
        edges = Evidence.of(self._scores, votes, self._curve).edges
        if len(votes.w):
            part = self._part_around(labels[np.append(votes.u, votes.v)])
            weighed = self._settled(part, _PASSES)[1].weighed()
            edges.w[part.is_in[edges.u] & part.is_in[edges.v]] = weighed.w
        elif plan.previous is None:
            return scoring, labels
        return scoring, self._solve(
            Objective(edges, scoring.missing), plan.constraints, plan.previous
        )

    def _questions(self, room: int) -> list[Pair]:
        if not len(self._scores.w):
            return []
        judge, part = self._judge, self._part or self._promising_part()
        if not part.is_in.any():
            return []
        self._part, decisions = self._settled(part, 1 if self._part else _PASSES)
        count = min(room, judge.batch_size)
        rng = np.random.default_rng([self._seed, len(judge.answers)])
        # A random pair may have been asked before, so there are more than are needed.
        chosen = _best(decisions.worths(part.constraints), 2 * count)
        pairs = zip(*np.flatnonzero(part.is_in)[decisions.questions(chosen, rng)].tolist())
        return [pair for pair in pairs if pair not in judge.answers][:count]

    @cached_property
    def _without_answers(self) -> tuple[Scoring, np.ndarray]:
        """The clusters by the scores alone. The curve must be final by now."""
        plan = self._plan
        scoring = plan.scoring._replace(threshold=self._curve.threshold)
        scoring, objective = scoring.applied(self._scores, float, plan.earlier_missing)
        return scoring, self._solve(objective, plan.constraints)

    def _promising_part(self) -> _Part:
        (scoring, labels), votes = self._without_answers, self._judge.votes()
        evidence = Evidence.of(self._scores, votes.where(slice(0)), self._curve)
        decisions = Decisions(evidence, labels, -(scoring.missing or 0))
        count = _DECISIONS_PER_QUESTION * self._judge.budget
        clusters = decisions.clusters_of(_best(decisions.worths(self._plan.constraints), count))
        return self._part_around(np.r_[clusters, labels[votes.u], labels[votes.v]])

    def _part_around(self, clusters: np.ndarray) -> _Part:
        is_in = np.isin(labels := self._without_answers[1], clusters)
        constraints = self._plan.constraints.among(is_in)
        return _Part(is_in, self._scores.among(is_in), constraints, compact(labels[is_in]))

    def _settled(self, part: _Part, passes: int) -> tuple[_Part, Decisions]:
        """Cluster a part again in the light of all answers, and list its decisions."""
        missing, labels = self._without_answers[0].missing or 0.0, part.labels
        evidence = Evidence.of(part.scores, self._judge.votes().among(part.is_in), self._curve)
        for _ in range(passes):
            edges = Decisions(evidence, labels, -missing).weighed()
            labels = self._solve(Objective(edges, missing), part.constraints)
        return part._replace(labels=labels), Decisions(evidence, labels, -missing)

    def _solve(
        self, objective: Objective, constraints: Constraints, previous: Previous | None = None
    ) -> np.ndarray:
        rng = np.random.default_rng(self._seed)
        return labels_in_memory(objective, constraints, previous, rng, Deadline())


def _best(worths: np.ndarray, count: int) -> np.ndarray:
    """Return the places of up to ``count`` of the largest positive values, the largest first."""
    places = np.flatnonzero(worths > _LEAST_WORTH)
    if len(places) > count:
        places = np.sort(places[np.argpartition(-worths[places], count)[:count]])
    return places[np.argsort(-worths[places], kind="stable")]
