"""Judges that fail, and answers as people save them."""

import re
import tempfile
import uuid

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import graphs
import nx_sublinear as nxs

A, ENTITIES = graphs.scored_records(600)
LABELS = nxs.cluster_lp_correlation_clustering(A, threshold=0).labels
CALLS = {
    "audit": lambda *x, **given: nxs.audit(A, LABELS, *x, **given),
    "review": lambda *x, **given: nxs.review(A, *x, max_queries=400, **given),
}


@pytest.fixture(autouse=True)
def own_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


class Judge:
    def __init__(self, failure=None):
        self.asked, self.failure = [], failure

    def __call__(self, pairs):
        for u, v in pairs:
            if len(self.asked) == 130 and (failure := self.failure):
                self.failure = None
                raise failure
            self.asked.append((u, v))
            yield ENTITIES[u] == ENTITIES[v]


@pytest.mark.parametrize("failure", [ConnectionError, KeyboardInterrupt])
@pytest.mark.parametrize("name", CALLS)
def test_no_answer_is_lost_to_a_failure(name, failure):
    call, judge = CALLS[name], Judge(failure)
    with pytest.raises(failure) as caught:
        call(judge)
    path = re.search(r"answers='(.*)'", caught.value.__notes__[0])[1]
    for answers in (caught.value.answers, path):
        call(other := Judge(), answers=answers)
        assert len(other.asked) == 270
        assert not set(other.asked) & set(judge.asked)
    call(judge)
    assert len(set(judge.asked)) == len(judge.asked) == 400


def test_another_judge_does_not_inherit_the_answers():
    with pytest.raises(OSError, match="down"):
        CALLS["audit"](Judge(OSError("down")))
    assert CALLS["audit"](Judge()).queries.judge == 400


@pytest.mark.parametrize(
    ("judge", "error", "message"),
    [
        (lambda pairs: [True], ValueError, "pairs, and returned 1 answers"),
        (lambda pairs: True, TypeError, "must return a list"),
        (lambda pairs: dict.fromkeys(pairs, True), TypeError, "must return a list"),
        (lambda pairs: [0.7] * len(pairs), TypeError, r"returned 0.7 for the pair \("),
        (lambda pairs: ["maybe so"] * len(pairs), TypeError, "returned 'maybe so'"),
        (lambda pairs: np.ones((len(pairs), 2)), TypeError, "returned array"),
        ([True], TypeError, "judge must be a function"),
    ],
)
@pytest.mark.parametrize("name", CALLS)
def test_answers_of_the_wrong_length_or_kind(name, judge, error, message):
    with pytest.raises(error, match=message):
        CALLS[name](judge)


def filled(sheet, yes=True, no=False):
    same = Judge()(zip(sheet["source"], sheet["target"]))
    return sheet.assign(same=[yes if x else no for x in same])


@pytest.mark.parametrize("words", [("yes", "no"), ("Y", " n"), (1, 0), ("TRUE", "FALSE")])
def test_a_spreadsheet_gives_what_the_judge_gives(words, tmp_path):
    audit, path = CALLS["audit"], tmp_path / "sheet.csv"
    empty, expected = audit(), repr(audit(Judge()))
    assert np.isnan(empty.precision)
    assert "400 questions are open" in repr(empty)
    assert list(empty.questions) == ["source", "target", "same"]
    sheet = filled(empty.questions, *words).sample(frac=1, random_state=0)
    sheet = sheet.rename(columns={"source": "Target", "target": "Source"}).assign(note="seen")
    sheet.to_csv(path, sep=";", encoding="utf-8-sig")
    for answers in (sheet, path, pd.read_csv(path, sep=";")):
        assert repr(audit(answers=answers)) == expected


def test_a_sheet_that_is_partly_filled_in(tmp_path):
    audit, path = CALLS["audit"], tmp_path / "sheet.csv"
    sheet = filled(audit().questions, 1, 0)
    sheet.assign(same=sheet["same"].where(sheet.index < 150)).to_csv(path, index=False)
    for answers in (path, pd.read_csv(path)):
        report = audit(answers=answers)
        assert report.f1.samples == 150
        assert report.questions["same"].isna().sum() == 250
        assert graphs.holds(report.precision, graphs.pair_scores(LABELS, ENTITIES)[0])
    assert audit(Judge(), answers=path).queries.judge == 250


@pytest.mark.parametrize(
    "name", [lambda v: f"{v:03}", lambda v: ("shop", v), lambda v: uuid.UUID(int=v), "a, {}".format]
)
def test_ids_survive_a_csv_file(name, tmp_path):
    G, path = nx.relabel_nodes(nx.path_graph(4), name), tmp_path / "sheet.csv"
    nxs.audit(G, [set(G)]).questions.assign(same=["y", "n", "?"] * 2).to_csv(path)
    report = nxs.audit(G, [set(G)], answers=path)
    assert report.precision == 0.5
    assert report.questions["cannot_tell"].sum() == 2
    report.questions.to_csv(path)
    assert repr(nxs.audit(G, [set(G)], answers=path)) == repr(report)


def test_the_advice_for_ids_that_lost_their_zeros_works(tmp_path):
    G, path = nx.relabel_nodes(nx.path_graph(4), "{:03}".format), tmp_path / "sheet.csv"
    sheet = nxs.audit(G, [set(G)]).questions.assign(same=[True, False, None] * 2)
    sheet.to_csv(path)
    with pytest.raises(ValueError, match="have changed on the way") as error:
        nxs.audit(G, [set(G)], answers=pd.read_csv(path))
    advised = eval(str(error.value).split("as in ")[1], {"pandas": pd, "path": path})
    reports = [repr(nxs.audit(G, [set(G)], answers=x)) for x in (sheet, advised)]
    assert reports[0] == reports[1]


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([(0, 1, "perhaps")], r"'perhaps' for the pair \(0, 1\)"),
        ([(0, 1, 2)], "has 2 for the pair"),
        ([(0, 1, "y"), (1, 0, "n")], "both yes and no"),
        ([("x", "y", "y")], "'x'"),
        (pd.DataFrame({"source": [0], "target": [1]}), "needs the columns"),
        ([True, False], "must be a table"),
    ],
)
def test_bad_answers(answers, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nxs.review(A, answers=answers)
