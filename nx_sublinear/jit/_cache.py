"""Numba's cache, keyed on the whole package's source. Importing this imports Numba.

Numba watches only a kernel's own file, though the compiled code also holds helpers and layouts from
other files. And pip leaves the cache in place when it upgrades the package.
"""

from __future__ import annotations

import pickle
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from ._digest import SOURCE_DIGEST

# A full disk, or a file that one has cut short.
_FAULTS = OSError, EOFError, pickle.UnpicklingError


class _NamedByDigest(CompileResultCacheImpl):
    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # In the name, because merely reading an old index would unpickle the old types.
        return f"{SOURCE_DIGEST}.{super().get_filename_base(fullname, abiflags)}"


class PackageCache(FunctionCache):
    """A cache that cannot be read or written costs a compilation, and never the answer."""

    _impl_class = _NamedByDigest

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except _FAULTS:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(*_FAULTS):
            for file in Path(self.cache_path).glob("*.nb[ci]"):
                if not file.name.startswith(SOURCE_DIGEST):
                    file.unlink(missing_ok=True)
            super().save_overload(sig, data)
