"""What an estimator returns: a number, its interval, and a count of what was read."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, NoReturn


@dataclass(frozen=True)
class Queries:
    """A count of the entries that were fetched from the user's object.

    An entry fetched twice counts twice. Counts are immutable, and add up with ``+``. Each parameter
    is also an attribute.

    Parameters
    ----------
    degree : int, default 0
        Look-ups of a node's degree.
    neighbor : int, default 0
        Adjacency entries: a row of d neighbours counts d.
    pair : int, default 0
        Tests of whether two given nodes are adjacent.
    distance : int, default 0
        Evaluations of a metric.
    label : int, default 0
        Look-ups of a node's label.
    scanned : int, default 0
        Weights that one plain pass has checked, so that no heavy edge fools a sample. That pass
        reads no neighbours, and is no part of ``total``.
    judge : int, default 0
        Pairs that a judge was asked about.

    See Also
    --------
    GraphOracle : Adds up the queries of many calls.

    Examples
    --------
    >>> import nx_sublinear as nxs
    >>> nxs.Queries(neighbor=5) + nxs.Queries(degree=2, neighbor=1)
    Queries(degree=2, neighbor=6, total=8)
    """

    __module__ = "nx_sublinear"

    degree: int = 0
    neighbor: int = 0
    pair: int = 0
    distance: int = 0
    label: int = 0
    scanned: int = 0
    judge: int = 0

    @property
    def total(self) -> int:
        """The reads of all kinds together, apart from ``scanned``."""
        return self.degree + self.neighbor + self.pair + self.distance + self.label + self.judge

    def __float__(self) -> float:
        """The total. It lets igraph write a graph that holds its queries."""
        return float(self.total)

    def __add__(self, other: Queries) -> Queries:
        return Queries(**{kind: x + getattr(other, kind) for kind, x in asdict(self).items()})

    def __repr__(self) -> str:
        counts = asdict(self)
        scanned = f", scanned={self.scanned}" if counts.pop("scanned") else ""
        kinds = "".join(f"{kind}={count}, " for kind, count in counts.items() if count)
        return f"Queries({kinds}total={self.total}{scanned})"


class Estimate(float):
    """A ``float`` that carries its error bar.

    It is immutable and picklable, and arithmetic on it gives a plain ``float``. Each parameter but
    ``value`` is also an attribute.

    Parameters
    ----------
    value : float
        The estimate itself.
    interval : (float, float)
        Holds the true value in about ``confidence`` of all runs.
    confidence : float
        The level of the interval; 1.0 for an exact value.
    exact : bool
        Whether the value is the true one, up to rounding.
    converged : bool
        Whether the interval is as narrow as ``epsilon`` asked.
    method : str
        The method that gave the value. Never ``"auto"``.
    samples : int
        Samples drawn, those before a hand-over to the exact routine included.
    queries : Queries
        What this call read.
    subject : str, optional
        A description of what was measured, where the call had to work that out. Given seeds, for
        instance, the cost is that of the tree on the labels spread from them.
    assumed_range : (float, float), optional
        The limits that the interval takes all weights to lie within, where that was not checked.

    See Also
    --------
    cross_check : Measures how often the intervals hold on your graph.

    Examples
    --------
    >>> cost = Estimate(200.0, interval=(191.0, 210.0), confidence=0.95, exact=False,
    ...                 converged=True, method="sample", samples=1024,
    ...                 queries=Queries(neighbor=9000))
    >>> cost
    Estimate(200, 95% interval [191, 210], sample, 9,000 queries)
    >>> cost / 2
    100.0
    """

    __module__ = "nx_sublinear"

    interval: tuple[float, float]
    confidence: float
    exact: bool
    converged: bool
    method: str
    samples: int
    queries: Queries
    subject: str | None
    assumed_range: tuple[float, float] | None

    def __new__(
        cls,
        value: float,
        *,
        interval: tuple[float, float],
        confidence: float,
        exact: bool,
        converged: bool,
        method: str,
        samples: int,
        queries: Queries,
        subject: str | None = None,
        assumed_range: tuple[float, float] | None = None,
    ) -> Estimate:
        self = super().__new__(cls, value)
        vars(self).update(
            interval=(float(interval[0]), float(interval[1])),
            confidence=float(confidence),
            exact=bool(exact),
            converged=bool(converged),
            method=method,
            samples=int(samples),
            queries=queries,
            subject=subject,
            assumed_range=assumed_range,
        )
        return self

    def __getnewargs_ex__(self) -> tuple[tuple[float], dict[str, Any]]:
        return (float(self),), dict(vars(self))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("an Estimate is immutable")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("an Estimate is immutable")

    def __repr__(self) -> str:
        read = f"{self.queries.total:,} queries"
        if self.queries.scanned:
            read += f", {self.queries.scanned:,} weights scanned"
        if self.subject:
            read += f", of {self.subject}"
        if self.exact:
            return f"Estimate({float(self):.15g}, exact, {read})"
        low, high = self.interval
        bar = f"{100 * self.confidence:g}% interval [{low:.5g}, {high:.5g}]"
        note = "" if self.converged else ", not converged"
        if self.assumed_range:
            note += ", assuming weights from {:.5g} to {:.5g}".format(*self.assumed_range)
        return f"Estimate({float(self):.5g}, {bar}, {self.method}, {read}{note})"
