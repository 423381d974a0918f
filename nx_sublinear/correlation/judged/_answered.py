"""Precision and recall from a judge's answers on a stratified sample of pairs.

Errors are rare, so a normal interval would fail. As in Fay and Feuer's gamma interval, each bound
allows for one more answer against it, in the stratum where that would weigh most.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core import EdgeList
from .._questions import CANNOT_TELL, NO, OPEN, YES, Row
from ._judge import Judge
from ._report import SIMULATIONS, Counts, Findings
from ._strata import BOTH, LINKED, OURS, THEIRS, Stratum, questions_of, strata_of

# The lowest scores can link many times more pairs than there are matches. The bound allows for one
# more match there only if it stands for at most this share of all matches, or for at most this
# many times as many pairs as a match that was found.
_UNSEEN_SHARE, _UNSEEN_FACTOR = 0.04, 3.0
_BLIND = (
    "A judge cannot see matches that the pairs never link. Recall counts only the clusters that "
    "some pair links, so the true recall may be lower."
)


def judge_clusters(
    edges: EdgeList,
    ours: np.ndarray,
    theirs: np.ndarray,
    judge: Judge,
    confidence: float,
    rng: np.random.Generator,
) -> tuple[Findings, list[Row]]:
    strata = strata_of(edges, ours, theirs, judge.budget, rng)
    u, v, homes, is_asked = questions_of(strata, theirs, judge.budget)
    pairs = list(zip(u[is_asked > 0].tolist(), v[is_asked > 0].tolist()))
    judge.ask(pairs)
    answers = np.full(len(u), NO)
    answers[is_asked > 0] = given = [judge.answers.get(pair, OPEN) for pair in pairs]
    answered = len(given) - given.count(OPEN)
    if OPEN in given and 2 * answered < len(judge.answers):
        raise ValueError(
            f"only {answered:,} of the {len(judge.answers):,} answers are to the questions of this "
            "audit. Pass the same graph, clusters, against, threshold, max_queries and seed as "
            "when the questions were made. For new questions, leave answers out"
        )
    # The draws that need no question must not outweigh those that are still open.
    is_used = (is_asked > 0) | (rng.random(len(u)) * len(given) <= answered)
    tally = _Tally(strata, homes[is_used], answers[is_used])
    notes = [f"from {answered:,} answers", _BLIND, *tally.notes(given)]
    worlds = tally.simulated(False, rng), tally.simulated(True, rng)
    is_exact = not tally.unseen.any() and CANNOT_TELL not in given
    found = Findings.of(tally.counts(tally.matches), *worlds, confidence, answered, is_exact, notes)
    if not (answered or is_exact):
        found = found._replace(values=np.full(4, np.nan))
    return found, judge.rows(pairs)


class _Tally:
    """The answers in each stratum."""

    def __init__(self, strata: list[Stratum], homes: np.ndarray, answers: np.ndarray) -> None:
        self._strata, self._kinds = strata, np.array([x.kind for x in strata], np.int64)
        self._sizes = np.array([x.size for x in strata], float)
        self._yes, self._no, self._unsure = (
            np.bincount(homes[answers == x], minlength=len(strata)) for x in (YES, NO, CANNOT_TELL)
        )
        self._seen = self._yes + self._no + self._unsure
        self.unseen = (self._sizes - self._seen).round().astype(np.int64)
        # A stratum within clusters that has no clear answer counts like the others.
        clear, is_inside = self._yes + self._no, self._kinds != LINKED
        usual = self._yes[is_inside].sum() / max(clear[is_inside].sum(), 1) * is_inside
        self.matches = self._sizes * np.where(clear > 0, self._yes / clear.clip(1), usual)
        weights, is_linked = self.unseen / (self._seen + 1), self._kinds == LINKED
        most = _UNSEEN_FACTOR * weights[is_linked & (self._yes > 0)].max(initial=0)
        most = max(most, _UNSEEN_SHARE * self.matches.sum())
        self._is_trusted = is_linked & (weights > most) & (self._seen > 0) & (most > 0)
        self._allowance = most

    def counts(self, matches: np.ndarray) -> Counts:
        """Add up the matches of each stratum, which are in the last axis."""

        def total(values: np.ndarray, *kinds: int) -> Any:
            return values[..., np.isin(self._kinds, kinds)].sum(axis=-1)

        sides = [total(x, BOTH, kind) for kind in (OURS, THEIRS) for x in (self._sizes, matches)]
        return Counts(*sides, matches.sum(axis=-1))  # type: ignore[call-arg]

    def simulated(self, is_better: bool, rng: np.random.Generator) -> Counts:
        """Draw the matches from their posterior, with each doubt counted for or against us."""
        leans_yes = (self._kinds <= OURS) == is_better
        extra = self._unsure + (self._seen == 0)
        opposed = np.where(leans_yes, self._no, self._yes) / self._seen.clip(1)
        effects = opposed * self.unseen / (self._seen + 1)
        is_capped = self._is_trusted.any() and not is_better
        effects *= ~(is_capped & (self._kinds == LINKED))
        for kind in np.unique(self._kinds):
            own = np.where(self._kinds == kind, effects, 0)
            extra[own.argmax()] += own.max() > 0
        shape = SIMULATIONS, len(extra)
        yes = rng.gamma(self._yes + extra * leans_yes, size=shape)
        rates = yes / (yes + rng.gamma(self._no + extra * ~leans_yes, size=shape))
        matches = self._yes + self._unsure * leans_yes + 0.0 + rng.binomial(self.unseen, rates)
        if is_capped:
            matches[:, -1] += self._allowance * rng.exponential(size=SIMULATIONS)
        for kind in (BOTH, OURS, THEIRS):  # The sizes of these strata may be estimates too.
            counts = np.array([x.candidates or 0 for x in self._strata if x.kind == kind])
            if counts.any():
                noise = rng.dirichlet(counts, SIMULATIONS) * counts.sum() / counts
                matches[:, self._kinds == kind] *= noise
        return self.counts(matches)

    def notes(self, given: list[int]) -> list[str]:
        notes = []
        if (trusted := self._is_trusted).any():
            notes.append(
                f"The interval of recall assumes that few matches lie among the "
                f"{self._sizes[trusted].sum():,.0f} linked pairs with the lowest scores. None was "
                f"among the {self._seen[trusted].sum():,} that were judged."
            )
        if unsure := given.count(CANNOT_TELL):
            notes.append(f"The intervals allow for any truth of the {unsure:,} undecided pairs.")
        if waiting := given.count(OPEN):
            notes.append(
                f"{waiting:,} questions are open. Fill in the column 'same' of .questions, and "
                "pass that as answers."
            )
        return notes
