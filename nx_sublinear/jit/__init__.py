"""Running plain functions as compiled kernels: compilation when it pays, its cache, and
the heaps, hashes and memory access that kernels share. Importing this does not import Numba.
"""

from ._accounts import Account, account_of, compiled, compiling_all
from ._bits import lowest_bit, ordinal
from ._bodies import F, compiled_body, inlined, jitable
from ._compile import can_compile, machine_code
from ._hash import scramble, scramble_all, uniform
from ._heap import pop, push
from ._memory import Callback, array_at, borrowed, call_at, prefetch
from ._notice import watching_compiler
from ._sort import stable_order
