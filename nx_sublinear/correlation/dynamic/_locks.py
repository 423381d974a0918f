"""SQLite's locks on the file, taken in a way that a process cannot lose them.

SQLite takes POSIX locks, and a process loses all of those on a file when it closes any descriptor
of that file. So a thread that merely copies the file would unlock another thread's commit. We
therefore switch SQLite's locking off, and take *open file description* locks, which only their own
descriptor can release. They cover the same bytes by the same protocol, so other SQLite clients
respect them: see https://www.sqlite.org/lockingv3.html.
"""

from __future__ import annotations

import struct
import sys
from typing import IO

if sys.platform != "win32":
    import fcntl

#: On Windows, SQLite does the locking, since its locks there cannot be lost.
OWN_LOCKS = sys.platform != "win32"

# Each is the start and the length of a range of bytes. The last one is not part of the protocol.
_PENDING, _RESERVED, _SHARED = (2**30, 1), (2**30 + 1, 1), (2**30 + 2, 510)
_PENDING_AND_RESERVED, _EVERYTHING = (2**30, 2), (0, 0)
_WRITE_AHEAD_LOG = (2**30 + 512, 1)


class Locks:
    """The locks of one connection. Each method waits as long as it takes, or until Ctrl-C."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream

    def share(self) -> None:
        """Keep commits out. A commit that is waiting goes first."""
        self._set("F_RDLCK", _PENDING)
        self._set("F_UNLCK", _PENDING)
        self._set("F_RDLCK", _SHARED)

    def hold_off_writers(self) -> None:
        """Wait for the present writer, and let no other begin."""
        self._set("F_RDLCK", _RESERVED)

    def reserve(self) -> None:
        """Become the only writer. New readers wait until ``admit_readers``."""
        self._set("F_WRLCK", _PENDING_AND_RESERVED)

    def exclude_readers(self) -> None:
        """Let no new reader begin, and wait for the present ones."""
        self._set("F_WRLCK", _PENDING)
        self._set("F_WRLCK", _SHARED)

    def admit_readers(self) -> None:
        self._set("F_UNLCK", _SHARED)
        self._set("F_UNLCK", _PENDING)

    def hold_log(self, alone: bool) -> None:
        """Keep a write-ahead log from being removed, or with ``alone`` from being read."""
        self._set("F_WRLCK" if alone else "F_RDLCK", _WRITE_AHEAD_LOG)

    def release(self) -> None:
        self._set("F_UNLCK", _EVERYTHING)

    def _set(self, kind: str, bytes_: tuple[int, int]) -> None:
        if not OWN_LOCKS:
            return
        # The number is F_OFD_SETLKW, which not every build of Python names.
        if sys.platform == "linux":
            fcntl.fcntl(
                self._stream, 38, struct.pack("hhqqi0q", getattr(fcntl, kind), 0, *bytes_, 0)
            )
        elif sys.platform == "darwin":
            fcntl.fcntl(self._stream, 91, struct.pack("qqihh", *bytes_, 0, getattr(fcntl, kind), 0))
