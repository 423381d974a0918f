"""Words, for kernels. The compiled body of ``lowest_bit`` is in ``_intrinsics``."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._bodies import inlined


def lowest_bit(word: Any) -> Any:
    """The place of the lowest bit that is set."""
    return np.uint64((int(word) & -int(word)).bit_length() - 1)


@inlined
def ordinal(x: float) -> Any:
    """An unsigned word that rises with the float."""
    bits = np.float64(x + 0.0).view(np.int64)
    return np.uint64(bits ^ (bits >> 63)) ^ (np.uint64(bits >= 0) << np.uint64(63))
