"""The public functions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...core import in_order_of_meeting
from ...inputs.access import NodeIndex
from ...inputs.nodedata import ByNode, Coded
from ...inputs.oracles import dispatchable, reading
from ...inputs.sources import DEFAULT_WEIGHT, Weight
from ...inputs.tables import as_table
from ...results import Partition
from ...sampling import progress_bar
from ...search.memory import draw_salt
from ...support.checks import Seed, check_count, check_fraction, check_number, generator, plain
from ...support.docstrings import GraphInput, Updates, documented
from .._costs import ExactCosts
from .._results import Clustering, priced_clustering
from ..problem import SCORES, Objective, Plan, Scoring
from ._answered import judge_clusters
from ._judge import Judge
from ._known import compare_with_truth
from ._report import Audit
from ._review import Review

# No judge is trusted more than this, so that one answer never outweighs all scores.
_LEAST_ERROR = 1e-4


class _Judged:
    """The text of the functions that take a judge.

    Parameters
    ----------
    judge : callable, optional
        It takes a list of pairs of nodes, and returns True, False or None for each: whether the
        two are the same entity, or that it cannot tell. It is never asked twice about a pair. With
        no judge, the result's ``questions`` are for a person.
    answers : table, path, rows or dict, optional
        Earlier ``questions``, in any order and perhaps partly filled in, or a dict from pairs to
        answers. A cell may hold yes, Y, 1 or TRUE, their opposites, or ? for "cannot tell".
    seed : int, numpy.random.Generator, numpy.random.RandomState or random.Random, optional
        The source of randomness. The default is a fixed one, so that a later call knows the same
        questions.

    Raises
    ------
    ValueError
        If the judge returns too many or too few answers, or a cell of ``answers`` is no answer.
    TypeError
        If the judge returns anything else than True, False or None.

    Notes
    -----
    If the judge fails or is interrupted, its exception comes out with the answers so far as
    ``.answers``, and with a note that names a temporary file of them. The same call with the same
    judge takes them up by itself.
    """


@dispatchable
@documented(_Judged, GraphInput)
def audit(
    G: Any,
    clusters: Any,
    judge: Callable[[list[tuple[Any, Any]]], Any] | None = None,
    *,
    answers: Any = None,
    truth: Any = None,
    against: Any = None,
    threshold: float = 0.0,
    max_queries: int = 400,
    confidence: float = 0.95,
    weight: Weight = DEFAULT_WEIGHT,
    seed: Seed = None,
    backend: str | None = None,
) -> Audit:
    """Estimate the precision, recall and F1 of clusters, from a few judged pairs or known entities.

    Parameters
    ----------
    clusters : list of sets, dict, Series, table, sequence or str
        Anyone's clusters of the nodes: sets, a label for each node, or Splink's table with
        "cluster_id". Records that are not in the graph must be alone in their clusters.
    truth : list of sets, dict, Series, table, sequence or str, optional
        The true entity of all or some records, in place of a judge. Some must be a random sample,
        of whole entities or of single records.
    against : list of sets, dict, Series, table, sequence or str, optional
        Other clusters of the same records. Many questions then go to the pairs on which the two
        differ, and the result has a ``gain``.
    threshold : float, default 0.0
        The score at which a pair is as likely to match as not. It only steers the questions.
    max_queries : int, default 400
        The number of questions, with those that ``answers`` has answered.
    backend : {"sublinear", "networkx"}, optional
        Both give the same result.

    Returns
    -------
    Audit
        It has ``precision``, ``recall`` and ``f1`` with their intervals, and the ``questions``.

    Raises
    ------
    ValueError
        If a node is in no cluster, or ``answers`` are to the questions of another audit.

    See Also
    --------
    review : Spends answers on better clusters.
    Clustering.summary : Lists the doubtful clusters, with no judge.

    Notes
    -----
    Each bound allows for one more answer against it, after [FF97]_.

    All figures count pairs of records, and take the judge to be right. It sees only the pairs
    within clusters, and between two clusters that an edge links. Matches that the graph never links
    lower the true recall, and only ``truth`` shows those.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> pairs = {
    ...     "source": ["Ann Lee", "Ann Lee", "Bo Chen"],
    ...     "target": ["A. Lee", "Al Roy", "B. Chen"],
    ...     "weight": [4.0, 0.5, -0.5],
    ... }
    >>> found = nxs.cluster_lp_correlation_clustering(pairs, threshold=0)
    >>> def same_surname(pairs):
    ...     return [a.split()[-1] == b.split()[-1] for a, b in pairs]
    >>> report = nxs.audit(pairs, found, same_surname)
    >>> round(report.precision, 2), float(report.recall), report.queries.judge
    (0.33, 0.5, 4)
    """
    scoring, rng = Scoring.of(0, threshold), generator(0 if seed is None else seed)
    budget, confidence = (
        check_count("max_queries", max_queries),
        check_fraction("confidence", confidence),
    )
    if truth is not None and (judge is not None or answers is not None):
        raise ValueError("truth takes the place of a judge and of answers, so pass only one kind")
    with reading(G, weight, SCORES) as reader:
        ours = _read_clusters(reader.index, clusters, "clusters")
        theirs = ours if against is None else _read_clusters(reader.index, against, "against")
        asking = Judge(reader, judge, answers, budget)
        scores = scoring.scores(reader.edges(), reader.precision)
        edges = scoring.weighed(scores, float)
        if truth is not None:
            known = _read_labels(reader.index, truth, "truth")
            found, rows = (
                compare_with_truth(edges, ours, theirs, known, confidence, rng),
                list[Any](),
            )
        else:
            with asking.keeping_answers(scores):
                found, rows = judge_clusters(edges, ours, theirs, asking, confidence, rng)
        queries = replace(reader.queries, judge=asking.asked)
    return Audit(found, confidence, queries, rows, against is not None)


def _read_labels(index: NodeIndex, labels: Any, what: str) -> Coded:
    values = ByNode(index, _with_our_columns(index, labels), what, sets_first=True)
    values.check_some_node()
    coded = values.coded(allow_strangers=True)
    if index.n and (coded.codes < 0).all():
        raise ValueError(f"{what} has a value for no node of the graph")
    return coded


def _read_clusters(index: NodeIndex, clusters: Any, what: str) -> np.ndarray:
    codes, ids, sizes = _read_labels(index, clusters, what)
    if (codes < 0).any():
        raise ValueError(
            f"{what} has no cluster for the node {plain(index.names[int(codes.argmin())])!r}"
        )
    if (is_cut := (sizes > np.bincount(codes, minlength=len(ids))) & (sizes > 1)).any():
        raise ValueError(
            f"the cluster {plain(ids[is_cut.argmax()])!r} of {what} has records that are not in "
            "the graph. Pass GraphOracle.from_edges(pairs, nodes=records) with all records"
        )
    return in_order_of_meeting(codes)


def _with_our_columns(index: NodeIndex, clusters: Any) -> Any:
    """Return Splink's clusters, or a result of ours, as the columns "node" and "cluster"."""
    if isinstance(clusters, Partition) and hasattr(
        clusters, "labels"
    ):  # Its sets are slow to read.
        nodes: Any = clusters.nodes
        nodes = np.arange(len(nodes)) if nodes == range(len(nodes)) else list(nodes)
        return {"node": nodes, "cluster": clusters.labels}
    if hasattr(clusters, "as_pandas_dataframe"):
        clusters = clusters.as_pandas_dataframe()
    if (table := as_table(clusters)) is None or not {"cluster_id", "unique_id"} <= set(table.names):
        return clusters
    has_key = "source_dataset" in table.names and index.n and isinstance(index.names[0], tuple)
    names = (
        {"node_0": "source_dataset", "node_1": "unique_id"} if has_key else {"node": "unique_id"}
    )
    return dict(zip([*names, "cluster"], table.columns([*names.values(), "cluster_id"], 0)))


