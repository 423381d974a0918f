"""Running plain functions as compiled kernels: compilation when it pays, and its cache.

Importing this does not import Numba.
"""

from ._accounts import Account, account_of, compiled, compiling_all, staged
from ._bodies import F, compiled_body, extensible, inlined, jitable
from ._compile import can_compile, machine_code
from ._instructions import Callback, array_at, borrowed, call_at, lowest_bit, prefetch
from ._notice import watching_compiler
