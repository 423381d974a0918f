"""What the library needs from the process that it runs in: threads, locks, late imports, and the
cores and memory that it may use.

The library is a guest there. No thread outlives its call, a fork gives a working child, and Ctrl-C
leaves no import or compilation half done.
"""

from ._coroutine import ThreadCoroutine
from ._disk import flush_file, flush_folder
from ._imports import load, scipy, undisturbed
from ._limits import usable_memory
from ._locks import cached_property, fork_safe_lock
from ._threads import on_new_thread, pipeline, single_threaded, thread_count, thread_map
