"""About how long it takes to get a kernel's machine code, found without importing Numba."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ._bodies import bodies
from ._digest import SOURCE_DIGEST

#: To import Numba and set it up.
START_SECONDS = 0.6
_LOAD_SECONDS = 0.02
# To compile a byte of bytecode, callees included. Most kernels take between half and twice this.
_SECONDS_PER_BYTE = 7e-4


def price_of(kernels: Iterable[Callable[..., Any]]) -> float:
    """The seconds to load those on disk and to compile the others."""
    missing = [kernel for kernel in kernels if not _is_on_disk(kernel)]
    if not missing:
        return _LOAD_SECONDS
    size = sum(len(function.__code__.co_code) for function in _with_callees(missing))
    return _SECONDS_PER_BYTE * size


def _with_callees(kernels: list[Callable[..., Any]]) -> set[Callable[..., Any]]:
    found, waiting = set(kernels), list(kernels)
    while waiting:
        caller = waiting.pop()
        for name in caller.__code__.co_names:
            callee = caller.__globals__.get(name)
            if callable(callee) and callee in bodies and bodies[callee] not in found:
                found.add(bodies[callee])
                waiting.append(bodies[callee])
    return found


def _is_on_disk(kernel: Callable[..., Any]) -> bool:
    """It looks where Numba does. A wrong answer changes only when the kernel is compiled."""
    code = kernel.__code__
    source = Path(code.co_filename)
    index = f"{SOURCE_DIGEST}.{source.stem}.{code.co_name}-{code.co_firstlineno}.*.nbi"
    elsewhere = f"{source.parent.name}_*/{index}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        places = [(chosen, elsewhere)]
    else:  # The user's own cache serves where the package's folder is read-only.
        homes = os.environ.get("XDG_CACHE_HOME", "~/.cache"), "~/Library/Caches"
        places = [(str(source.parent), f"__pycache__/{index}")]
        places += [(os.path.expanduser(home), f"numba/{elsewhere}") for home in homes]
        places.append((os.environ.get("LOCALAPPDATA", ""), f"numba/Cache/{elsewhere}"))
    try:
        return any(any(Path(folder).glob(pattern)) for folder, pattern in places)
    except OSError:
        return False
