"""What ``cross_check`` returns."""

from __future__ import annotations

import html
import statistics
from dataclasses import dataclass

from ..core import Estimate


@dataclass(frozen=True, repr=False)
class Report:
    """How an estimator did beside the exact routine.

    It prints as a table. Each parameter is also an attribute.

    Parameters
    ----------
    function : str
        The estimator's name.
    estimates : tuple of Estimate
        One for each run.
    exact : float
        The true value. For a function that builds a tree or a clustering, the cost of a result from
        the whole graph.
    coverage : float
        The share of the intervals that hold their true value.
    mean_error : float
        The mean error, relative to the true value; for components, to the node count.
    max_error : float
        The largest such error.
    share_read : float
        The median of the runs' queries, over those of the exact routine.
    sampled_seconds : float
        The median time of a run.
    exact_seconds : float
        The time of the exact routine.
    own_costs : tuple of float, optional
        Where each run builds its own tree or clustering: the true cost of each. The coverage and
        the errors are then against these, and not against ``exact``.

    See Also
    --------
    cross_check : Builds it.

    Examples
    --------
    >>> import networkx as nx, nx_sublinear as nxs
    >>> report = nxs.cross_check(nxs.approx_mst_weight, nx.path_graph(5), runs=3, seed=0)
    >>> len(report.estimates), report.exact, report.max_error
    (3, 4.0, 0.0)
    """

    __module__ = "nx_sublinear"

    function: str
    estimates: tuple[Estimate, ...]
    exact: float
    coverage: float
    mean_error: float
    max_error: float
    share_read: float
    sampled_seconds: float
    exact_seconds: float
    own_costs: tuple[float, ...] = ()

    @property
    def speedup(self) -> float:
        """The time of the exact routine over that of a sampled run."""
        return self.exact_seconds / self.sampled_seconds

    def _rows(self) -> dict[str, str]:
        runs = self.estimates
        rows = {"exact value": f"{self.exact:.6g}"}
        if self.own_costs:
            rows = {
                "each run is held to": "the true cost of its own result",
                "median true cost": f"{statistics.median(self.own_costs):.6g}",
            }
        rows |= {
            "median estimate": f"{statistics.median(runs):.6g}",
            "coverage": f"{self.coverage:.0%} of {len(runs)} intervals",
            "mean error": f"{self.mean_error:.2%}",
            "max error": f"{self.max_error:.2%}",
            "share read": f"{self.share_read:.2%}",
            "sampled time": f"{self.sampled_seconds * 1e3:,.1f} ms",
            "exact time": f"{self.exact_seconds * 1e3:,.1f} ms",
            "speed-up": f"{self.speedup:,.1f}x",
        }
        if self.own_costs:
            rows["cost of the exact run"] = f"{self.exact:.6g}"
        if whole := sum(run.exact for run in runs):
            rows["runs that read it all"] = str(whole)
        return rows

    def __repr__(self) -> str:
        lines = (f"  {name:<23}{value}" for name, value in self._rows().items())
        return "\n".join([f"cross_check of {self.function}", *lines])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{k}</th><td>{v}</td></tr>" for k, v in self._rows().items())
        return (
            f"<table><caption>cross_check of {html.escape(self.function)}</caption>{rows}</table>"
        )
