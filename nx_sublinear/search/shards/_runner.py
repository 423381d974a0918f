"""What the engine needs from whatever holds the shards and runs functions on them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from ...core import stable_order
from ..memory import Deadline
from ._budget import Budget

R = TypeVar("R")
#: Stands for a value that a runner holds. As an argument of a call, it becomes that value.
Handle: TypeAlias = Any
Calls: TypeAlias = list[tuple[Any, ...]]


class Dealt(NamedTuple):
    """Columns whose items go to several places: ``starts[c][j]`` is the first for place j."""

    columns: list[np.ndarray]
    starts: list[np.ndarray]

    @classmethod
    def of(cls, homes: np.ndarray, count: int, *columns: np.ndarray) -> Dealt:
        """Deal the items of equally long columns to their ``homes``, which are below ``count``."""
        order = stable_order(homes)
        starts = np.append(0, np.bincount(homes, minlength=count).cumsum())
        return cls([column[order] for column in columns], [starts] * len(columns))

    def piece(self, place: int) -> list[np.ndarray]:
        return [x[starts[place] : starts[place + 1]] for x, starts in zip(*self)]


class Runner(ABC):
    """Runs pure functions for one call of the library. Results come in the order of the calls."""

    #: How often in a pass the nodes get to see each other's moves.
    waves: int

    def __init__(
        self, budget: Budget, deadline: Deadline, report: Callable[[int, int], None]
    ) -> None:
        self.budget, self.deadline, self._report = budget, deadline, report
        self._started = self._finished = 0

    @abstractmethod
    def share(self, value: Any) -> Handle:
        """Hand over a value for many calls. It must not change until they have returned."""

    @abstractmethod
    def map(self, function: Callable[..., R], calls: Calls) -> list[R]:
        """Return the result of each call to the driver."""

    @abstractmethod
    def keep(
        self, function: Callable[..., tuple[Any, R]], calls: Calls
    ) -> tuple[list[Handle], list[R]]:
        """Keep the first part of each call's result, and return the second to the driver.

        It may empty ``calls``, so that their arguments are freed as the calls end.
        """

    @abstractmethod
    def exchange(self, function: Callable[..., Dealt], calls: Calls, count: int) -> list[Handle]:
        """Give each of ``count`` places an iterable of its pieces, one from each call."""

    def count_tasks(self, started: int = 0, finished: int = 0) -> None:
        """Move the progress bar. Its total grows, since a search decides its passes as it goes."""
        self._started += started
        self._finished += finished
        self._report(self._finished, self._started)
