"""Running plain functions as compiled kernels: compilation on first use, its cache, threads, and
the heaps, hashes and memory access that kernels share. Importing this does not import Numba.
"""

from ._bits import lowest_bit, ordinal
from ._bodies import F, compiled_body, inlined, jitable
from ._compile import can_compile, compiled
from ._hash import scramble, scramble_all, uniform
from ._heap import pop, push
from ._interrupt import interruptible
from ._memory import Callback, array_at, borrowed, call_at, prefetch
from ._sort import stable_order
from ._threads import single_threaded, thread_count, thread_map
from ._workload import Workload
