"""The nodes of each cluster side by side, so that a step can take one cluster after another.

That keeps the step's reads together, and threads can share the clusters with no effect on the
result.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...support.jit import compiled
from ...support.process import thread_count

# Each thread needs at least this many adjacency entries to be worth starting.
_ENTRIES_PER_THREAD = 2**18


def threads_for(entries: int) -> int:
    """Return the number of threads to use for a pass over ``entries`` adjacency entries."""
    most = entries // _ENTRIES_PER_THREAD
    return min(thread_count(), most) if most > 1 else 1


class Members(NamedTuple):
    """Cluster c has the nodes ``order[starts[c]:starts[c + 1]]``. Node v is at ``places[v]``."""

    order: np.ndarray
    places: np.ndarray
    starts: np.ndarray

    def spans(self, entries: int) -> list[tuple[int, int]]:
        """Divide the clusters among the threads, as ranges (first, stop).

        ``entries`` is the graph's number of adjacency entries, which sets the number of threads.
        """
        count, threads = len(self.starts) - 1, threads_for(entries)
        if threads == 1:
            return [(0, count)]
        limits = np.searchsorted(self.starts, np.arange(threads) * len(self.order) // threads)
        return list(pairwise([*limits.tolist(), count]))


def members_of(labels: np.ndarray, count: int, visits: np.ndarray) -> Members:
    """Sort the nodes by their labels of int32. Within a cluster they stay as in ``visits``."""
    n = len(labels)
    members = Members(np.empty(n, np.uint32), np.empty(n, np.uint32), np.zeros(count + 1, np.int64))
    compiled(_sort_by_label)(labels, visits, members)
    return members


def _sort_by_label(labels: np.ndarray, visits: np.ndarray, members: Members) -> None:
    order, places, starts = members
    for label in labels:
        starts[label] += 1
    for c in range(1, len(starts)):
        starts[c] += starts[c - 1]
    for turn in range(len(visits) - 1, -1, -1):
        v = visits[turn]
        starts[labels[v]] = place = starts[labels[v]] - 1
        order[place], places[v] = v, place
