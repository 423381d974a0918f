"""What each step is predicted to take on a matrix, so that ``"auto"`` can pick the cheapest.

The figures are seconds of compiled code on two cores. They are fixed, and only their ratios count,
so that one seed gives one result on any machine, compiled or not.
"""

from __future__ import annotations

from ..inputs.access import Reader

_ROUND, _SAMPLE, _QUERY = 4e-4, 2e-7, 4e-8
# Each pair is the seconds for one entry, and the seconds for one node.
_SCAN, _SETTLE, _EXACT = (7e-10, 1e-9), (1e-9, 1.2e-8), (4.5e-9, 1.5e-8)


def sampling_time(samples: float, queries: float) -> float:
    return _ROUND + _SAMPLE * samples + _QUERY * queries


def scan_time(reader: Reader) -> float:
    return _ROUND + _whole(reader, _SCAN)


def settle_time(reader: Reader) -> float:
    return _whole(reader, _SETTLE)


def exact_time(reader: Reader) -> float:
    return _ROUND + _whole(reader, _EXACT)


def _whole(reader: Reader, rates: tuple[float, float]) -> float:
    return rates[0] * reader.entries() + rates[1] * reader.n
