"""From a Dask DataFrame to shards: on the workers, or without a client in temporary files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from nx_sublinear.core import EdgeList
from nx_sublinear.inputs.sources import WeightRule
from nx_sublinear.sampling import progress_bar
from nx_sublinear.search.memory import Deadline
from nx_sublinear.search.shards import (
    Budget,
    Footprint,
    LocalRunner,
    Prepare,
    Runner,
    ShardedGraph,
    as_given,
    check_room,
    narrowed,
    own_budget,
    shards_of_batches,
    spooling,
)

from ._cluster import client, futures_of, workers_of
from ._edges import Batch, EdgeFrame, proper_rows
from ._ids import dask
from ._runner import DaskRunner

# Dask lets a worker fill 70% of its memory before it spills, and restarts it at 95%. The tasks at
# work get this share, which leaves room for what arrives meanwhile.
_TASKS_SHARE = 0.15
# The share of a worker's memory that the nodes and the libraries may take.
_RESIDENT_SHARE = 0.75


def frame_budget(n: int, limit: int | None, footprint: Footprint) -> Budget:
    """Return the budget of a worker, or without a client that of this process.

    It does not depend on the number of workers, so neither does the result.
    """
    own = own_budget(n, limit, footprint)
    if (current := client()) is None:
        return own
    workers = workers_of(current)
    memory = min(x["memory_limit"] or np.inf for x in workers)
    check_room(n, footprint.per_worker_node, memory, "each worker", _RESIDENT_SHARE)
    threads = max(x["nthreads"] for x in workers)
    return Budget(int(min(own.limit, _TASKS_SHARE * memory)), threads)


@contextmanager
def running(budget: Budget, deadline: Deadline, progress: bool) -> Iterator[Runner]:
    with progress_bar(progress, "tasks") as report:
        if (current := client()) is None:
            yield LocalRunner(budget, deadline, report)
        else:
            with closing(DaskRunner(current, budget, deadline, report)) as runner:
                yield runner


def read_frame(
    frame: EdgeFrame, runner: Runner, rule: WeightRule, prepare: Prepare = as_given
) -> tuple[ShardedGraph, list[Any]]:
    """Make the second and last pass over the frame. Also return the notes of ``prepare``."""
    edges = frame.map(_narrow_rows, rule)
    if isinstance(runner, DaskRunner):
        batches = futures_of(frame.persist(*edges))
    else:
        with spooling() as spool:
            written = frame.compute(*map(dask.delayed(spool.write), edges), in_process=True)
            batches = spool.mapped(written)
    return shards_of_batches(runner, batches, frame.n, rule.repeats, prepare, frame.precision)


def _narrow_rows(batch: Batch, ids: Sequence[Any], rule: WeightRule) -> EdgeList:
    """Return a partition's rows, with their weights in the narrowest type that holds them."""
    rows = proper_rows(batch, ids, rule)
    return rows._replace(w=narrowed(rows.w))
