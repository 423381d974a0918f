"""The cluster that a call runs on: its client, its workers, and what is installed there."""

from __future__ import annotations

import pkgutil
from collections.abc import Sequence
from typing import Any

import nx_sublinear
from nx_sublinear.support.checks import require
from nx_sublinear.support.process import thread_count

from ._ids import dask

RELEASE = nx_sublinear.__version__
# An error names at most this many of the processes that lack the package.
_MOST_NAMED = 3


def client() -> Any:
    """Return the client that Dask would compute on, however it was set, or None."""
    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "nthreads") else None


def futures_of(persisted: Sequence[Any]) -> list[Any]:
    """Return the future of each delayed value that has been persisted, if there is a client."""
    return [require("distributed", "dask").futures_of(x)[0] for x in persisted] if client() else []


def workers_of(current: Any) -> list[dict[str, Any]]:
    """Wait until the cluster has a worker, and return the descriptions of all its workers."""
    while not (workers := current.scheduler_info(n_workers=-1)["workers"]):
        current.submit(int, pure=False).result()  # An adaptive cluster grows only for a task.
    return list(workers.values())


def machines(parts: int) -> int:
    """Return how many results to fold the parts into."""
    workers = len(workers_of(current)) if (current := client()) else thread_count()
    return max(1, min(workers, parts))


def check_installed() -> None:
    """Raise unless the scheduler and the workers, if there are any, have this release.

    Both unpickle our tasks. Dask's own errors do not say what they lack.
    """
    if (current := client()) is None:
        return
    workers_of(current)
    probe = pkgutil.resolve_name, f"{__name__}:RELEASE"  # It unpickles without our package.
    try:
        scheduler = current.run_on_scheduler(*probe)
    except Exception as error:
        scheduler = error
    found = {f"the scheduler at {current.scheduler.address}": scheduler}
    found |= {f"the worker at {x}": y for x, y in current.run(*probe, on_error="return").items()}
    # Other errors come from a worker that has just died, or a cluster that forbids such calls.
    faults = [
        f"{where} cannot import it ({x})" if isinstance(x, ImportError) else f"{where} has {x}"
        for where, x in found.items()
        if isinstance(x, ImportError | str) and x != RELEASE
    ]
    if faults:
        more = [f"and {len(faults) - _MOST_NAMED} more"] * (len(faults) > _MOST_NAMED)
        raise ImportError(
            "Dask's scheduler and every worker need the release of nx-sublinear that this process "
            f"has, but {'; '.join(faults[:_MOST_NAMED] + more)}. Install "
            f"nx-sublinear[dask]=={RELEASE} there, and restart those processes"
        )
