"""The runner for ``dask.distributed``. Shards are futures, and Dask's scheduler does the rest.

Whatever stays on the workers comes from tasks alone, so Dask can compute again what a lost worker
held. But a worker keeps a task's arguments beside its result, and cannot spill them. So a large
value is scattered instead, for tasks whose results come straight back.
"""

from __future__ import annotations

import ctypes
import pickle
import platform
import sys
import uuid
import weakref
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from nx_sublinear.search.memory import Deadline
from nx_sublinear.search.shards import Budget, Calls, Dealt, Handle, Runner
from nx_sublinear.support.checks import require
from nx_sublinear.support.process import single_threaded

R = TypeVar("R")

# A value up to this size travels with each task. A larger one goes ahead, in tasks of at most the
# second size, since Dask warns of one of 10 MB.
_INLINE_BYTES, _PART_BYTES = 2**14, 2**23
# The progress bar moves after so many results.
_GATHERED_AT_ONCE = 32


class DaskRunner(Runner):
    """Runs tasks on a ``Client``."""

    waves = 4

    def __init__(
        self, client: Any, budget: Budget, deadline: Deadline, report: Callable[[int, int], None]
    ) -> None:
        super().__init__(budget, deadline, report)
        self._client, self._distributed = client, require("distributed", "dask")
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()

    def share(self, value: Any) -> Handle:
        arrays = _pickled(value)
        if (size := sum(map(len, arrays))) <= _INLINE_BYTES:
            return _unpickled([array.copy() for array in arrays])
        return self._submit(_same, [(value,)])[0] if size <= _PART_BYTES else _Large(arrays)

    def map(self, function: Callable[..., R], calls: Calls) -> list[R]:
        uses = Counter(x for call in calls for x in call if isinstance(x, _Large))
        if common := [x for x, count in uses.items() if count == len(calls)]:
            # Dask reports a value that was lost with a worker in many ways, even as a plain
            # Exception. A task's own error is raised again below.
            with suppress(Exception):
                scattered = {x: self._scattered(x) for x in common}
                return self._results(self._submit(function, calls, scattered))
            for large in common:
                large.scattered = []
        return self._results(self._submit(function, calls))

    def keep(
        self, function: Callable[..., tuple[Any, R]], calls: Calls
    ) -> tuple[list[Handle], list[R]]:
        both = self._submit(function, calls)
        calls.clear()
        kept, summaries = (self._submit(_item, [(x, i) for x in both]) for i in range(2))
        del both
        results = self._results(summaries)
        self._client.run(_return_freed_memory, on_error="ignore")
        return kept, results

    def exchange(self, function: Callable[..., Dealt], calls: Calls, count: int) -> list[Handle]:
        dealt = self._submit(function, calls)
        pieces = self._submit(_piece, [(x, place) for x in dealt for place in range(count)])
        return [_Futures(pieces[place::count]) for place in range(count)]

    def close(self) -> None:
        """Drop all tasks and their results, even while a traceback still refers to them."""
        for future in list(self._futures):
            future.release()

    def _scattered(self, large: _Large) -> list[Any]:
        """Send each array to one worker, and let a task on each idle worker fetch them all.

        Dask's own broadcast may never end: its memory manager drops the copies that no task needs
        yet, and its scheduler keeps sending to a worker that has died.

        The last future holds no array, and is done when the copies have arrived. Calls wait for
        it, or the scheduler would move their shards to the first worker with the arrays.
        """
        if not large.scattered:
            # A scatter to several workers that fails on one leaves data on the others for good.
            arrays = [self._client.scatter(x, hash=False) for x in large.arrays]
            submit = partial(self._client.submit, len, pure=False)
            idle = [worker for worker, tasks in self._client.processing().items() if not tasks]
            copies = [submit(arrays, workers=[x], allow_other_workers=True) for x in idle]
            large.scattered = [*arrays, submit(copies)]
            self._futures.update([*large.scattered, *copies])
        return large.scattered

    def _computed(self, large: _Large) -> list[Any]:
        """Send each array in parts, from which a task can join it again at any time."""
        for array in large.arrays[len(large.computed) :]:
            starts = range(0, len(array), _PART_BYTES)
            parts = [self._submit(_same, [(array[i : i + _PART_BYTES],)])[0] for i in starts]
            large.computed += self._submit(_joined, [(_Futures(parts),)])
        return large.computed

    def _submit(
        self, function: Callable[..., Any], calls: Calls, scattered: dict[_Large, Any] | None = None
    ) -> list[Any]:
        def futures_of(x: Any) -> Any:
            if isinstance(x, _Large):
                return (scattered or {}).get(x) or self._computed(x)
            if isinstance(x, _Futures):
                return list(x)
            return x if isinstance(x, self._distributed.Future) else None

        held = [list(map(futures_of, call)) for call in calls]
        given = [_Call(function, call, own) for call, own in zip(calls, held)]
        name = getattr(calls[0][0] if calls and callable(calls[0][0]) else function, "__name__", "")
        keys = [f"{name.strip('_')}-{uuid.uuid4().hex}" for _ in calls]
        futures = self._client.map(_run, given, held, key=keys, pure=False) if calls else []
        self._futures.update(futures)
        return futures

    def _results(self, futures: list[Any]) -> list[Any]:
        self.count_tasks(started=len(futures))
        results = []
        for start in range(0, len(futures), _GATHERED_AT_ONCE):
            results += self._client.gather(some := futures[start : start + _GATHERED_AT_ONCE])
            self.count_tasks(finished=len(some))
        return results


