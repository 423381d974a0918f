"""The user's judge, asked in batches and never twice about a pair."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...core import EdgeList
from ...inputs.access import Reader
from ...support.checks import plain
from .._questions import CANNOT_TELL, NO, OPEN, YES, Row, answer_of, read_answers

Pair = tuple[int, int]
# A budget is spent in about this many batches, so that a failure loses little.
_BATCHES, _SMALLEST_BATCH = 10, 50
_CELLS = {YES: "yes", NO: "no", CANNOT_TELL: "?"}

# The judge of the last call that failed, a fingerprint of its graph, and the answers it gave.
_unfinished: list[tuple[Any, Any, list[Row]]] = []


class Judge:
    """The answers so far, by the rising positions of their pairs, and the means to get more."""

    def __init__(self, reader: Reader, function: Any, answers: Any, budget: int) -> None:
        if not (function is None or callable(function)):
            raise TypeError(
                f"judge must be a function of a list of pairs, not {function!r:.40}. Pass a table "
                "of answers as answers="
            )
        self._reader, self.budget = reader, budget
        self.function: Callable[[list[Any]], Any] | None = function
        self.batch_size = max(-(-budget // _BATCHES), _SMALLEST_BATCH)
        self.answers = read_answers(reader.index, answers)
        #: How many pairs this call has put to the function.
        self.asked = 0

    @contextmanager
    def keeping_answers(self, scores: EdgeList) -> Iterator[None]:
        """Take up the answers of a failed call with the same judge and graph, and save our own.

        They go on the exception, and into a private temporary file in case the process ends.
        """
        graph = scores.n, *(hash(x[:: len(x) // 4096 + 1].tobytes()) for x in scores[1:])
        for function, earlier_graph, rows in _unfinished:
            if function == self.function and earlier_graph == graph:
                with suppress(ValueError):  # The records have other names.
                    cells = [(a, b, _CELLS[answer]) for a, b, answer in rows]
                    self.answers = read_answers(self._reader.index, cells) | self.answers
                _unfinished.clear()
        try:
            yield
        except BaseException as error:
            if self.function is not None and self.answers:
                _unfinished[:] = [(self.function, graph, rows := self.rows(self.answers))]
                _save(rows, error)
            raise

    def ask(self, pairs: Iterable[Pair]) -> None:
        """Put those of these pairs to the function that have no answer yet."""
        unknown = [pair for pair in dict.fromkeys(pairs) if pair not in self.answers]
        for start in range(0, len(unknown) if self.function else 0, self.batch_size):
            self._ask_batch(unknown[start : start + self.batch_size])

    def _ask_batch(self, pairs: list[Pair]) -> None:
        assert self.function is not None
        names, values = [row[:2] for row in self.rows(pairs)], list[int]()
        found = self.function(list(names))
        if isinstance(found, (str, bytes, Mapping, set)) or not isinstance(found, Iterable):
            raise TypeError(
                f"the judge must return a list with True, False or None for each of its "
                f"{len(pairs)} pairs, in their order, and returned {found!r:.60}"
            )
        try:
            for value in found:  # A generator's answers are kept even if it fails later.
                values.append(_checked(value, names[min(len(values), len(names) - 1)]))
        except BaseException:
            self.answers.update(zip(pairs, values if isinstance(found, Iterator) else ()))
            raise
        if len(values) != len(pairs):
            raise ValueError(
                f"the judge got {len(pairs)} pairs, and returned {len(values)} answers. It must "
                "return one for each pair, with None where it cannot tell"
            )
        self.answers.update(zip(pairs, values))
        self.asked += len(pairs)

    def rows(self, pairs: Iterable[Pair]) -> list[Row]:
        names, answers = self._reader.index.names, self.answers
        return [(plain(names[u]), plain(names[v]), answers.get((u, v), OPEN)) for u, v in pairs]

    def votes(self) -> EdgeList:
        """Return the answered pairs, sorted, with 1 for yes, -1 for no and 0 for neither."""
        u, v = np.array(list(self.answers), np.int32).reshape(-1, 2).T
        return EdgeList(self._reader.n, u, v, np.fromiter(self.answers.values(), float)).averaged()


def _checked(value: Any, pair: tuple[Any, ...]) -> int:
    if (answer := answer_of(value)) is None:
        raise TypeError(
            f"the judge returned {plain(value)!r:.60} for the pair {pair!r}, and must return True, "
            "False or None. Compare a probability with a threshold first"
        )
    return CANNOT_TELL if answer == OPEN else answer


def _save(rows: list[Row], error: BaseException) -> None:
    cells = [(a, b, _CELLS[answer]) for a, b, answer in rows]
    with suppress(AttributeError):
        error.answers = cells  # type: ignore[attr-defined]
    note = (
        f"The {len(rows):,} answers so far are kept, and the same call with the same judge will "
        "not ask for them again. For any other call, pass this error's .answers as answers="
    )
    with suppress(OSError, UnicodeError):
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", newline="", prefix="answers-", suffix=".csv", delete=False
        ) as file:
            writer = csv.writer(file, quoting=csv.QUOTE_ALL)
            writer.writerows([("source", "target", "same"), *cells])
        note += f", or answers={file.name!r}"
    error.add_note(note)
