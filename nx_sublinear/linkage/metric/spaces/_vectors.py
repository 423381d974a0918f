"""Points in an array, under a metric that has a name."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ....inputs.sources import SYMMETRY_TOLERANCE
from ....support.checks import check_choice, check_number, warn
from ....support.jit import can_compile, compiled, machine_code
from ....support.process import scipy
from ._access import CHEBYSHEV, CITYBLOCK, EUCLIDEAN, NORMALISED, SPHERE, NativePoints
from ._native import NativeSpace, measure_points, scan_batch
from ._scale import hides_others, range_error, scale_for
from ._space import Space

#: name: (compiled formula, factor, power). See ``Space`` and ``_native``.
_COMPILED = {
    "euclidean": (EUCLIDEAN, 1.0, 1),
    "sqeuclidean": (EUCLIDEAN, 1.0, 2),
    "cosine": (NORMALISED, 0.5, 2),
    "correlation": (NORMALISED, 0.5, 2),
    "haversine": (SPHERE, 1.0, 1),
    "cityblock": (CITYBLOCK, 1.0, 1),
    "chebyshev": (CHEBYSHEV, 1.0, 1),
}
#: SciPy's other names, and whether each obeys the triangle inequality. None: that depends.
_BY_SCIPY = {
    "braycurtis": False,
    "canberra": True,
    "dice": False,
    "hamming": True,
    "jaccard": None,
    "jensenshannon": True,
    "mahalanobis": True,
    "matching": True,
    "minkowski": True,
    "rogerstanimoto": None,
    "russellrao": None,
    "seuclidean": True,
    "sokalsneath": None,
    "yule": False,
}
_ALIASES = {"l2": "euclidean", "l1": "cityblock", "manhattan": "cityblock"}
_BY_POWER = {1: "cityblock", 2: "euclidean", math.inf: "chebyshev"}
_BLOCK = 2**20
_ROWS_COMPARED = 32
# SIMD rounds sums differently from Python. So that results do not depend on the compiler, inputs of
# up to this many points never use SIMD, and larger ones always do.
_FEW_POINTS = 256


def check_metric(metric: Any) -> None:
    if not callable(metric):
        names = sorted({*_COMPILED, *_BY_SCIPY, *_ALIASES, "precomputed"})
        check_choice("metric, unless it is callable,", metric, names)


def plain_metric(metric: str, params: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The usual name, and the parameters that it does not express."""
    metric, params = _ALIASES.get(metric, metric), dict(params)
    if metric == "minkowski":
        if not check_number("p", params.setdefault("p", 2)) > 0:
            raise ValueError(f"p must be positive, not {params['p']!r}")
        if params["p"] in _BY_POWER and params.keys() <= {"p", "w"} and params.get("w") is None:
            return _BY_POWER[params.pop("p")], params
    return metric, params


def vector_space(
    X: Any, metric: str, limit: float, names: Any = None, params: Mapping[str, Any] | None = None
) -> Space:
    """Build the space of the rows of ``X``. ``names[i]`` is what the user calls row ``i``."""
    (metric, params), points = plain_metric(metric, params or {}), _as_points(X, metric)
    if names is None and _looks_like_distances(points):
        warn(
            "the points form a symmetric square matrix with a zero diagonal, and are read as "
            'coordinates. If they are distances, pass metric="precomputed"'
        )
    names = range(len(points)) if names is None else names
    if metric in _COMPILED and not params:
        return CompiledVectors(points, metric, limit, names)
    return ScipyVectors(points, metric, limit, names, params)