class _Futures(list[Any]):
    """A handle for a list of values."""


class _Large:
    """A handle for a value that no task can carry: its pickle, and that one's futures once sent.

    Dask aligns a bare array in memory, but not one inside an object, which each task would copy.
    """

    def __init__(self, arrays: list[np.ndarray]) -> None:
        self.arrays = arrays
        self.scattered: list[Any] = []
        self.computed: list[Any] = []


class _Call:
    """A function and its plain arguments, in an object that Dask does not look into."""

    def __init__(
        self, function: Callable[..., Any], call: tuple[Any, ...], held: list[Any]
    ) -> None:
        self.function = function
        self.arguments = [x if futures is None else None for x, futures in zip(call, held)]
        self.are_pickled = [isinstance(x, _Large) for x in call]


def _run(call: _Call, held: list[Any]) -> Any:
    held = [_unpickled(x) if is_pickled else x for x, is_pickled in zip(held, call.are_pickled)]
    with single_threaded():
        return call.function(*(y if x is None else x for x, y in zip(held, call.arguments)))


def _same(value: Any) -> Any:
    return value


def _return_freed_memory() -> None:
    """Hand the pages of freed arrays back to the system, as Dask's manual advises.

    The small pieces of an exchange leave over 100 MB of them. Dask would count those against the
    worker's limit, and spill what the next tasks need.
    """
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


def _pickled(value: Any) -> list[np.ndarray]:
    """Return a pickle without the value's arrays, and then views of those, all as bytes."""
    buffers: list[pickle.PickleBuffer] = []
    header = pickle.dumps(value, 5, buffer_callback=buffers.append)
    views = [memoryview(header), *(buffer.raw() for buffer in buffers)]
    return [np.frombuffer(view, np.uint8) for view in views]


def _unpickled(arrays: list[np.ndarray]) -> Any:
    """Restore a value. Any items after its own arrays are ignored."""
    return pickle.loads(arrays[0].data, buffers=arrays[1:])


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, np.uint8), *parts])


def _item(values: tuple[Any, ...], place: int) -> Any:
    return values[place]


def _piece(dealt: Dealt, place: int) -> list[np.ndarray]:
    """Copy it, or it would keep all the others in memory."""
    return [column.copy() for column in dealt.piece(place)]
