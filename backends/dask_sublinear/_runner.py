"""The runner for ``dask.distributed``. Shards are futures, and Dask's scheduler does the rest.

Even shared values come from tasks, and none is scattered. So Dask can compute again whatever a
lost worker held.
"""

from __future__ import annotations

import pickle
import uuid
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from nx_sublinear.checks import require
from nx_sublinear.partitions import Deadline
from nx_sublinear.process import single_threaded
from nx_sublinear.shards import Budget, Calls, Dealt, Handle, Runner

R = TypeVar("R")

# A value up to this size travels with each task. A larger one goes ahead in parts of at most the
# second size, since Dask warns of a task of 10 MB.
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
        buffers: list[pickle.PickleBuffer] = []
        header = pickle.dumps(value, 5, buffer_callback=buffers.append)
        arrays = [np.frombuffer(buffer.raw(), np.uint8) for buffer in buffers]
        if len(header) + sum(map(len, arrays)) <= _INLINE_BYTES:
            return pickle.loads(header, buffers=[array.copy() for array in arrays])
        if len(header) + sum(map(len, arrays)) <= _PART_BYTES:
            return self._submit(_same, [(value,)])[0]
        arrays.append(np.frombuffer(header, np.uint8))
        parts = [
            _Futures(
                self._submit(_same, [(x[i : i + _PART_BYTES],)])[0]
                for i in range(0, len(x), _PART_BYTES)
            )
            for x in arrays
        ]
        return self._submit(_assembled, [tuple(parts)])[0]

    def map(self, function: Callable[..., R], calls: Calls) -> list[R]:
        return self._results(self._submit(function, calls))

    def keep(
        self, function: Callable[..., tuple[Any, R]], calls: Calls
    ) -> tuple[list[Handle], list[R]]:
        both = self._submit(function, calls)
        calls.clear()
        kept, summaries = (self._submit(_item, [(x, i) for x in both]) for i in range(2))
        del both
        return kept, self._results(summaries)

    def exchange(self, function: Callable[..., Dealt], calls: Calls, count: int) -> list[Handle]:
        dealt = self._submit(function, calls)
        pieces = self._submit(_piece, [(x, place) for x in dealt for place in range(count)])
        return [_Futures(pieces[place::count]) for place in range(count)]

    def adopt(self, persisted: list[Any]) -> list[Handle]:
        """Return the handles of delayed values that have been persisted."""
        futures = [self._distributed.futures_of(x)[0] for x in persisted]
        self._futures.update(futures)
        return futures

    def close(self) -> None:
        """Drop all tasks and their results, even while a traceback still refers to them."""
        for future in list(self._futures):
            future.release()

    def _submit(self, function: Callable[..., Any], calls: Calls) -> list[Any]:
        handles = self._distributed.Future, _Futures
        held = [[x if isinstance(x, handles) else None for x in call] for call in calls]
        given = [
            _Call(function, [None if isinstance(x, handles) else x for x in call]) for call in calls
        ]
        held = [[list(x) if isinstance(x, _Futures) else x for x in call] for call in held]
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


class _Call:
    """A function and its plain arguments, in an object that Dask does not look into."""

    def __init__(self, function: Callable[..., Any], arguments: list[Any]) -> None:
        self.function, self.arguments = function, arguments


def _run(call: _Call, held: list[Any]) -> Any:
    with single_threaded():
        return call.function(*(y if x is None else x for x, y in zip(held, call.arguments)))


def _same(value: Any) -> Any:
    return value


def _assembled(*parts: list[np.ndarray]) -> Any:
    *buffers, header = (np.concatenate([np.zeros(0, np.uint8), *x]) for x in parts)
    return pickle.loads(header.data, buffers=buffers)


def _item(values: tuple[Any, ...], place: int) -> Any:
    return values[place]


def _piece(dealt: Dealt, place: int) -> list[np.ndarray]:
    """Copy it, or it would keep all the others in memory."""
    return [column.copy() for column in dealt.piece(place)]
