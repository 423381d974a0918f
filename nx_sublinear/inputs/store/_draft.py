"""Writing a store so that it is whole or absent, whatever happens to the build.

A build fills a new folder of arrays inside the store's folder, and holds a lock on it meanwhile.
One rename then puts in place the manifest that names those arrays. Arrays that are neither locked
nor named are remains, which any build may remove.
"""

from __future__ import annotations

import os
import re
import shutil
import socket
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...support.process import flush_file, flush_folder
from ._manifest import DTYPES, MANIFEST, DamagedStore, manifest_text, patiently, read_manifest

if sys.platform == "win32":
    import msvcrt

    _LockIsTaken = PermissionError
else:
    import fcntl

    _LockIsTaken = BlockingIOError

_ARRAYS = re.compile("arrays-[0-9a-f]{32}")
_SCRATCH = "scratch"
# Ctrl-C is not heard while the disk catches up, so it must never be far behind.
_MOST_UNSYNCED = 2**25
_COPIED_AT_ONCE = 2**18
_MOST_CLAIMS = 100


class Draft:
    """The arrays of a store in the making, and a folder for the build's own files."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.scratch = folder, folder / _SCRATCH
        self.scratch.mkdir()
        self.arrays: dict[str, dict[str, Any]] = {}

    def append(self, name: str, values: np.ndarray, dtype: str | None = None) -> None:
        """Append values to one of the store's arrays.

        Pass ``dtype`` if that array can have several types.
        """
        dtype = dtype or DTYPES[name][0]
        entry = self.arrays.setdefault(name, {"dtype": dtype, "length": 0, "crc32": 0})
        data = np.ascontiguousarray(values, dtype).data
        entry["length"] += len(values)
        entry["crc32"] = zlib.crc32(data, entry["crc32"])
        with (self._folder / name).open("ab") as stream:
            stream.write(data)
            is_due = stream.tell() % _MOST_UNSYNCED < data.nbytes < stream.tell()
        if is_due:
            flush_file(self._folder / name)

    def copy(self, name: str, new_name: str) -> None:
        dtype = np.dtype(self.arrays[name]["dtype"])
        self.append(new_name, np.zeros(0), dtype.str)
        with (self._folder / name).open("rb") as stream:
            while block := stream.read(_COPIED_AT_ONCE * dtype.itemsize):
                self.append(new_name, np.frombuffer(block, dtype), dtype.str)

    def publish(self, **fields: Any) -> None:
        """Replace the store. ``fields`` are those of the manifest that describe the graph."""
        shutil.rmtree(self.scratch)
        path, manifest = self._folder.parent, self._folder / MANIFEST
        manifest.write_text(manifest_text(folder=self._folder.name, **fields, arrays=self.arrays))
        for name in [*self.arrays, MANIFEST]:
            flush_file(self._folder / name)
        flush_folder(self._folder)
        older = _arrays_to_replace(path, self._folder)
        if older is not None and not _is_ours(older):
            with suppress(OSError):  # The name of a folder of version 1 does not show it as ours.
                _lock_file(older).touch()
        patiently(lambda: manifest.replace(path / MANIFEST))
        flush_folder(path)
        if older is not None:
            _remove(older)


@contextmanager
def drafting(path: Path) -> Iterator[Draft]:
    """A draft for the store at ``path``. Unless it is published, nothing of it stays."""
    _arrays_to_replace(path)
    is_new = not path.exists()
    _remove_remains(path)
    _remove_drafts_beside(path)
    folder = path / f"arrays-{os.urandom(16).hex()}"
    try:
        with ExitStack() as locks:
            for _ in range(_MOST_CLAIMS):
                if _claim(folder, locks):
                    break
                folder = path / f"arrays-{os.urandom(16).hex()}"
            yield Draft(folder)
    finally:
        if folder.name != _published(path):
            _remove(folder)
        with suppress(OSError):
            _lock_file(folder).unlink()
        _remove_remains(path)
        if is_new:
            with suppress(OSError):
                path.rmdir()


def _arrays_to_replace(path: Path, draft: Path | None = None) -> Path | None:
    """The arrays of the store at ``path``, if any. Raise if something else is there."""
    try:
        # The root of a file system is never empty.
        if not path.is_file() and all(
            _ARRAYS.fullmatch(name) or name == "lost+found" for name in os.listdir(path)
        ):
            return None
        folders = [path / read_manifest(path)["folder"]]
    except FileNotFoundError:
        return None
    except DamagedStore:  # Of several, one may be the user's copy.
        folders = [file.parent for file in path.glob("arrays-*/indptr") if file.parent != draft]
    except ValueError as error:
        raise FileExistsError(
            f"{error}. It is not overwritten: choose a new or empty folder, or clear this one"
        ) from None
    return folders[0] if len(folders) == 1 and not folders[0].is_symlink() else None


def _published(path: Path) -> str | None:
    try:
        return str(read_manifest(path)["folder"])
    except (FileNotFoundError, ValueError):
        return None


def _lock_file(folder: Path) -> Path:
    """Return the folder's lock file.

    It is named after the folder, so that a user's copy of the folder is not taken for ours.
    """
    return folder / f"{folder.name}.lock"


def _is_ours(folder: Path) -> bool:
    is_marked = folder.name.startswith("arrays-") and os.path.exists(_lock_file(folder))
    return bool(_ARRAYS.fullmatch(folder.name) or is_marked) and not folder.is_symlink()


def _lock(folder: Path, locks: ExitStack) -> bool | None:
    """Whether the lock was free, or None if there are no locks here. A kill releases it too."""
    stream = locks.enter_context(_lock_file(folder).open("ab"))
    try:
        if sys.platform == "win32":
            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    except _LockIsTaken:
        return False
    except OSError:
        pass
    stream.close()
    return None


def _claim(folder: Path, locks: ExitStack) -> bool:
    """Make and lock a folder. Until it is locked, another build may take it for remains."""
    try:
        folder.mkdir(parents=True)
        return _lock(folder, locks) is not False and _lock_file(folder).exists()
    except (FileNotFoundError, FileExistsError):  # A failed first build removes the parent too.
        return False


def _remove_remains(path: Path) -> None:
    folders = []
    with suppress(OSError):
        folders = list(filter(_is_ours, path.iterdir()))
    for folder in folders:
        with suppress(OSError), ExitStack() as locks:
            # Its build may publish it up to the moment when it lets go of the lock.
            if _is_unused(folder) and _lock(folder, locks) and _is_unused(folder):
                _remove(folder)
                if sys.platform == "win32":  # It deletes no file that is open.
                    locks.close()
                    _lock_file(folder).unlink()
                    folder.rmdir()


def _is_unused(folder: Path) -> bool:
    """Whether no store uses this folder of arrays.

    If the manifest is unreadable, any folder may be in use.
    """
    published = _published(folder.parent)
    return folder.name != published if published else not (folder.parent / MANIFEST).exists()


def _remove(folder: Path) -> None:
    """Remove the files that a build writes, and the folder if that leaves it empty."""
    shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
    for name in [*DTYPES, MANIFEST, _lock_file(folder).name]:
        with suppress(OSError):
            (folder / name).unlink()
    with suppress(OSError):
        folder.rmdir()


def _remove_drafts_beside(path: Path) -> None:
    """Delete the drafts that builds of version 1 left beside the store."""
    prefix = re.escape(f".{path.name}.draft-{socket.gethostname()}-")
    for folder in path.parent.glob(".*.draft-*") if os.name == "posix" else []:
        if found := re.fullmatch(prefix + r"(\d{1,9})-[0-9a-f]{8}", folder.name):
            try:
                os.kill(int(found[1]), 0)
            except ProcessLookupError:
                shutil.rmtree(folder, ignore_errors=True)
            except PermissionError:
                pass
