"""Saving and loading a kernel's machine code. Importing this imports Numba.

Numba's own cache watches only the kernel's file, and ignores a folder that it cannot write, such as
one that root filled as a container image was built.

This is the one module that uses Numba's private classes. If they change, kernels go uncached.
"""

from __future__ import annotations

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ._digest import SOURCE_DIGEST
from ._folders import SUFFIX, cache_folders, can_cache, file_prefix, short_hash


class _KernelCache(NullCache):
    """A kernel's cache on disk. After any fault, such as a full disk, it is compiled again."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self._prefix = file_prefix(kernel)

    def load_overload(self, types: Any, context: Any) -> Any:
        for folder in cache_folders():
            with suppress(Exception):
                stored = (folder / self._file_name(types, context)).read_bytes()
                context.refresh()
                found = CompileResult._rebuild(context, *pickle.loads(stored))
                if found.signature.args == tuple(types):
                    return found
        return None

    def save_overload(self, types: Any, result: Any) -> None:
        for folder in cache_folders():
            with suppress(Exception):
                # Those are addresses that are valid only in this process.
                if not result.library.has_dynamic_globals:
                    name = self._file_name(types, result.target_context)
                    _save(folder / name, dumps(result._reduce()))
                return

    def _file_name(self, types: Any, context: Any) -> str:
        processor = context.codegen().magic_tuple()
        versions = numba.__version__, sys.implementation.cache_tag, getattr(sys, "abiflags", "")
        return self._prefix + short_hash((list(map(str, types)), processor, versions)) + SUFFIX


def _save(file: Path, content: bytes) -> None:
    """Write the file whole or not at all, and remove the code of other versions of the source."""
    file.parent.mkdir(parents=True, exist_ok=True)
    for other in file.parent.glob(f"*{SUFFIX}"):
        if not other.name.startswith(SOURCE_DIGEST):
            other.unlink(missing_ok=True)
    draft = file.with_name(os.urandom(8).hex())
    try:
        draft.write_bytes(content)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def attach_cache(dispatcher: Any, kernel: Callable[..., Any]) -> None:
    if can_cache(kernel):
        dispatcher._cache = _KernelCache(kernel)
