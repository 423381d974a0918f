"""Graphs that a user's functions describe."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from typing import Any

from ...support.checks import listed, listed_weights
from ._source import GraphSource, RawRow
from ._weights import Weight, check_only_attribute, weighed_row


class CallableSource(GraphSource):
    """The graph of ``from_callable``."""

    renumbers_nodes = True

    def __init__(
        self,
        n: int,
        neighbors: Callable[[int], Any],
        degree: Callable[[int], int] | None,
        neighbor: Callable[[int, int], Any] | None,
        weight: Weight,
    ) -> None:
        self.nodes = range(n)
        self.degree = degree
        self._neighbors = neighbors
        self._neighbor = neighbor
        self._weight = check_only_attribute(weight)
        if neighbor is not None and degree is not None:
            self.row_entry = self._one_entry

    def row(self, v: int) -> RawRow:
        answer = drained(self._neighbors(v))
        try:
            ids, weights = answer
            ids = [operator.index(u) for u in listed(ids)]
            weights = [1.0] * len(ids) if weights is None else listed_weights(weights)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"neighbors({v}) must return (integer ids, weights), not {answer!r:.200}"
            ) from error
        if len(ids) != len(weights):
            raise ValueError(f"neighbors({v}) gave {len(ids)} ids and {len(weights)} weights")
        return self._checked(v, ids, weights)

    def _one_entry(self, v: int, i: int) -> RawRow:
        assert self._neighbor is not None
        answer = drained(self._neighbor(v, i))
        try:
            u, weight = answer
            u = operator.index(u)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"neighbor({v}, {i}) must return (integer id, weight), not {answer!r:.200}"
            ) from error
        return self._checked(v, [u], [weight])

    def _checked(self, v: int, ids: list[int], weights: list[Any]) -> RawRow:
        for u in (min(ids), max(ids)) if ids else ():
            if u not in self.nodes:
                raise neighbour_error(v, u, len(self.nodes))
        return weighed_row(self._weight, v, ids, weights)


def drained(answer: Any) -> Any:
    """Run the generators in a callback's answer, so that their errors are not taken for ours."""
    answer = tuple(answer) if isinstance(answer, Iterator) else answer
    if not isinstance(answer, (tuple, list)):
        return answer
    return tuple([list(part) if isinstance(part, Iterator) else part for part in answer])


def neighbour_error(v: int, u: int, n: int) -> ValueError:
    return ValueError(f"node {v} has neighbour {u}, outside 0..{n - 1}")
