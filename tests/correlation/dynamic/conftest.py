import functools

import pytest

import nx_sublinear as nxs


@pytest.fixture
def create(tmp_path):
    """Make files named 0.db, 1.db and so on, and close them at the end."""
    made = []

    def make(G=None, **keywords):
        made.append(
            nxs.DynamicClustering.create(tmp_path / f"{len(made)}.db", G, seed=0, **keywords)
        )
        return made[-1]

    yield make
    for entities in made:
        entities.close()


@pytest.fixture
def multicut(create):
    """The same, for files in which absent pairs cost nothing."""
    return functools.partial(create, missing=0)
