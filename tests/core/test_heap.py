"""The heap of the kernels, against sorting."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nx_sublinear.core import pop, push

ENTRIES = st.tuples(st.sampled_from([-np.inf, -1.0, 0.0, 2.5, np.inf]), st.integers(0, 5))


@given(st.lists(st.none() | ENTRIES, max_size=60))
def test_the_least_key_and_item_come_first(steps):
    keys, items, size, held = np.zeros(len(steps)), np.zeros(len(steps), int), 0, []
    for entry in steps + [None] * len(steps):
        if entry is not None:
            size, held = push(keys, items, size, *entry), sorted([*held, entry])
        elif held:
            assert (keys[0], items[0]) == held.pop(0)
            size = pop(keys, items, size)
        assert size == len(held)
