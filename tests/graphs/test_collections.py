"""Making very many objects, without the garbage collector searching them."""

import gc

import pytest

from nx_sublinear.graphs import no_collections


@pytest.fixture(autouse=True)
def few_are_many(monkeypatch):
    monkeypatch.setattr("nx_sublinear.graphs._partition._MOST_YOUNG_OBJECTS", 1000)
    yield
    gc.freeze()


@pytest.mark.parametrize("frozen_by_python", [0, 375])
def test_many_new_objects_skip_the_young_generations(monkeypatch, frozen_by_python):
    monkeypatch.setattr("gc.get_freeze_count", lambda: frozen_by_python)
    with no_collections():
        made = [set() for _ in range(2000)]
    assert gc.isenabled()
    assert any(x is made for x in gc.get_objects(generation=2))


def test_what_the_user_froze_stays_frozen():
    frozen = []
    gc.freeze()
    with no_collections():
        made = [set() for _ in range(2000)]
    assert {id(frozen), id(made)}.intersection(map(id, gc.get_objects())) == {id(made)}
