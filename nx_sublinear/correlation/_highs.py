"""The best partition as an integer program, for HiGHS.

HiGHS cannot be interrupted, and a thread that still runs it at exit aborts the process. So it gets
a moment here, and a longer solve goes to a process of its own, which can be killed.
"""

from __future__ import annotations

import pickle
import subprocess
import sys
import tempfile
from contextlib import suppress
from typing import Any

import numpy as np

from ..graphs import connected_components
from ..partitions import Deadline

#: HiGHS is trusted with weights of up to so many bits before the point, and so many after.
HIGHS_BITS, HIGHS_FRACTION_BITS = 20, 12
_SECONDS_IN_PROCESS, _SECONDS_PER_POLL = 0.7, 0.05
_CHILD = """
import pickle, sys
sys.path, program = pickle.load(sys.stdin.buffer)
from scipy.optimize import milp
result = milp(**pickle.loads(program))
print(*result.x if result.success else ())
"""


def solve_by_highs(pairs: np.ndarray, parted: np.ndarray, deadline: Deadline) -> np.ndarray | None:
    """The labels of most gain, or None if time ran out.

    Transitivity is imposed only where a solution breaks it.
    """
    from scipy.sparse import csr_array

    n = len(pairs)
    upper, pair = np.triu_indices(n, 1), np.zeros((n, n), np.int32)
    pair[upper] = pair.T[upper] = np.arange(len(upper[0]))
    together, rows = (pairs > 0) | np.eye(n, dtype=bool), np.zeros((0, 3), np.int32)
    program = {"c": -pairs[upper], "integrality": 1, "bounds": (0, ~parted[upper])}
    while True:
        # A pair of no weight is together only if positive pairs force it.
        one, other = np.nonzero(together & (pairs > 0))
        labels = connected_components(n, one, other)
        if not ((labels[:, None] == labels) & ~together & ((pairs < 0) | parted)).any():
            return labels
        a, b, c = np.nonzero(together[:, :, None] & together[None] & ~together[:, None, :])
        rows = np.r_[rows, np.c_[pair[a, b], pair[b, c], pair[a, c]][a < c]]
        indptr = np.arange(0, rows.size + 1, 3, dtype=np.int32)
        entries = np.tile([1.0, 1.0, -1.0], len(rows)), rows.ravel().copy(), indptr
        program["constraints"] = csr_array(entries, (len(rows), len(upper[0]))), -np.inf, 1
        if (chosen := _solve(program, deadline)) is None:
            return None
        together[upper] = together.T[upper] = chosen > 0.5


def _solve(program: dict[str, Any], deadline: Deadline) -> np.ndarray | None:
    from scipy.optimize import milp

    seconds = min(max(deadline.seconds_left(), 0.01), _SECONDS_IN_PROCESS)
    result = milp(**program, options={"mip_rel_gap": 0, "time_limit": seconds})
    if result.success or deadline.passed():
        return result.x if result.success else None
    program = {**program, "options": {"mip_rel_gap": 0}}
    if sys.executable and not getattr(sys, "frozen", False):
        return _solve_in_child(program, deadline)
    program["options"]["time_limit"] = max(deadline.seconds_left(), 0.01)
    return result.x if (result := milp(**program)).success else None


def _solve_in_child(program: dict[str, Any], deadline: Deadline) -> np.ndarray | None:
    with tempfile.TemporaryFile() as given:
        pickle.dump((sys.path, pickle.dumps(program)), given)
        given.seek(0)
        streams = {"stdin": given, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", _CHILD], text=True, **streams) as child:  # type: ignore[call-overload]
            try:
                while not deadline.passed():
                    with suppress(subprocess.TimeoutExpired):
                        printed, errors = child.communicate(timeout=_SECONDS_PER_POLL)
                        if child.returncode or not printed.strip():
                            raise RuntimeError(f"HiGHS failed: {errors or child.returncode}")
                        return np.array(printed.splitlines()[-1].split(), float)
            finally:
                child.kill()
    return None
