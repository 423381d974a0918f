"""The runner for one machine: threads, and shards in temporary files."""

from __future__ import annotations

import mmap
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from ...support.process import single_threaded
from ._runner import Calls, Dealt, Handle, R, Runner

_ALIGNMENT = 64


class LocalRunner(Runner):
    """What it keeps lies in files without a name, so not even a kill leaves one behind."""

    waves = 32

    def share(self, value: Any) -> Handle:
        return value

    def map(self, function: Callable[..., R], calls: Calls) -> list[R]:
        lock = threading.Lock()

        def run(call: tuple[Any, ...]) -> R:
            with single_threaded():
                result = function(*call)
            with lock:
                self.count_tasks(finished=1)
            return result

        self.count_tasks(started=len(calls))
        return self.deadline.thread_map(run, calls, most=self.budget.tasks)

    def keep(
        self, function: Callable[..., tuple[Any, R]], calls: Calls
    ) -> tuple[list[Handle], list[R]]:
        with spooling() as spool:

            def run(*call: Any) -> tuple[_Spooled, R]:
                value, summary = function(*call)
                return spool.write(value), summary

            found = self.map(run, calls)
            return spool.mapped([x[0] for x in found]), [x[1] for x in found]

    def exchange(self, function: Callable[..., Dealt], calls: Calls, count: int) -> list[Handle]:
        dealt = self.keep(lambda *call: (function(*call), None), calls)[0]
        return [_Inbox(dealt, place) for place in range(count)]


class _Inbox(NamedTuple):
    """The pieces for one place. They are cut out on demand, since all places have very many."""

    dealt: list[Dealt]
    place: int

    def __iter__(self) -> Iterator[Any]:
        return (x.piece(self.place) for x in self.dealt)


class _Spooled(NamedTuple):
    """A pickled value, and where the contents of its arrays lie in the file."""

    header: bytes
    arrays: list[slice]


class _Spool:
    """Writes the arrays of values to a file, and then gives the values back as maps of it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.Lock()

    def write(self, value: Any) -> _Spooled:
        buffers: list[pickle.PickleBuffer] = []
        spooled = _Spooled(pickle.dumps(value, 5, buffer_callback=buffers.append), [])
        with self._lock, _naming_the_folder():
            for buffer in buffers:
                self._write_all(memoryview(bytes(_ALIGNMENT - self._file.tell() % _ALIGNMENT)))
                start = self._file.tell()
                self._write_all(buffer.raw())
                spooled.arrays.append(slice(start, self._file.tell()))
        return spooled

    def _write_all(self, data: memoryview) -> None:
        while len(data):
            data = data[self._file.write(data) :]

    def mapped(self, values: list[_Spooled]) -> list[Any]:
        """The disk is free again once nothing refers to their arrays."""
        size = self._file.tell()
        whole = mmap.mmap(self._file.fileno(), size, access=mmap.ACCESS_READ) if size else b""
        data = np.frombuffer(whole, np.uint8)
        return [pickle.loads(x.header, buffers=[data[part] for part in x.arrays]) for x in values]


@contextmanager
def spooling() -> Iterator[_Spool]:
    with _naming_the_folder():
        file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    with file:
        yield _Spool(file)


@contextmanager
def _naming_the_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(
            error.errno,
            f"{error.strerror or error}, while writing shards to the folder "
            f"{tempfile.gettempdir()!r}. They take up to 100 bytes an edge. Make room there, or "
            "name another folder in the environment variable TMPDIR",
        ) from None