def _looks_like_distances(points: np.ndarray) -> bool:
    n, dimension = points.shape
    if n != dimension or n < 3:
        return False
    step = -(-n // _ROWS_COMPARED)
    rows, columns = points[::step].astype(float), points[:, ::step].T.astype(float)
    slack = SYMMETRY_TOLERANCE * rows.max()
    return bool(
        0 < slack < math.inf
        and rows.min() >= -slack
        and np.abs(points.diagonal().astype(float)).max() <= slack
        and np.allclose(rows, columns, rtol=0, atol=slack)
    )


def real_array(X: Any) -> np.ndarray:
    """An array of numbers, with NaN for what is missing. Anything else gives an array of text."""
    try:
        array = np.asarray(X)
        if array.dtype.kind == "O" and not any(isinstance(x, str) for x in array.flat):
            array = (
                X.to_numpy(float, na_value=np.nan) if hasattr(X, "iloc") else array.astype(float)
            )
    except (TypeError, ValueError):
        return np.array("")
    return np.ma.filled(X.astype(float), np.nan) if np.ma.is_masked(X) else array


def _as_points(X: Any, metric: str) -> np.ndarray:
    points = real_array(X)
    if points.dtype.kind not in "biuf" or points.ndim not in (1, 2):
        raise ValueError(
            f"metric={metric!r} needs an (n, d) array of real numbers. For other objects, pass a "
            "callable metric"
        )
    return points[:, None] if points.ndim == 1 else points


class Vectors(Space):
    """A space of the rows of an array."""

    def __init__(self, points: np.ndarray, metric: str, limit: float, names: Any) -> None:
        super().__init__(len(points), limit)
        self.points, self.metric, self._names = points, metric, names
        self.dimension = points.shape[1]
        self.largest = 0.0
        for start, block in self._blocks():
            extent = max(abs(float(block.min(initial=0))), abs(float(block.max(initial=0))))
            if not extent < math.inf:
                self._refuse(start, ~np.isfinite(block).all(axis=1), "holds NaN or inf")
            self.largest = max(self.largest, extent)

    def name(self, v: int) -> Any:
        return self._names[v]

    def names(self) -> Sequence[Any]:
        is_numbered = self.pandas_index is None and isinstance(self._names, range)
        return self._names if is_numbered else super().names()

    def _blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        step = max(1, _BLOCK // max(self.dimension, 1))
        return ((i, self.points[i : i + step]) for i in range(0, self.n, step))

    def _refuse(self, start: int, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            raise ValueError(f"row {self.name(start + int(bad.argmax()))!r} of the points {cause}")


class CompiledVectors(Vectors):
    """Vectors under a metric that compiled code knows."""

    is_metric = True

    def __init__(self, points: np.ndarray, metric: str, limit: float, names: Any) -> None:
        super().__init__(points, metric, limit, names)
        formula, self.factor, self.power = _COMPILED[metric]
        self.scipy_metric = None if formula == SPHERE else metric
        if formula == SPHERE:
            self.points, self.dimension = self._on_sphere(), 3
        self._normalisers = self._normalise() if formula == NORMALISED else np.zeros(0)
        single = self.points.dtype in (np.float32, np.float16)
        self.points = np.require(self.points, np.float32 if single else np.float64, ["C", "A"])
        self.unit = 1.0 if formula == SPHERE else scale_for(self.largest)
        is_squared = formula != SPHERE and self.euclidean_points() is not None
        if is_squared and any(hides_others(self.largest, x) for _, x in self._blocks()):
            raise range_error(self.name(int(abs(self.points).max(axis=1).argmax())), self.largest)
        self._layout = NativePoints(
            formula,
            self.points.ctypes.data,
            single,
            self._normalisers.ctypes.data,
            self.unit,
            self.dimension,
        )
        if self.n > _FEW_POINTS and can_compile():
            self.native = self._layout

    def euclidean_points(self) -> np.ndarray | None:
        formula = _COMPILED[self.metric][0]
        on_line = formula != NORMALISED and self.dimension == 1
        return self.points if on_line or formula in (EUCLIDEAN, SPHERE) else None

    def length_of_chord(self, chords: np.ndarray) -> np.ndarray:
        return 2 * np.arcsin(np.minimum(chords / 2, 1)) if self.metric == "haversine" else chords

    def coordinates(self, points: np.ndarray) -> np.ndarray:
        return self.points[points].astype(float)

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        ids, lengths = np.require(others, np.int64, ["C", "W"]), np.empty(len(others))
        if self.native is None:
            self.distances += len(ids)
            kernel = compiled(measure_points, len(ids) * (self.dimension + 2), allocates=True)
            kernel(NativeSpace(self._layout, self.n, 0), self.points, v, len(ids), ids, lengths)
            return lengths

        def work(start: int, stop: int, counters: np.ndarray) -> None:
            space = NativeSpace(self._layout, self.n, counters.ctypes.data)
            machine_code(scan_batch, allocates=True)(space, v, ids[start:stop], lengths[start:stop])

        self.in_chunks(work, range(len(ids)), max(1, _BLOCK // 2 // max(self.dimension, 1)))
        return lengths

    def _on_sphere(self) -> np.ndarray:
        if self.n and self.dimension != 2:
            raise ValueError("metric='haversine' needs two columns: latitude and longitude")
        latitude, longitude = self.points.astype(float).reshape(-1, 2).T
        cause = "has a latitude beyond pi/2: metric='haversine' takes radians (np.radians)"
        self._refuse(0, np.abs(latitude) > math.pi / 2 + 1e-6, cause)
        ring = np.cos(latitude)
        return np.c_[ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]

    def _normalise(self) -> np.ndarray:
        normalisers = np.zeros((self.n, 2))
        for start, block in self._blocks():
            offset, scale = normalisers[start : start + len(block)].T
            if self.metric == "correlation":
                offset[:] = block.mean(axis=1, dtype=float)
            centred = block - offset[:, None]
            size = np.abs(centred).max(axis=1, initial=0)
            if self.metric == "correlation":
                self._refuse(
                    start, np.ptp(centred, axis=1) == 0, "is constant, so it has no correlation"
                )
            norms = size * np.linalg.norm(centred / np.where(size, size, 1)[:, None], axis=1)
            np.divide(1, norms, out=scale, where=size > 0)
        return normalisers


class ScipyVectors(Vectors):
    """Vectors under a metric that SciPy measures."""

    def __init__(
        self, points: np.ndarray, metric: str, limit: float, names: Any, params: dict[str, Any]
    ) -> None:
        super().__init__(points, metric, limit, names)
        self.is_metric = _BY_SCIPY[metric] if metric in _BY_SCIPY else _COMPILED[metric][2] == 1
        if params.get("p", 1) < 1:
            self.is_metric = False
        # SciPy would estimate these afresh from each batch, and so change the metric.
        self._keywords = params
        if metric == "seuclidean" and self.n > 1 and "V" not in params:
            self._keywords["V"] = points.var(axis=0, ddof=1, dtype=float)
        elif metric == "mahalanobis" and self.n > 1 and "VI" not in params:
            covariance = np.atleast_2d(np.cov(points.T))
            if np.linalg.matrix_rank(covariance) < self.dimension:
                raise ValueError("metric='mahalanobis' needs points with an invertible covariance")
            self._keywords["VI"] = np.linalg.inv(covariance)
        self._check_keywords()

    def _check_keywords(self) -> None:
        try:
            scipy.spatial.distance.cdist(
                self.points[:1], self.points[:1], self.metric, **self._keywords
            )
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"metric={self.metric!r} does not take metric_params with {list(self._keywords)}"
                f"{f': {error}' if isinstance(error, ValueError) else ''}"
            ) from None

    def _lengths(self, v: int, others: np.ndarray) -> np.ndarray:
        self.distances += len(others)
        blocks = np.array_split(others, 1 + len(others) * self.dimension // _BLOCK)
        point, cdist = self.points[v : v + 1], scipy.spatial.distance.cdist
        return np.concatenate(
            [cdist(point, self.points[ids], self.metric, **self._keywords)[0] for ids in blocks]
        )
