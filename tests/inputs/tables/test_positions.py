import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from nx_sublinear.inputs.tables import nodes_of, positions_among

INTEGERS = st.sampled_from(
    [st.integers(0, 30), st.integers(-5, 30), st.integers(-(2**63), 2**63 - 1)]
)


@given(st.data(), INTEGERS, INTEGERS)
def test_integers_are_found_where_a_list_finds_them(data, known, sought):
    nodes = data.draw(st.lists(known, min_size=1, max_size=20, unique=True))
    values = data.draw(st.lists(sought | st.sampled_from(nodes), max_size=20))
    ids = nodes_of({"source": np.array(nodes)}, nodes).ids
    expected = [nodes.index(x) if x in nodes else -1 for x in values]
    assert positions_among(ids, np.array(values, np.int64)).tolist() == expected
