"""What the tests of the file of entities share: plain SQL, child processes and other users."""

import os
import sqlite3
import tempfile
import traceback
import warnings
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

PAIRS = {"source": list("aabx"), "target": list("bccy"), "weight": [0.9, 0.1, 0.6, 0.8]}
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="needs os.fork")


def sql(path, script):
    with closing(sqlite3.connect(path, isolation_level=None, timeout=0)) as db:
        return db.execute(script).fetchall()


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def forked(function):
    with warnings.catch_warnings(action="ignore"):  # Python 3.12 warns of other tests' threads.
        child = os.fork()
    if not child:
        try:
            function()
            os._exit(0)
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)
    return child


def succeeds(child):
    return os.waitpid(child, 0)[1] == 0


@contextmanager
def public_folder():
    """Yield a folder that other users can reach, unlike those of pytest."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        yield Path(folder)


def succeeds_without_rights(function, folder, folder_mode):
    """Call it in a process that may read the files of the folder, but not write them."""

    def call():
        if not os.geteuid():
            os.setuid(65534)
        function()

    modes = dict.fromkeys(folder.iterdir(), 0o444) | {folder: folder_mode}
    for path, mode in modes.items():
        path.chmod(mode)
    try:
        return succeeds(forked(call))
    finally:
        for path in modes:
            path.chmod(0o755)
