"""Whether a graph fits in memory, and how large its parts may be if it does not."""

from __future__ import annotations

import math
import mmap
from typing import Any, NamedTuple

import numpy as np

from ...inputs.access import Reader
from ...inputs.sources import CsrSource
from ...support.checks import TooLarge
from ...support.process import usable_memory
from ..memory import NODE_WORK

#: What Python and the libraries take, with the compiler.
PROCESS_BYTES = 250 * 10**6
# Without a limit from the user, the edges get this share of the memory that the nodes leave.
_DEFAULT_SHARE = 0.25
# The edges get this much instead if the system does not tell its memory.
_BLIND_LIMIT = 10**9
# There is room for a further task at once for each so many bytes, within these limits.
_BYTES_PER_TASK, _TASKS = 5 * 10**8, (2, 32)
# What an entry of a shard takes in a task, and a unit of work in a gathered graph's search.
_SHARD_BYTES, _GATHERED_BYTES = 60, 45
# A larger shard is no faster, and keeps Ctrl-C waiting.
_MOST_SHARD = 2**24
# An exchange has a piece for each two shards. So under a tiny limit, shards grow up to this size.
_FEW_SHARDS, _SMALL_SHARD = 128, 2**19


class Footprint(NamedTuple):
    """The bytes that a job takes."""

    #: In memory, for each unit of ``Instance.work``.
    per_work: int
    #: In shards, for each node.
    per_node: int = 100
    #: On a worker, for each node: the labels and the clusters' totals, of two waves at most.
    per_worker_node: int = 30

    def fits(self, entries: float, n: int, limit: float) -> bool:
        """Whether a run in memory, on this many entries and nodes, stays within the limit."""
        return self.per_work * (entries + NODE_WORK * n) <= limit


class Budget(NamedTuple):
    """The bytes for the edges being worked on, and the tasks that share them."""

    limit: int
    tasks: int

    @classmethod
    def of(cls, limit: int) -> Budget:
        return cls(limit, int(np.clip(limit // _BYTES_PER_TASK, *_TASKS)))

    def shard_size(self, work: int) -> int:
        """Return the most work in a shard, for a graph that has so much in all."""
        size = min(self.limit // self.tasks // _SHARD_BYTES, _MOST_SHARD)
        return max(size, min(work // _FEW_SHARDS, _SMALL_SHARD))

    def block_size(self, footprint: Footprint) -> int:
        """Return the most work in a block that one task solves in memory."""
        return self.limit // self.tasks // footprint.per_work

    @property
    def gathered_size(self) -> int:
        """The most work in a graph that the driver searches, while no task runs."""
        return self.limit // _GATHERED_BYTES


def budget_for(reader: Reader, limit: int | None, footprint: Footprint) -> Budget | None:
    """Return the budget for a run in shards, or None if the job runs in memory.

    Without a ``limit``, only a graph on disk may need shards.
    """
    if limit is None and not is_on_disk(reader):
        return None
    reader.index.check_size()
    room = _limit_or(limit, usable_memory() - PROCESS_BYTES)
    if footprint.fits(_entries(reader), reader.n, room):
        return None
    return own_budget(reader.n, limit, footprint)


def own_budget(n: int, limit: int | None, footprint: Footprint) -> Budget:
    """Return what this process can spare for the edges of a graph with ``n`` nodes."""
    check_room(n, footprint.per_node, usable_memory(), "this process")
    left = usable_memory() - PROCESS_BYTES - footprint.per_node * n
    return Budget.of(int(min(_limit_or(limit, _DEFAULT_SHARE * left), left)))


def _limit_or(limit: int | None, default: float) -> float:
    """Return the user's limit, or else a default, which is infinite if the memory is unknown."""
    return limit or (default if math.isfinite(default) else _BLIND_LIMIT)


def refuse_in_shards(budget: Budget, **keywords: bool) -> None:
    """Raise if one of these keywords is in use."""
    for name in (name for name, is_used in keywords.items() if is_used):
        raise ValueError(
            f"{name} needs the whole graph in memory, and this one does not fit in "
            f"{budget.limit:,} bytes, so it is clustered in shards. Leave that out, or pass a "
            "higher memory_limit"
        )


def check_room(n: int, per_node: int, memory: float, whose: str, share: float = 0.95) -> None:
    """Refuse a graph whose nodes, with the libraries, take more than a ``share`` of the memory."""
    if (needed := (PROCESS_BYTES + per_node * n) / share) > memory:
        raise TooLarge(
            f"this graph has {n:,} nodes, and clustering it in shards keeps {per_node} bytes for "
            f"each in {whose}. With the libraries and some edges, that needs {needed / 1e9:.3g} "
            f"GB, and {whose} may use {memory / 1e9:.3g} GB"
        )


def _entries(reader: Reader) -> float:
    if reader.entry_count is not None:
        return reader.entry_count
    return math.inf if reader.source.degree is None else sum(map(reader.degree, reader.nodes))


def is_on_disk(reader: Reader) -> bool:
    """Whether the graph is a store, or other memory maps."""
    source = reader.source
    owner: Any = source.indices if isinstance(source, CsrSource) else None
    while isinstance(owner, (np.ndarray, memoryview)):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return isinstance(owner, mmap.mmap)
