"""The public class."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Mapping
from datetime import datetime
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any, NoReturn, Self, TypeVar

from ...core import Queries
from ...inputs.nodedata import by_index
from ...inputs.oracles import reading
from ...inputs.sources import DEFAULT_WEIGHT, Weight
from ...search.memory import draw_salt
from ...support.checks import Seed, generator, plain
from ...support.docstrings import documented
from ...support.process import fork_safe_lock, scipy
from ..problem import SCORES, Scoring
from . import _history, _update
from ._changes import Changes
from ._draft import Draft
from ._edits import other_type_of
from ._explain import Evidence, explain
from ._file import File
from ._new_file import back_up, creating
from ._request import checked_note, checked_scores, read_request
from ._tables import State, Tables
from ._values import loaded, stored, stored_group
from ._whole import fill, summary

R = TypeVar("R")

_MEMBERS = "SELECT node FROM records WHERE cluster = "
_counting = fork_safe_lock()


class DynamicClustering:
    """A correlation clustering in one SQLite file, kept up to date in the time of each change.

    The file holds the scored pairs, the constraints, an id for each cluster or *entity*, and the
    history of all changes. Make one with :meth:`create`, and come back to it with :meth:`open`.
    Threads may share one object, and processes one file. A record's id may be an integer, a string,
    a UUID, bytes, or a tuple of these.

    See Also
    --------
    cluster_lp_correlation_clustering : Clusters a graph once.
    local_correlation_clustering : Finds one record's cluster, and stores nothing.

    Notes
    -----
    The objective is that of correlation clustering with scores. An update solves a small block of
    records around each edit anew, and keeps what costs less. No ratio to the optimum is promised.
    But the constraints always hold, the cost is exact, and positive pairs and must-links connect
    each entity.

    Examples
    --------
    >>> import tempfile, nx_sublinear as nxs
    >>> folder = tempfile.TemporaryDirectory()
    >>> with nxs.DynamicClustering.create(f"{folder.name}/people.db", threshold=0.5) as people:
    ...     _ = people.update([("Ann Lee", "A. Lee", 0.9), ("Ann Lee", "Al Lee", 0.1)])
    ...     people.update([("Anne Lee", "Ann Lee", 0.8)])
    [Change(version=2, node='Anne Lee', old=None, new=0)]
    >>> folder.cleanup()
    """

    __module__ = "nx_sublinear"

    def __init__(self, file: File) -> None:
        if not isinstance(file, File):
            raise TypeError("call DynamicClustering.create(path) or DynamicClustering.open(path)")
        self._file, self._queries = file, Queries()
        self._state()  # This connects, and so checks the file.

    @classmethod
    @documented()
    def create(
        cls,
        path: str | os.PathLike[str],
        G: Any = None,
        *,
        threshold: float = 0.0,
        missing: float | None = None,
        must_link: Any = None,
        cannot_link: Any = None,
        one_per: Any = None,
        previous: Any = None,
        weight: Weight = DEFAULT_WEIGHT,
        seed: Seed = None,
    ) -> Self:
        """Cluster a graph into a new file, and open that.

        Parameters
        ----------
        path : str or path
            Where the file goes. It appears whole, or not at all.
        G : graph, optional
            The first records and their scores, as any graph or table. A store is clustered within
            256 MB for its edges. By default there are no records.
        threshold : float, default 0
            The score at which a pair is as likely to match as not. A pair weighs its score less
            this.
        missing : float, optional
            The weight of a pair without a score, at most 0. By default the pairs choose it. They
            do so again as a new file grows to 4,096 pairs, in a large batch, and in a
            :meth:`refresh`.
        cannot_link : pairs of nodes, optional
            Pairs that do not share a cluster, whatever it costs.
        one_per : dict, Series, table, sequence, list of sets, function or str, optional
            A group for each node, such as its source. A cluster has at most one node of each group.
            If this is a function, or most records have a group, then :meth:`update` and
            :meth:`match` ask for the group of each later record.
        previous : Clustering, table, dict, Series, sequence or list of sets, optional
            Earlier clusters, whose ids carry over. New ids then have the same type.

        Returns
        -------
        DynamicClustering
            It is a context manager. Its version is 1, or 0 if it has no records.

        Raises
        ------
        FileExistsError
            If the path is taken.
        ValueError
            If ``missing`` is positive, a score is not finite, or the constraints contradict each
            other.
        """
        if (scoring := Scoring.of(missing, threshold)).missing is None:
            raise ValueError(
                "a DynamicClustering needs a threshold or a missing. For signs alone, give each "
                '"+" pair the score 1, and pass missing=-1'
            )
        state = State(0, Fraction(), 0, (), 0.0, 0.0, draw_salt(generator(seed))).scored_by(scoring)
        path = Path(path).absolute()
        given = {"must_link": must_link, "cannot_link": cannot_link, "one_per": one_per}
        if G is None:
            G, weight = scipy.sparse.csr_array((0, 0)), DEFAULT_WEIGHT
        with creating(path) as connection, reading(G, weight, SCORES) as reader:
            fill(Tables(connection), reader, state, previous, **given)
        made = cls.open(path)
        made._queries = reader.queries  # noqa: SLF001
        return made

    @classmethod
    def open(cls, path: str | os.PathLike[str], *, read_only: bool = False) -> Self:
        """Open a file that :meth:`create` has made.

        This takes the same time at any size, with two exceptions that read the whole file. One of
        an earlier release is upgraded, unless it is only read. And a copy that another program made
        is checked.

        Parameters
        ----------
        path : str or path
            The file.
        read_only : bool, default False
            Refuse all changes. It still sees what other processes write.

        Returns
        -------
        DynamicClustering
            It is a context manager.

        Raises
        ------
        FileNotFoundError
            If there is no such file.
        ValueError
            If the file is of another kind, is damaged, or comes from a newer release.
        OSError
            If it has to be upgraded, and an earlier release still has it open.
        """
        file = File(Path(path).absolute(), bool(read_only))
        try:
            return cls(file)
        except BaseException:
            file.close()
            raise

    def update(
        self,
        pairs: Any = None,
        *,
        nodes: Any = None,
        remove_pairs: Any = None,
        remove_nodes: Any = None,
        must_link: Any = None,
        cannot_link: Any = None,
        one_per: Any = None,
        unlink: Any = None,
        replace: Any = None,
        note: str | None = None,
    ) -> Changes:
        """Make any changes in one transaction, which is on disk when this returns.

        What it removes goes first. A large batch is searched with the whole graph.

        Parameters
        ----------
        pairs : table, rows of (u, v, score), or graph, optional
            Scored pairs, whose records are added if they are new. A pair gets the mean of its rows,
            in place of any score that it had.
        nodes : list of records, optional
            Records to add even if they have no pair.
        remove_pairs : pairs of records, optional
            Pairs whose scores are forgotten. Their records stay.
        remove_nodes : list of records, optional
            Records that leave, with their pairs, decisions and groups. The log keeps their ids.
        must_link : pairs of records, optional
            Pairs that share an entity from now on.
        cannot_link : pairs of records, optional
            Pairs that share no entity from now on.
        one_per : dict, Series, table or function, optional
            A group for some records, or None for no group. An entity has at most one record of
            each. A function is called for the records in ``pairs`` and ``nodes``.
        unlink : pairs of records, optional
            Pairs whose must-link or cannot-link is dropped.
        replace : list of records, optional
            Records whose stored pairs go before ``pairs`` come. Their decisions and groups stay.
        note : str, optional
            Any text for :meth:`history`, such as who made the change and why.

        Returns
        -------
        list of Change
            One for each record that came, left or has another id now.

        Raises
        ------
        ValueError
            If a score is not finite, the constraints would contradict each other, or something to
            be removed or constrained is not stored. Also if a new record lacks a group that it
            needs, or is stored under the same id in another type. After any error, nothing has
            changed.
        OSError
            If the disk is full, or this was opened with ``read_only``.
        """
        links = {"must_link": must_link, "cannot_link": cannot_link, "unlink": unlink}
        removed = {"remove_pairs": remove_pairs, "remove_nodes": remove_nodes}
        scoring, note = self._state().scoring, checked_note(note)
        request = read_request(
            scoring, pairs, one_per, nodes=nodes, replace=replace, **removed, **links
        )
        return self._write(lambda tables: _update.update(tables, request, note))

    def refresh(self, threshold: float | None = None, missing: float | None = None) -> Changes:
        """Search the whole graph, and take whatever costs less than the present entities.

        Blocks can miss a better arrangement of large entities, so call this now and then if you
        have such. Other writers wait for it, and readers only for its commit.

        Parameters
        ----------
        threshold : float, optional
            A new threshold, which holds from now on. The ids and the history carry over.
        missing : float, optional
            A new weight for the pairs without a score, likewise. If none was ever given, the pairs
            choose it again.

        Returns
        -------
        list of Change
            One for each record that has another id now.

        Raises
        ------
        ValueError
            If ``missing`` is positive, or a value is not finite.
        """
        return self._write(lambda tables: _update.refresh(tables, threshold, missing))

    def erase(self, nodes: Any) -> Changes:
        """Remove records, and every trace of their ids from the file.

        The log keeps their entries with None for the record, so that a follower learns which entity
        to reload. Their decisions leave the history, notes get "[erased]" in place of their ids,
        and an entity that is named after one gets a new id. The whole file is then written anew,
        while all other calls wait, so erase many records in one call.

        Parameters
        ----------
        nodes : list of records
            Records that are stored, or that have left earlier.

        Returns
        -------
        list of Change
            The entries that this adds to the log.

        Raises
        ------
        ValueError
            If the file does not know one of them. Nothing has changed then.
        OSError
            If the disk has no room for two copies of the file.
        """
        request = read_request(self._state().scoring, remove_nodes=nodes)
        changes = self._write(lambda tables: _update.erase(tables, request))
        try:
            self._file.vacuum()
        except OSError as error:
            raise OSError(
                error.errno,
                "the records are removed, but the file could not be written anew, so it may still "
                "hold their ids. Make room for two copies of it, and repeat this call",
                error.filename,
            ) from error
        return changes

    def backup(self, path: str | os.PathLike[str]) -> None:
        """Copy the present version, with its history, into one new file.

        Writers wait while it copies, and readers do not. To restore a backup, move or copy it to
        where you want it, and open it.

        Parameters
        ----------
        path : str or path
            Where the copy goes. It appears whole, or not at all.

        Raises
        ------
        FileExistsError
            If the path is taken.
        """
        back_up(self._file, Path(path).absolute())

    def id_of(self, node: Any) -> Any:
        """Look up the id of a record's entity.

        Parameters
        ----------
        node : hashable
            A record.

        Returns
        -------
        hashable
            An integer, unless ``previous`` had ids of another type. No id is ever used again.

        Raises
        ------
        KeyError
            If the record is not stored.
        """
        if not (found := self._look_up("SELECT id FROM entities WHERE node = ?", node)):
            raise self._run(lambda tables: _no_record(tables, node))
        return found[0]

    def cluster_of(self, node: Any) -> set[Any]:
        """Look up the records that share an entity with this one.

        Parameters
        ----------
        node : hashable
            A record.

        Returns
        -------
        set
            The records, with this one among them.

        Raises
        ------
        KeyError
            If the record is not stored.
        """
        query = f"{_MEMBERS} (SELECT cluster FROM records WHERE node = ?)"
        if not (found := self._look_up(query, node)):
            raise self._run(lambda tables: _no_record(tables, node))
        return set(found)

    def members(self, id: Any) -> set[Any]:
        """Look up the records of an entity.

        Parameters
        ----------
        id : hashable
            The entity's id.

        Returns
        -------
        set
            Its records.

        Raises
        ------
        KeyError
            If no entity has this id now. :meth:`current_id` tells which has taken it over.
        """
        if not (found := self._look_up(f"{_MEMBERS} (SELECT key FROM clusters WHERE id = ?)", id)):
            raise KeyError(f"no entity has the id {plain(id)!r} now")
        return set(found)

    def current_id(self, id: Any) -> Any:
        """Find the entity that has taken over an id.

        Parameters
        ----------
        id : hashable
            An id that an entity has now, or has had.

        Returns
        -------
        hashable or None
            The same id if it is still in use. Otherwise that of the entity which got most of its
            last records, or of that one's successor. None if those records have all left.

        Raises
        ------
        KeyError
            If no entity has ever had this id.
        """
        return self._run(lambda tables: _history.current_id(tables, id))

    def match(self, scores: Any, one_per: Any = None) -> Any:
        """Find the entity that a new record would join, and write nothing.

        Parameters
        ----------
        scores : dict or Series
            The record's score with each of some stored records.
        one_per : hashable, optional
            The record's group. If the file asks for groups and this record has none, pass NaN.

        Returns
        -------
        hashable or None
            The id that :meth:`update` would give it now, or None if that would be a new one. An
            id may be 0, so test with ``is None``.

        Raises
        ------
        ValueError
            If a score is not finite, or is for a record that is not stored, or the group is
            lacking.
        """
        if hasattr(scores, "iloc") and scores.ndim == 1:
            scores = by_index(scores, scores.to_numpy(), "scores")
        if not isinstance(scores, Mapping):
            raise TypeError(f"scores must be a dict from records to scores, not {scores!r:.40}")
        ends = [("the new record", node) for node in scores]
        state = self._state()
        if state.needs_groups and one_per is None:
            raise ValueError(
                "the records in this file have groups, so pass that of the new record as one_per, "
                'or float("nan") if it has none'
            )
        checked = dict(zip(scores, checked_scores(ends, scores.values(), state.scoring)))
        return self._run(lambda tables: _update.match(tables, checked, stored_group(one_per)))

    def explain(self, a: Any, b: Any = None) -> list[Evidence]:
        """List the pairs and constraints that decide where a record is.

        Parameters
        ----------
        a : hashable
            A record. Alone, it gets all its pairs and constraints: those with its own entity first,
            and then those with each rival, the strongest rival first.
        b : hashable, optional
            Another record. If both share an entity, the rows are a strong chain from ``a`` to
            ``b``, and then their own pair. Otherwise they are all that lies between the two
            entities, with the constraints and the lowest scores first.

        Returns
        -------
        list of named tuples
            They have the fields ``source``, ``target``, ``kind``, ``score``, ``weight`` and
            ``cluster``, so ``pandas.DataFrame`` takes them. The kind is "pair", "must_link",
            "cannot_link" or "one_per". A pair's weight is its score less the threshold, and
            ``cluster`` is the id of the target's entity.

        Raises
        ------
        KeyError
            If a record is not stored.
        """

        def find(tables: Tables) -> list[Evidence]:
            one, other = _key_of(tables, a), None if b is None else _key_of(tables, b)
            return explain(Draft(tables), one, other)

        return self._run(find)

    def changes(self, since: int = 0) -> Changes:
        """Read the log. Replayed from the start, it gives :meth:`to_frame`.

        Parameters
        ----------
        since : int, default 0
            The last version that you know.

        Returns
        -------
        list of Change
            All of later versions, the oldest first. The list's ``to_frame()`` gives a pandas frame
            in which integer ids stay integers.

        Raises
        ------
        ValueError
            If the file has not reached that version, as after a restore.
        """
        return self._run(lambda tables: _history.read_changes(tables, since))

    def history(self, since: int = 0) -> Any:
        """Tell when each version was made, and what was decided in it. This needs pandas.

        Parameters
        ----------
        since : int, default 0
            The last version that you know.

        Returns
        -------
        pandas.DataFrame
            A row for each later "version", with its "time" in UTC and its "note". The columns
            "must_link" and "cannot_link" list the pairs that it decided, and "unlink" those whose
            decision it dropped. Its "cost", "threshold" and "missing" follow.

        Raises
        ------
        ValueError
            If the file has not reached that version, as after a restore.
        """
        return self._run(lambda tables: _history.history(tables, since))

    def to_frame(self, as_of: int | datetime | None = None) -> Any:
        """Give a row for each record, in the order in which they came. This needs pandas.

        Parameters
        ----------
        as_of : int or datetime, optional
            Give the entities of this version, or of the last one up to this time. A time without a
            zone is local time. Erased records are left out.

        Returns
        -------
        pandas.DataFrame
            Indexed by node, with the id of its "cluster". Its ``attrs`` hold the "version" and the
            "cost", and what it needs to serve as ``previous``.

        Raises
        ------
        ValueError
            If the file has not reached that version, or has no times that go back so far.
        """
        return self._run(lambda tables: _history.Snapshot(tables, as_of)).to_frame()

    def summary(self) -> Any:
        """Give a row for each entity, the most doubtful first. This reads all pairs.

        Returns
        -------
        pandas.DataFrame
            Indexed by id, with the "size", "density" and "doubt" of :meth:`Clustering.summary`.
        """
        return self._run(summary)

    @property
    def threshold(self) -> float:
        """What is subtracted from each score."""
        return self._state().threshold

    @property
    def missing(self) -> float:
        """The weight of a pair without a score, whether it was given or chosen."""
        return self._state().missing

    @property
    def cost(self) -> float:
        """The exact cost of the present entities."""
        return self._state().rounded_cost

    @property
    def version(self) -> int:
        """A number that each update, refresh and erasure raises by one, in whichever process."""
        return self._state().version

    @property
    def queries(self) -> Queries:
        """The pairs that this object has read, from the file and from the graph of ``create``."""
        return self._queries

    def close(self) -> None:
        """Let go of the file. Calls that other threads have begun go on to their end."""
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<DynamicClustering in {str(self._file.path)!r}>"

    def __reduce__(self) -> NoReturn:
        raise TypeError("a DynamicClustering cannot be pickled or copied: open its path again")

    def _state(self) -> State:
        return self._file.read(State.read)

    def _look_up(self, query: str, value: Any) -> list[Any]:
        values = [stored(value, "an id")]
        return [
            loaded(x) for (x,) in self._file.read(lambda x: x.execute(query, values).fetchall())
        ]

    def _run(self, work: Callable[[Tables], R]) -> R:
        return self._file.read(partial(self._counted, work))

    def _write(self, work: Callable[[Tables], R]) -> R:
        return self._file.write(partial(self._counted, work))

    def _counted(self, work: Callable[[Tables], R], connection: sqlite3.Connection) -> R:
        tables = Tables(connection)
        try:
            return work(tables)
        finally:
            with _counting:
                self._queries += Queries(neighbor=tables.reads)


def _key_of(tables: Tables, node: Any) -> int:
    if (key := tables.key_of(node)) is None:
        raise _no_record(tables, node)
    return key


def _no_record(tables: Tables, node: Any) -> KeyError:
    return KeyError(f"the record {plain(node)!r} is not stored{other_type_of(tables, node)}")
