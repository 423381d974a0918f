"""Any sequence of changes, against a plain model of the pairs and constraints."""

import itertools
import math
import random
import shutil
import uuid
from fractions import Fraction

import networkx as nx
import pytest

import nx_sublinear as nxs
from nx_sublinear.correlation.dynamic import _blocks, _draft, _repair, _update, _whole

NAMES = {
    "integers": lambda i: i,
    "mixed": lambda i: [i, str(i), uuid.UUID(int=i), ("crm", i), 2**70 + i][i % 5],
}
SCORES = {
    "normal": lambda rng: rng.gauss(0.7, 1),
    "ties": lambda rng: rng.choice([-0.5, 0.5, 1.5, 1.5]),
    "extreme": lambda rng: rng.choice([-1, 1, 1]) * 10 ** rng.uniform(-300, 308),
}


class Model:
    """What the file should hold, in dicts and sets."""

    def __init__(self, threshold, missing):
        self.threshold, self.missing = threshold, missing
        self.nodes, self.scores, self.must, self.cannot, self.groups = {}, {}, {}, {}, {}

    def after(self, pairs=(), nodes=(), remove_pairs=(), remove_nodes=(), one_per=None, **links):
        new, gone = Model(self.threshold, self.missing), set(remove_nodes)
        replaced = [x for x in self.scores if x & set(links.get("replace", ()))]

        def kept(old, dropped):
            dropped = set(map(frozenset, dropped))
            return {pair: x for pair, x in old.items() if pair not in dropped and not pair & gone}

        new.nodes = dict.fromkeys(v for v in self.nodes if v not in gone)
        new.nodes |= dict.fromkeys([*nodes, *(v for pair in pairs for v in pair[:2])])
        new.scores = kept(self.scores, [*remove_pairs, *replaced])
        for pair in dict.fromkeys(frozenset(x[:2]) for x in pairs):
            rows = [Fraction(x[2]) for x in pairs if frozenset(x[:2]) == pair]
            new.scores[pair] = float(sum(rows) / len(rows))
        for kind in ("must", "cannot"):
            added = {frozenset(pair): pair for pair in links.get(f"{kind}_link", ())}
            setattr(new, kind, kept(getattr(self, kind), links.get("unlink", ())) | added)
        new.groups = {v: x for v, x in self.groups.items() if v not in gone} | (one_per or {})
        return new

    def allows(self, ids):
        held = [(ids[v], group) for v, group in self.groups.items() if group is not None]
        return (
            all(ids[u] == ids[v] for u, v in self.must)
            and all(ids[u] != ids[v] for u, v in self.cannot)
            and len(set(held)) == len(held)
        )

    def components(self, pairs):
        G = nx.Graph(list(map(tuple, pairs)))
        G.add_nodes_from(self.nodes)
        return {v: i for i, part in enumerate(nx.connected_components(G)) for v in part}

    def weight(self, u, v):
        score = self.scores.get(frozenset((u, v)))
        return self.missing if score is None else score - self.threshold

    def cost(self, ids):
        weights = ((self.weight(u, v), ids[u] == ids[v]) for u, v in itertools.combinations(ids, 2))
        total = sum(Fraction(abs(w)) for w, inside in weights if w and inside != (w > 0))
        return float(total) if total < 2**1024 - 2**970 else math.inf


def random_change(model, rng, names, score):
    nodes, keywords = list(model.nodes), {}

    def some(items, most=2):
        return rng.sample(list(items), min(len(items), rng.randint(1, most)))

    def pairs_of(ends):
        return [tuple(rng.sample(ends, 2)) for _ in range(rng.randint(1, 2))]

    for kind in rng.sample(range(12), rng.choice([1, 1, 2, 4])):
        if kind < 4 or len(nodes) < 6:
            new = next(names)
            keywords.setdefault("nodes", []).append(new)
            keywords.setdefault("pairs", []).extend((new, v, score(rng)) for v in some(nodes, 5))
        elif kind < 6:
            known = [tuple(sorted(x, key=repr)) for x in some(model.scores)]
            keywords.setdefault("pairs", []).extend(
                (*x, score(rng)) for x in known + pairs_of(nodes)
            )
        elif kind == 6:
            keywords["remove_pairs"] = [tuple(sorted(x, key=repr)) for x in some(model.scores, 4)]
        elif kind == 7:
            keywords["remove_nodes"] = some(nodes)
        elif kind == 8:
            keywords["unlink"] = some([*model.must.values(), *model.cannot.values()])
        elif kind == 9:
            keywords["replace"] = some(nodes, 1)
            rows = ((keywords["replace"][0], v, score(rng)) for v in some(nodes, 4))
            keywords.setdefault("pairs", []).extend(x for x in rows if x[0] != x[1])
    staying = [v for v in nodes if v not in keywords.get("remove_nodes", ())]
    if len(staying) > 2 and rng.random() < 0.35:
        kind = rng.choice(["must_link", "cannot_link", "cannot_link", "one_per"])
        groups = {v: rng.choice(["crm", "shop", 3, None]) for v in some(staying, 4)}
        keywords[kind] = groups if kind == "one_per" else pairs_of(staying)
    return keywords


