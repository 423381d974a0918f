"""Numba's cache, keyed on the whole package's source. Importing this imports Numba.

Numba watches only a kernel's own file, though the compiled code also holds helpers and layouts from
other files. And pip leaves the cache in place when it upgrades the package.

This is the one module that uses Numba's private classes. If they change, kernels go uncached.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache

from ._digest import SOURCE_DIGEST


class _NamedByDigest(CompileResultCacheImpl):
    """Numba's naming of cache files, with the digest in front."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        # In the name, because merely reading an old index would unpickle the old types.
        return f"{SOURCE_DIGEST}.{super().get_filename_base(fullname, abiflags)}"


class PackageCache(FunctionCache):
    """A kernel's cache. A fault, such as a full disk, costs a compilation and never the answer."""

    _impl_class = _NamedByDigest

    def load_overload(self, sig: Any, *args: Any) -> Any:
        with suppress(Exception):
            found = super().load_overload(sig, *args)
            # The index is written first. If the code is not, it names that of other types.
            if found is None or found.signature.args == tuple(sig):
                return found
        with suppress(Exception):
            self.flush()
        return None

    def save_overload(self, *args: Any) -> None:
        with suppress(Exception):
            for file in Path(self.cache_path).glob("*.nb[ci]"):
                if not file.name.startswith(SOURCE_DIGEST):
                    file.unlink(missing_ok=True)
            super().save_overload(*args)


def attach_cache(dispatcher: Any, kernel: Callable[..., Any]) -> None:
    dispatcher._cache = PackageCache(kernel)  # noqa: SLF001