@dispatchable
@documented(_Judged, Updates, GraphInput)
def review(
    G: Any,
    judge: Callable[[list[tuple[Any, Any]]], Any] | None = None,
    *,
    answers: Any = None,
    max_queries: int = 1000,
    error: float = 0.05,
    threshold: float | None = None,
    missing: float | None = None,
    must_link: Any = None,
    cannot_link: Any = None,
    one_per: Any = None,
    previous: Any = None,
    weight: Weight = DEFAULT_WEIGHT,
    seed: Seed = None,
    progress: bool = False,
    backend: str | None = None,
) -> Clustering:
    """Cluster scored pairs with the help of a judge, who is asked only where that changes most.

    Parameters
    ----------
    max_queries : int, default 1000
        The number of answers, with those in ``answers``. A judge gives them in about a dozen
        batches. With no judge, the result lists one batch to ask next, if any is left.
    error : float, default 0.05
        The share of the answers that may be wrong, from 0 to below 0.5.
    threshold : float, optional
        The score at which a pair is as likely to match as not. By default the answers choose one a
        little below that.
        Until there are any, it is 0.5 for scores from 0 to 1, and else 0.
    missing : float, optional
        The weight of a pair without a score, at most 0. By default the scores choose it.
    backend : {"sublinear", "networkx"}, optional
        Both give the same result.

    Returns
    -------
    Clustering
        It has the ``questions``, and the ``threshold`` and ``missing`` that were used. Its cost,
        margins and summary go by the scores alone, so a margin is negative where answers won.

    Raises
    ------
    ValueError
        If the constraints contradict each other.

    Warns
    -----
    RuntimeWarning
        If high scores match no more often than low ones, as with distances or a broken judge.

    See Also
    --------
    audit : Measures the result, from questions of its own.
    cluster_lp_correlation_clustering : Clusters with no judge.

    Notes
    -----
    The objective is that of [BBC04]_, with the answers among the scores.

    The first 200 answers fit the odds of a match to the score. Each later question is about two
    groups of records that might be one entity, and the groups with most pairs in doubt come first.
    An answer is evidence on both groups, and may be overruled. For a decision that must hold, use
    ``must_link`` or ``cannot_link``.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> pairs = {
    ...     "source": ["Ann Lee", "Ann Lee", "Bo Chen"],
    ...     "target": ["A. Lee", "Al Roy", "B. Chen"],
    ...     "weight": [0.9, 0.55, 0.45],
    ... }
    >>> def same_surname(pairs):
    ...     return [a.split()[-1] == b.split()[-1] for a, b in pairs]
    >>> sorted(map(sorted, nxs.review(pairs, same_surname)))
    [['A. Lee', 'Ann Lee'], ['Al Roy'], ['B. Chen', 'Bo Chen']]
    """
    scoring = Scoring.of(missing, 0 if threshold is None else threshold)
    if threshold is None:
        scoring = scoring._replace(threshold=None)
    if not 0 <= check_number("error", error) < 0.5:
        raise ValueError(f"error must be a share from 0 to below 0.5, not {error!r}")
    budget, salt = check_count("max_queries", max_queries, 0), draw_salt(generator(seed or 0))
    with reading(G, weight, SCORES) as reader, progress_bar(progress, "answers") as report:
        given = must_link, cannot_link, one_per
        plan = Plan.read(reader.index, scoring, *given, previous=previous)
        asking = Judge(reader, judge, answers, budget)
        scores = scoring.scores(reader.edges(), reader.precision)
        with asking.keeping_answers(scores):
            rounds = Review(scores, plan, asking, max(float(error), _LEAST_ERROR), salt)
            waiting = rounds.run(report)
            scoring, labels = rounds.outcome()
        objective = Objective(scoring.weighed(scores, float), scoring.missing)
        queries = replace(reader.queries, judge=asking.asked)
        costs = ExactCosts(objective, queries, plan.constraints, None, scoring.threshold)
        result = priced_clustering(labels, reader.index.listed_names(), costs, plan.previous)
        vars(result).update(_questions=asking.rows([*asking.answers, *waiting]))
    return result
