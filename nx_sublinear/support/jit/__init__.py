"""Running plain functions as compiled kernels, and the cache of their code.

A kernel takes arrays and numbers, allocates nothing, calls no NumPy function, and has one
signature. Python allocates for it and drives it. Such a kernel compiles in a fraction of a second.

Importing this does not import Numba.
"""

from ._bodies import F, compiled_body, inlined, jitable
from ._compile import can_compile, machine_code
from ._instructions import Callback, array_at, call_at, prefetch
from ._notice import watching_compiler
from ._rule import compiled, compiling_all, in_python, runs_in_python, working_on
