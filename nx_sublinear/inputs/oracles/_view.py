"""The inside of a ``GraphOracle``."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...core import Queries
from ...support.checks import is_number, warn_of_unused_weights
from ...support.process import fork_safe_lock
from ..access import OutOfQueries, Reader, open_reader, too_few_queries
from ..sources import ArcSource, GraphSource, Weight, WeightRule, is_default, is_unset

Opener = Callable[[Weight], GraphSource]

_tally_lock = fork_safe_lock()


class View:
    """How to open a graph, its default weight, and the reads of all calls on it."""

    def __init__(self, opener: Opener, weight: Weight) -> None:
        self.opener = opener
        self.weight = str(weight) if is_unset(weight) else weight
        #: The user's object, if an adapter reads it.
        self.graph: Any = None
        self.queries = Queries()

    @contextmanager
    def reading(self, weight: Weight, rule: WeightRule, max_queries: float) -> Iterator[Reader]:
        """Open the graph for one call. Its reads are added to ``queries``, whatever happens."""
        weight = self.weight if is_unset(weight) else weight
        reader = None
        try:
            if isinstance(source := self.opener(weight), ArcSource):
                source.use_repeats(rule.repeats)
            reader = open_reader(source, weight, rule, max_queries)
            yield reader
            if is_default(weight) and (seen := reader.source.attributes_without_weight()):
                warn_of_unused_weights(
                    [name for name in seen if is_number(seen[name])], "attribute"
                )
        except OutOfQueries:
            raise too_few_queries(max_queries) from None
        finally:
            if reader is not None:
                with _tally_lock:
                    self.queries += reader.queries
