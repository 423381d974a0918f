"""One call's counted access to a metric."""

from __future__ import annotations

import ctypes
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ....inputs.access import Meter
from ....support.jit import Callback, in_python, machine_code, runs_in_python
from ._access import CALLBACK, CallbackFailed, NativePoints, measure
from ._native import NativeSpace

# One compiled call reads about this many coordinates, so that Ctrl-C takes effect soon.
_WORK_PER_CALL = 2**28


class MissingPair(Exception):
    """The signal that a pair has no distance, so that only an exact routine can go on."""


class Space(Meter, ABC):
    """The points 0 to n - 1, and *lengths* between them.

    A distance is ``factor * length ** power``. That lets a distance which only rises with a metric,
    such as the squared Euclidean one, be searched by that metric.
    """

    factor = 1.0
    power = 1
    #: Whether lengths obey the triangle inequality. None means that this is assumed, and tested on
    #: the way.
    is_metric: bool | None = None
    #: What compiled code needs to measure by itself. Without it, that code calls ``scan``.
    native: NativePoints | None = None
    #: The labels of the points, if they came with any.
    pandas_index: Any = None
    dimension = 1
    #: SciPy's name for the metric, if our own code measures it and may round otherwise.
    scipy_metric: str | None = None
    #: A power of two that scales the coordinates, so that their squares stay in range.
    unit = 1.0
    #: Lengths may be off by this much from rounding, however small they are.
    noise = 0.0
    #: Whether a length of inf stands for a pair that has no edge. Otherwise it is an error.
    may_lack_pairs = False

    def __init__(self, n: int, limit: float) -> None:
        super().__init__(limit)
        self.n = n

    def distance(self, length: Any) -> Any:
        return self.factor * length**self.power

    def length(self, distance: Any) -> Any:
        return (distance / self.factor) ** (1 / self.power)

    def name(self, v: int) -> Any:
        """What the user calls point ``v``."""
        return v

    def names(self) -> Sequence[Any]:
        index = self.pandas_index
        is_labelled = index is not None and index.is_unique
        names = list(index if is_labelled else map(self.name, range(self.n)))
        return range(self.n) if names == list(range(self.n)) else names

    def euclidean_points(self) -> np.ndarray | None:
        """The coordinates, if lengths rise with their Euclidean distances, the *chords*."""
        return None

    def length_of_chord(self, chords: np.ndarray) -> np.ndarray:
        return chords

    def length_of_square(self, squares: np.ndarray) -> np.ndarray:
        """Turn the squares of chords that were scaled by ``unit`` into lengths."""
        return self.length_of_chord(np.sqrt(squares) / self.unit)

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        """Return a row for each of these points, which ``scipy_metric`` can measure."""
        raise NotImplementedError

    @abstractmethod
    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        """Measure, and count, the lengths from ``v`` to other points."""

    def scan(self, v: int, others: np.ndarray, with_gaps: bool = False) -> np.ndarray:
        """The checked lengths from ``v`` to ``others``, which must not hold ``v``.

        A pair that has no edge gets inf if ``with_gaps`` is set, and else raises ``MissingPair``.
        """
        if len(others) == 0:
            return np.zeros(0)
        self.afford(len(others))
        lengths = self._lengths(int(v), others)
        if self.may_lack_pairs and lengths.max() == math.inf:
            self.is_metric = False
            if not with_gaps:
                raise MissingPair
        elif not (lengths.min() >= 0 and lengths.max() < math.inf):
            i = np.flatnonzero(~((lengths >= 0) & (lengths < math.inf)))[0]
            raise self.bad_distance(int(v), int(others[i]), float(lengths[i]))
        return lengths

    def bad_distance(self, v: int, u: int, value: Any) -> ValueError:
        return ValueError(
            f"the distance of the pair ({self.name(v)!r}, {self.name(u)!r}) is {value!r}, "
            "but a distance must be a finite number that is not negative"
        )

    def run(self, kernel: Callable[..., Any], size: int, scans: float, *args: Any) -> None:
        """Call ``kernel(space, start, stop, ids, lengths, *args)`` over ``range(size)``.

        ``ids`` and ``lengths`` are the buffers of ``measure``. An item costs about ``scans * n``.
        """

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            ids, lengths = np.empty(self.n, np.int64), np.empty(self.n)

            errors: list[BaseException] = []

            @Callback
            def callback(v: int, count: int) -> int:
                try:
                    measure(self, v, count, ids, lengths)
                except BaseException as error:
                    errors.append(error)
                return not errors

            # ``ctypes.cast`` would make a cycle, which keeps the buffers until the next collection.
            address = ctypes.c_void_p.from_buffer(callback).value or 0
            points = self.native or NativePoints(CALLBACK, address)
            space = NativeSpace(points, self.n, counters.ctypes.data)
            with suppress(CallbackFailed):
                machine_code(kernel, allocates=True)(space, start, stop, ids, lengths, *args)
                return
            # With no error recorded, Ctrl-C came in the callback but outside its try block.
            raise errors[0] if errors else KeyboardInterrupt

        if runs_in_python(kernel, self.n, size * scans * self.n):
            buffers = np.empty(self.n, np.int64), np.empty(self.n)
            return in_python(kernel)(self, 0, size, *buffers, *args)
        step = int(np.clip(_WORK_PER_CALL / (scans * self.n * (self.dimension + 8)), 1, 4096))
        self.in_chunks(work, range(size), min(step, 1 + size // 4), self.native is not None)
