"""What ``cross_check`` returns."""

from __future__ import annotations

import html
import statistics
from dataclasses import dataclass

from ..estimate import Estimate


@dataclass(frozen=True, repr=False)
class Report:
    """What :func:`cross_check` found. It prints as a table."""

    __module__ = "nx_sublinear.diagnostics"

    function: str
    estimates: tuple[Estimate, ...]
    exact: float
    coverage: float
    mean_error: float
    max_error: float
    share_read: float
    sampled_seconds: float
    exact_seconds: float

    @property
    def speedup(self) -> float:
        return self.exact_seconds / self.sampled_seconds

    def _rows(self) -> dict[str, str]:
        runs = self.estimates
        rows = {
            "exact value": f"{self.exact:.6g}",
            "median estimate": f"{statistics.median(runs):.6g}",
            "coverage": f"{self.coverage:.0%} of {len(runs)} intervals",
            "mean error": f"{self.mean_error:.2%}",
            "max error": f"{self.max_error:.2%}",
            "share read": f"{self.share_read:.2%}",
            "sampled time": f"{self.sampled_seconds * 1e3:,.1f} ms",
            "exact time": f"{self.exact_seconds * 1e3:,.1f} ms",
            "speed-up": f"{self.speedup:,.1f}x",
        }
        if whole := sum(run.exact for run in runs):
            rows["runs that read it all"] = str(whole)
        return rows

    def __repr__(self) -> str:
        lines = (f"  {name:<22}{value}" for name, value in self._rows().items())
        return "\n".join([f"cross_check of {self.function}", *lines])

    def _repr_html_(self) -> str:
        rows = "".join(f"<tr><th>{k}</th><td>{v}</td></tr>" for k, v in self._rows().items())
        return (
            f"<table><caption>cross_check of {html.escape(self.function)}</caption>{rows}</table>"
        )
