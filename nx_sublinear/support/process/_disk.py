"""Making what was written survive a power cut."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl


def flush_file(path: Path) -> None:
    """Wait until the file's contents are on the disk."""
    _flush(path, os.O_RDWR)


def flush_folder(path: Path) -> None:
    """Wait until the names in the folder are on the disk, on the systems that can do so."""
    with suppress(OSError):
        _flush(path, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # There, fsync leaves the data in the drive's own cache.
            with suppress(OSError):  # A network file system has no such step.
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    finally:
        os.close(descriptor)
