"""The keywords of ``find_communities``, and the way from a graph to its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ..core import CSR, Queries
from ..inputs.access import NodeIndex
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
from ._digests import name_hashes
from ._from_edges import WEIGHT_RULES, CommunitySearch
from ._results import Communities
from ._update import DEFAULT_INERTIA

FOOTPRINT = Footprint(per_work=40)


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
        read: Callable[[], tuple[CSR | ShardedGraph, Queries]],
        index: NodeIndex,
        previous: Any,
        as_frame: bool,
    ) -> Any:
        """Check ``previous``, and then ``read`` the graph and search it."""
        earlier = read_previous(index, previous)
        rows, queries = read()
        search = CommunitySearch(
            rows, self._objective, self._resolution, self._rng, self._cap, self.deadline
        )
        del rows
        names = index.names_for(as_frame)
        hashes = name_hashes(names)
        if earlier is None or (earlier.codes < 0).all():
            labels = search.fresh()
        else:
            labels = search.updated(earlier, self._inertia, hashes)
        # A search that was cut short leaves no digests, so that an update goes on with it.
        digests = None if self.deadline.passed() else search.digests(labels, hashes)
        modularity, heaviest = search.modularity(labels), search.heaviest
        del search
        if labels.max(initial=-1) + 1 == len(labels) and heaviest > 0:
            self._warn_of_single_nodes(heaviest)
        found = lasting(Communities, labels, names, earlier, not as_frame)
        vars(found).update(modularity=modularity, queries=queries, _digests=digests)
        return found.to_frame() if as_frame else found

    def _warn_of_single_nodes(self, heaviest: float) -> None:
        if self._objective == "cpm" and self._cap > 1 and not self.deadline.passed():
            warn(
                f"no edge weighs more than the resolution, {self._resolution:g}, so under "
                "objective='cpm' every node is alone. Pass a lower one, such as "
                f"resolution={heaviest / 20:.2g}"
            )
