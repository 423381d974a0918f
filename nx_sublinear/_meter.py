"""Counting the reads of one call, and holding them to ``max_queries``."""

from __future__ import annotations

import math

from .estimate import Queries


class OutOfQueries(Exception):
    """The next read would pass ``max_queries``."""


class Meter:
    """The reads of one call. Each call has its own, so threads share no counter."""

    def __init__(self, limit: float = math.inf) -> None:
        self.limit = limit
        self.degrees = self.neighbors = self.pairs = self.distances = self.labels = 0

    @property
    def spent(self) -> int:
        return self.degrees + self.neighbors + self.pairs + self.distances + self.labels

    @property
    def remaining(self) -> float:
        return self.limit - self.spent

    @property
    def queries(self) -> Queries:
        return Queries(self.degrees, self.neighbors, self.pairs, self.distances, self.labels)

    def afford(self, count: float) -> None:
        """Raise unless ``count`` more reads fit."""
        if count > self.remaining:
            raise OutOfQueries
