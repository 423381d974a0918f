"""Where compiled code is kept on disk, and under which names. This does not import Numba.

Every name starts with a hash of the whole package's source. Compiled code holds helpers and layouts
from many files, and pip leaves it in place when it upgrades the package.
"""

from __future__ import annotations

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ._digest import PACKAGE, SOURCE_DIGEST

SUFFIX = ".nbc"


def cache_folders() -> list[Path]:
    """List the folders that code is loaded from. It is saved in the first that can be written."""
    # Installations that share a folder must not clear away each other's code.
    own = f"nx_sublinear-{short_hash(PACKAGE)}"
    settings = sys.modules.get("numba.core.config")
    chosen = os.environ.get("NUMBA_CACHE_DIR") or getattr(settings, "CACHE_DIR", "")
    folders = [Path(chosen, own) if chosen else PACKAGE / "__pycache__"]
    with suppress(RuntimeError):  # The user has no home.
        folders.append(_user_cache().expanduser() / "numba" / own)
    return folders


def _user_cache() -> Path:
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or "~/AppData/Local")
    if sys.platform == "darwin":
        return Path("~/Library/Caches")
    return Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache")


def can_cache(kernel: Callable[..., Any]) -> bool:
    """Whether the kernel's source is a .py file that the package's hash covers.

    In a zipped or frozen package it is not.
    """
    source = Path(getattr(sys.modules.get(kernel.__module__), "__file__", None) or "")
    return source.suffix == ".py" and source.is_relative_to(PACKAGE) and os.path.isfile(source)


def file_prefix(kernel: Callable[..., Any]) -> str:
    """Return the prefix of a kernel's cache files. There is a file for each signature."""
    return f"{SOURCE_DIGEST}.{kernel.__module__.partition('.')[2]}.{kernel.__name__}."


def short_hash(value: Any) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]
