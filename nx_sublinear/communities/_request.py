"""The keywords of the functions that find communities, and the way from a graph to its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import CSR, Queries, largest_first
from ..inputs.access import NodeIndex
from ..inputs.nodedata import read_levels
from ..results import lasting, read_previous
from ..search.memory import Deadline
from ..search.shards import Footprint, ShardedGraph
from ..support.checks import (
    Seed,
    as_float,
    check_choice,
    check_count,
    check_resolution,
    generator,
    warn,
)
from ._changes import Rows, compared
from ._digests import name_hashes
from ._from_edges import WEIGHT_RULES, CommunitySearch
from ._nested import search_nested
from ._nested_ids import read_nested
from ._nested_results import NestedCommunities, nested_result
from ._results import Communities
from ._update import DEFAULT_INERTIA

FOOTPRINT = Footprint(per_work=40)
Read = Callable[[], tuple[CSR | ShardedGraph, Queries]]


class CommunityRequest:
    """Checked keywords. The time limit starts here."""

    def __init__(
        self,
        objective: str,
        resolution: float,
        max_size: int | None,
        inertia: float | None,
        time_limit: float | None,
        seed: Seed,
    ) -> None:
        check_choice("objective", objective, tuple(WEIGHT_RULES))
        self._objective, self.rule = objective, WEIGHT_RULES[objective]
        self._resolution, self._rng = check_resolution(resolution), generator(seed)
        self._cap = math.inf if max_size is None else check_count("max_size", max_size)
        if inertia is not None and not as_float(inertia) >= 0:
            raise ValueError(f"inertia must be a number that is not negative, not {inertia!r}")
        self._inertia = DEFAULT_INERTIA if inertia is None else float(inertia)
        self.deadline = Deadline.of(time_limit)

    def answer(
        self,
        read: Read,
        index: NodeIndex,
        previous: Any,
        as_frame: bool,
    ) -> Any:
        """Check ``previous``, and then ``read`` the graph and search it."""
        is_nested = isinstance(previous, NestedCommunities)
        earlier = read_previous(index, _levels_of(previous)[0] if is_nested else previous)
        search, queries = self._search(read, self._cap)
        names = index.names_for(as_frame)
        hashes = name_hashes(names)
        if earlier is None or (earlier.codes < 0).all():
            labels, drift = search.fresh(), np.zeros(index.n)
        else:
            labels, drift = search.updated(earlier.codes, earlier.edges, self._inertia, hashes)
        labels = largest_first(labels)
        seen, strengths, heaviest = (
            search.described(labels, drift, hashes),
            search.strengths,
            search.heaviest,
        )
        modularity = search.modularity(labels, seen.inner)
        del search, drift
        if labels.max(initial=-1) + 1 == len(labels) and heaviest > 0:
            self._warn_of_single_nodes(heaviest)
        found, carried = lasting(Communities, labels, names, earlier, not as_frame)
        vars(found).update(modularity=modularity, queries=queries, _strengths=strengths)
        vars(found).update(_digests=seen.digests, _inner=seen.inner, _between=seen.between)
        if earlier is not None and carried is not None:
            rows = Rows(np.arange(index.n), labels, seen.digests, seen.inner)
            vars(found).update(compared(rows, [earlier], carried))
        return found.to_frame() if as_frame else found

    def nested_answer(self, read: Read, index: NodeIndex, previous: Any) -> NestedCommunities:
        """Do the same for nested communities."""
        earlier = [] if previous is None else read_nested(index, _levels_of(previous))
        search, queries = self._search(read, math.inf, may_group=False)
        names = index.listed_names()
        levels = search_nested(search, int(self._cap), earlier, self._inertia, name_hashes(names))
        return nested_result(levels, names, earlier, search.strengths, self._resolution, queries)

    def _search(
        self, read: Read, cap: float, may_group: bool = True
    ) -> tuple[CommunitySearch, Queries]:
        rows, queries = read()
        settings = self._objective, self._resolution, self._rng, cap, self.deadline
        return CommunitySearch(rows, *settings, may_group=may_group), queries

    def _warn_of_single_nodes(self, heaviest: float) -> None:
        if self._objective == "cpm" and self._cap > 1 and not self.deadline.passed():
            warn(
                f"no edge weighs more than the resolution, {self._resolution:g}, so under "
                "objective='cpm' every node is alone. Pass a lower one, such as "
                f"resolution={heaviest / 20:.2g}"
            )


def _levels_of(previous: Any) -> list[Any]:
    """Divide ``previous`` into levels. Flat communities count as a top level."""
    if isinstance(previous, NestedCommunities):
        return previous._as_previous()  # noqa: SLF001
    return read_levels(previous, "previous")
