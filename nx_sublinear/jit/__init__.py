"""Running plain functions as compiled kernels: compilation on first use, its cache, threads, and
the heaps, hashes and memory access that kernels share. Importing this does not import Numba.
"""

from ._bodies import compiled_body, inlined, jitable
from ._compile import can_compile, compiled
from ._hash import scramble, scramble_all, uniform
from ._heap import pop, push
from ._memory import array_at, prefetch
from ._threads import thread_count, thread_map

__all__ = [
    "array_at",
    "can_compile",
    "compiled",
    "compiled_body",
    "inlined",
    "jitable",
    "pop",
    "prefetch",
    "push",
    "scramble",
    "scramble_all",
    "thread_count",
    "thread_map",
    "uniform",
]