def check(entities, model, ids, dead, changes):
    for version, node, old, new in changes:
        assert version == entities.version
        assert ids.pop(node, None) == old != new
        assert new not in dead
        ids.update({} if new is None else {node: new})
    dead |= {change.old for change in changes} - {None, *ids.values()}
    assert ids == {v: entities.id_of(v) for v in model.nodes}
    assert model.allows(ids)
    assert entities.cost == model.cost(ids)
    inside = [x for x in model.scores if model.weight(*x) > 0 and len(set(map(ids.get, x))) == 1]
    assert len(set(model.components([*inside, *model.must]).values())) == len(set(ids.values()))


@pytest.fixture(params=["blocks", "tiny blocks", "whole", "shards"])
def route(request, monkeypatch):
    if request.param == "tiny blocks":  # So that there are hubs, anchors and forgotten rows.
        monkeypatch.setattr(_repair, "_BLOCK_SIZES", (3, 6))
        monkeypatch.setattr(_repair, "_PATIENCE", 3)
        monkeypatch.setattr(_blocks, "_PAIRS_PER_RECORD", 4)
        monkeypatch.setattr(_draft, "MOST_PAIRS", 4)
        monkeypatch.setattr(_draft, "_MOST_CACHED", 10)
    elif request.param != "blocks":
        monkeypatch.setattr(_update, "_LEAST_BLOCKS", 1)
        monkeypatch.setattr(_update, "_EDITS_PER_BLOCK", 4)
    if request.param == "shards":
        monkeypatch.setattr(_whole, "MEMORY_LIMIT", 15_000)
        monkeypatch.setattr(_whole.LocalRunner, "waves", 1)
    return request.param


@pytest.mark.parametrize(
    ("seed", "missing", "kind", "naming"),
    [(0, 0, "normal", "mixed"), (1, -0.25, "ties", "integers"), (2, 0, "extreme", "integers")],
)
def test_any_sequence_of_changes(route, seed, missing, kind, naming, tmp_path):
    rng, model, ids, dead = random.Random(seed), Model(0.5, missing), {}, set()
    names, path = map(NAMES[naming], itertools.count()), tmp_path / "entities.db"
    past = {}
    with nxs.DynamicClustering.create(path, threshold=0.5, missing=missing, seed=seed) as entities:
        for step in range({"shards": 24, "whole": 40}.get(route, 70)):
            keywords = random_change(model, rng, names, SCORES[kind])
            later = model.after(**keywords)
            if later.allows(later.components(later.must)):
                model = later
                check(entities, model, ids, dead, entities.update(**keywords))
            else:
                with pytest.raises(ValueError, match="contradict"):
                    entities.update(**keywords)
                check(entities, model, ids, dead, [])
            if step % 30 == 20:
                before = entities.cost
                check(entities, model, ids, dead, entities.refresh())
                assert entities.cost <= before
            if step == 30:
                model.threshold, model.missing = 0.25, -0.125
                check(entities, model, ids, dead, entities.refresh(0.25, -0.125))
            past[entities.version] = dict(ids), entities.cost
    copy = shutil.copy(path, tmp_path / "copy.db")  # So that all of it is checked.
    with nxs.DynamicClustering.open(copy, read_only=True) as entities:
        for version in list(past)[::7]:
            frame = entities.to_frame(as_of=version)
            assert (frame["cluster"].to_dict(), frame.attrs["cost"]) == past[version]
        decided = {"must_link": set(), "cannot_link": set()}
        for row in entities.history().itertuples():
            for kind, pairs in decided.items():
                pairs -= set(map(frozenset, row.unlink))
                pairs |= set(map(frozenset, getattr(row, kind)))
        assert decided == {"must_link": set(model.must), "cannot_link": set(model.cannot)}
        assert set(map(entities.current_id, dead)) <= {None, *ids.values()}
        replayed = {change.node: change.new for change in entities.changes()}
        assert {v: x for v, x in replayed.items() if x is not None} == ids
        assert entities.to_frame()["cluster"].to_dict() == ids
        for v, x in ids.items():
            assert entities.cluster_of(v) == entities.members(x) == {u for u in ids if ids[u] == x}


@pytest.mark.parametrize("route", ["blocks", "tiny blocks"], indirect=True)
@pytest.mark.parametrize(("missing", "groups"), [(0, [None]), (-0.25, [None]), (0, "abc")])
@pytest.mark.filterwarnings("ignore:no pair is negative")
def test_match_foretells_the_update(route, missing, groups, tmp_path):
    rng, joined = random.Random(0), 0
    with nxs.DynamicClustering.create(tmp_path / "x.db", missing=missing, seed=0) as entities:
        for v in range(60):
            scores = {u: rng.gauss(0.2, 1) for u in rng.sample(range(v), min(v, 4))}
            used, group = {change.new for change in entities.changes()}, groups[v % len(groups)]
            foretold = entities.match(scores, one_per=group)
            assert entities.version == v
            pairs = [(v, u, score) for u, score in scores.items()]
            entities.update(pairs, nodes=[v], one_per=group and {v: group})
            assert foretold == (x if (x := entities.id_of(v)) in used else None)
            joined += foretold is not None
    assert 20 < joined < 60
