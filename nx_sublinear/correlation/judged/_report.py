"""What an audit returns, and its figures from simulated counts of pairs."""

from __future__ import annotations

import textwrap
from typing import Any, NamedTuple

import numpy as np

from ...core import Estimate, Queries
from ...support.checks import stored_attributes
from ...support.process import cached_property
from .._questions import Row, questions_frame

_FORMAT = 1
#: Each bound is a quantile of this many simulated counts.
SIMULATIONS = 4000
# An estimate counts as converged if its interval reaches no further than this from it.
_NARROW = 0.05


class Counts(NamedTuple):
    """Numbers of pairs, or arrays of simulated ones."""

    #: The pairs in our clusters, and the matches among those.
    ours: Any
    right: Any
    #: The same for the clusters to compare with.
    theirs: Any
    their_right: Any
    #: All matches.
    true: Any

    def figures(self) -> np.ndarray:
        """Return precision, recall, F1 and the gain. A share of no pairs at all is 1."""
        f1 = _share(2 * self.right, self.ours + self.true)
        their_f1 = _share(2 * self.their_right, self.theirs + self.true)
        shares = _share(self.right, self.ours), _share(self.right, self.true)
        return np.array(np.broadcast_arrays(*shares, f1, f1 - their_f1))


def _share(part: Any, whole: Any) -> np.ndarray:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), 1.0)


class Findings(NamedTuple):
    """The four figures, with their lower and upper bounds."""

    values: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    samples: int
    is_exact: bool
    #: Sentences on what the figures rest on.
    notes: list[str]

    @classmethod
    def of(
        cls, counts: Counts, worse: Counts, better: Counts, confidence: float, *rest: Any
    ) -> Findings:
        """Take the bounds from simulations that each add one bad or one good observation."""
        values, tail = counts.figures(), (1 - confidence) / 2
        both = np.array([worse.figures(), better.figures()])
        lows, highs = np.quantile(both, [tail, 1 - tail], axis=2)
        lows, highs = np.fmin(lows.min(axis=0), values), np.fmax(highs.max(axis=0), values)
        return cls(values, lows, highs, *rest)


class Audit:
    """How good some clusters are, over pairs of records. It prints as a short report.

    Attributes
    ----------
    precision : Estimate
        The share of the pairs within clusters that match. It is NaN until there are answers.
    recall : Estimate
        The share of the matching pairs that lie within clusters. From a judge, it counts only the
        pairs within clusters and between those that the graph links.
    f1 : Estimate
        The harmonic mean of the two.
    gain : Estimate or None
        The F1 of the clusters less that of ``against``, if those were given.
    queries : Queries
        What the call read, and how many pairs it put to the judge.

    See Also
    --------
    audit : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> report = nxs.audit(nx.path_graph(4), [{0, 1, 2}, {3}], truth=[{0, 1}, {2, 3}])
    >>> round(report.precision, 2), float(report.recall)
    (0.33, 0.5)
    """

    __module__ = "nx_sublinear"

    def __init__(
        self, found: Findings, confidence: float, queries: Queries, rows: list[Row], compares: bool
    ) -> None:
        estimates = [
            Estimate(
                value,
                interval=(value, value) if found.is_exact else (low, high),
                confidence=1.0 if found.is_exact else confidence,
                exact=found.is_exact,
                converged=found.is_exact or max(high - value, value - low) <= _NARROW,
                method="exact" if found.is_exact else "sample",
                samples=found.samples,
                queries=queries,
            )
            for value, low, high in zip(*found[:3])
        ]
        self.precision, self.recall, self.f1 = estimates[:3]
        self.gain = estimates[3] if compares else None
        self.queries, self._rows, self._notes = queries, rows, found.notes

    @cached_property
    def questions(self) -> Any:
        """The pairs of the audit, as a pandas frame with "source", "target" and "same".

        "same" is True, False or None. Fill in what is None, and pass the frame as ``answers``. If
        the judge could not tell for some pairs, a column "cannot_tell" marks those.
        """
        return questions_frame(self._rows)

    def __repr__(self) -> str:
        first, *others = self._notes
        level = "" if self.f1.exact else f", with {100 * self.f1.confidence:g}% intervals"
        figures = {"precision": self.precision, "recall": self.recall, "F1": self.f1}
        lines = [f"Audit {first}{level}"]
        lines += [f"  {name:<11}{_shown(x, '.3f')}" for name, x in figures.items()]
        if self.gain is not None:
            low, high = self.gain.interval
            verdict = "better than" if low > 0 else "worse than" if high < 0 else None
            verdict = (
                f"these clusters are {verdict} the others" if verdict else "no clear difference"
            )
            lines.append(f"  {'gain':<10}{_shown(self.gain, '+.3f')}: {verdict}")
        return "\n".join([*lines, *(textwrap.fill(note, 88) for note in others)])

    def __getstate__(self) -> dict[str, Any]:
        state = {"format": _FORMAT, **vars(self)}
        state.pop("questions", None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(stored_attributes(state, _FORMAT, "audit"))


def _shown(estimate: Estimate, form: str) -> str:
    low, high = estimate.interval
    return f"{estimate:{form}}" + ("" if estimate.exact else f"  ({low:{form}} to {high:{form}})")
