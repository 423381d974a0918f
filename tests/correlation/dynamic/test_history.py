"""The past of the entities, and erasing a record from it."""

import datetime
import pickle
import shutil
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphs
import nx_sublinear as nxs
from files import PAIRS
from nx_sublinear.correlation.dynamic import _handle

cluster = nxs.cluster_lp_correlation_clustering


def ids_of(entities, as_of=None):
    return entities.to_frame(as_of=as_of)["cluster"].to_dict()


def test_the_history_tells_who_decided_what_and_when(multicut, tmp_path):
    start = pd.Timestamp.now("UTC")
    entities = multicut(PAIRS, threshold=0.5, cannot_link=[("a", "x")])
    entities.update(must_link=[("b", "c")], cannot_link=[("a", "x")], note="review 12")
    entities.update(unlink=[("b", "c")], cannot_link=[("b", "c")], note="review 13")
    entities.update(remove_nodes=["x"])
    entities.refresh(missing=-1)
    history = entities.history()
    assert history.drop(columns=["time", "cost"]).to_numpy().tolist() == [
        [1, None, [], [("a", "x")], [], 0.5, 0],
        [2, "review 12", [("b", "c")], [], [], 0.5, 0],
        [3, "review 13", [], [("b", "c")], [("b", "c")], 0.5, 0],
        [4, None, [], [], [("a", "x")], 0.5, 0],
        [5, None, [], [], [], 0.5, -1],
    ]
    times = [start, *history["time"], pd.Timestamp.now("UTC")]
    assert times == sorted(times)
    assert history["cost"][5] == entities.cost
    assert entities.history(3).equals(history.loc[4:])
    assert list(entities.history(5)) == list(history)
    history.to_parquet(tmp_path / "history.parquet")
    with pytest.raises(TypeError, match="note must be a string"):
        entities.update(note=12)


def test_entities_as_of_a_version_or_a_time(create, monkeypatch):
    entities = create(threshold=0.5)
    states, times = [{}], [datetime.datetime.now()]
    for change in ({"pairs": pd.DataFrame(PAIRS)}, {"remove_nodes": ["y"]}, {"nodes": ["z"]}):
        entities.update(**change)
        states.append(ids_of(entities))
        times.append(datetime.datetime.now())
    monkeypatch.setattr("time.time_ns", lambda: 0)  # The clock is set back.
    entities.update(cannot_link=[("a", "b")])
    for version, state in enumerate(states):
        assert list(ids_of(entities, np.int64(version)).items()) == list(state.items())
    for time, state in zip(times[:-1], states):
        east = time.astimezone(datetime.timezone(datetime.timedelta(hours=9)))
        assert ids_of(entities, time) == ids_of(entities, pd.Timestamp(time)) == state
        assert ids_of(entities, east) == state
    for row in entities.history().itertuples():
        assert entities.to_frame(as_of=row.time).attrs["version"] == row.version
    assert ids_of(entities, datetime.datetime(2000, 1, 1)) == {}
    assert entities.to_frame(as_of=1).attrs["next_id"] == entities.to_frame().attrs["next_id"]
    for as_of, error in [(-1, ValueError), (5, ValueError), ("1", TypeError), (1.5, TypeError)]:
        with pytest.raises(error, match="as_of"):
            entities.to_frame(as_of=as_of)


def test_a_retired_id_leads_to_the_entity_that_took_it_over(create):
    G = nx.disjoint_union_all([nx.complete_graph(n) for n in (9, 4, 3, 1)])
    entities = create(G, missing=-0.01)
    assert [entities.current_id(x) for x in range(4)] == [0, 1, 2, 3]
    entities.update(must_link=[(13, 0), (14, 9), (15, 9)], cannot_link=[(0, 9)], remove_nodes=[16])
    assert [entities.current_id(x) for x in range(4)] == [0, 1, 1, None]
    entities.update(unlink=[(0, 9)], must_link=[(0, 9)])
    assert [entities.current_id(x) for x in range(4)] == [0, 0, 0, None]
    entities.update(remove_nodes=range(16))
    assert entities.current_id(2) is None
    with pytest.raises(KeyError, match="ever had the id 99"):
        entities.current_id(99)


def test_new_settings_give_a_fresh_runs_cost_and_keep_the_ids(create, tmp_path):
    A = graphs.scored_records(240)[0]
    entities = create(A, cannot_link=[(0, 1)])
    with nxs.DynamicClustering.open(tmp_path / "0.db") as other:
        before, changes = ids_of(other), entities.refresh(threshold=0.7, missing=-0.2)
        fresh = cluster(A, threshold=0.7, missing=-0.2, cannot_link=[(0, 1)])
        assert other.cost == pytest.approx(fresh.cost)
        assert 0 < len(changes) < 120
        assert before | {change.node: change.new for change in changes} == ids_of(other)
        assert ids_of(other, 1) == before
        other.update([("new", 5, np.float32(0.7))])
        assert other.cluster_of("new") == {"new"}
    with pytest.raises(ValueError, match="missing must be"):
        entities.refresh(missing=1)
    assert entities.version == 3


def test_changes_pickle_as_plain_lists_of_the_public_class(create):
    changes = create(PAIRS, threshold=0.5).changes()
    assert isinstance(changes[0], nxs.Change)
    for value in (changes, changes[0]):
        assert b"dynamic" not in pickle.dumps(value)
        assert pickle.loads(pickle.dumps(value)) == value


@pytest.fixture
def no_secure_delete(monkeypatch):
    """Some builds of SQLite overwrite most of what is deleted, and others do not."""
    monkeypatch.setattr(_handle, "_SETTINGS", _handle._SETTINGS + "PRAGMA secure_delete = OFF;")


@pytest.mark.usefixtures("no_secure_delete")
@pytest.mark.parametrize("has_left", [False, True])
@pytest.mark.parametrize(
    "record", ["ann@example.org", 918273645546, uuid.UUID(int=7**40), ("crm", "ann@example.org")]
)
def test_erase_leaves_no_byte_of_the_id(record, has_left, create, tmp_path):
    G = nx.empty_graph([f"r{v}" for v in range(400)])
    G.add_weighted_edges_from([(record, "r1", 2), ("r1", "r2", 2), (record, "r3", -1)])
    previous = {record: str(record), "r1": str(record), "r3": "E3", "gone": f"{record}-2"}
    entities = create(G, previous=previous, cannot_link=[(record, "r3")])
    entities.update(must_link=[(record, "r2"), ("r5", "r6")], note=f"{record} is r2")
    if has_left:
        entities.update(remove_nodes=[record])
    mirror, seen, others = ids_of(entities), entities.version, ids_of(entities, 1)

    changes = entities.erase([record])
    secret = str(record[1] if isinstance(record, tuple) else record)
    forms = [secret.encode(), *([record.to_bytes(6)] if isinstance(record, int) else [])]
    data = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert not any(form in data for form in forms)
    assert secret not in repr(entities.to_frame().attrs)

    assert changes == entities.changes(seen)
    assert [change.node for change in changes] == ["r1", "r2", None][: 3 - has_left]
    mirror |= {change.node: change.new for change in changes if change.node}
    assert {v: x for v, x in mirror.items() if v != record} == ids_of(entities)
    assert entities.current_id(changes[0].old) == entities.id_of("r1") == entities.id_of("r2")
    assert ids_of(entities, 1).keys() == others.keys() - {record}
    assert entities.history().loc[2, ["note", "must_link"]].tolist() == [
        "[erased] is r2",
        [("r5", "r6")],
    ]
    with nxs.DynamicClustering.open(shutil.copy(tmp_path / "0.db", tmp_path / "copy.db")) as copy:
        assert copy.update(nodes=[record])[0].old is None


def test_erase_changes_no_id_that_is_like_a_record_by_chance(create):
    entities = create(nx.path_graph(2), missing=-1, cannot_link=[(0, 1)])
    entities.update(nodes=[2, 3])
    assert entities.erase([2]) == [(3, None, 2, None)]
    named = create(nx.Graph([(7, 8), (5, 6)]), missing=-1, previous={7: 7, 8: 7, 5: 8, 6: 8})
    assert named.erase([8]) == [(2, None, 7, None)]
    named.update([(9, 7, 1)])
    named.erase([7])
    assert ids_of(named) == {5: 8, 6: 8, 9: named.id_of(9)}
    assert named.id_of(9) > 8


@pytest.mark.usefixtures("no_secure_delete")
def test_an_erasure_that_fails_says_so_and_can_be_repeated(create, tmp_path, monkeypatch):
    entities = create(PAIRS, threshold=0.5)
    entities.update([(f"ann-{i}@example.org", "a", 1) for i in range(3)])
    with pytest.raises(ValueError, match="erase names the record 'ann'"):
        entities.erase(["a", "ann"])
    assert entities.version == 2

    def fail(*arguments):
        raise OSError(28, "No space left on device")

    records = [f"ann-{i}@example.org" for i in range(3)]
    with monkeypatch.context() as patch:
        patch.setattr(_handle.Handle, "vacuum", fail)
        with pytest.raises(OSError, match="repeat this call"):
            entities.erase(records)
    entities.backup(tmp_path / "backup.db")
    entities.erase(records)
    assert not any(b"example.org" in path.read_bytes() for path in tmp_path.iterdir())
