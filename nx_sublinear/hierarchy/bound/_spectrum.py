"""A proven lower bound, the *floor*, on the smallest eigenvalues of a connected graph.

The matrix is N, the normalised Laplacian. An eigensolver may miss eigenvalues, above all repeated
ones. So its vectors are only proposals: their residuals say how far they hold, and a randomised
test bounds N on all that is orthogonal to them.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...core import EdgeList
from ._serial_algebra import eigenpairs, inner_products, orthonormal_basis, product

#: The probability that the test accepts a floor which is too high.
FAILURE = 1e-10
# This is taken off every eigenvalue, and is far more than rounding can add.
_ROUNDING = 1e-9
_MOST_DENSE = 200
# The least and the most vectors to find, and the number of extra ones that are iterated only to
# speed up convergence.
_VECTORS, _SPARE = (3, 32), 4
# Within those limits, the vectors together have _ENTRIES entries, or _ENTRIES_PER_EDGE for each
# edge if that is more.
_ENTRIES, _ENTRIES_PER_EDGE = 1e6, 2
_FILTERS, _FILTER_DEGREE = 4, 10
# The test takes enough steps to lose only this share of the floor, within the limits _TEST_STEPS.
_SLACK, _TEST_STEPS = 0.03, (30, 250)


class Floor(NamedTuple):
    """A matrix that is at most N, given by orthonormal ``vectors`` and rising eigenvalues.

    The last of the ``values`` applies to all that is orthogonal to the vectors.
    """

    values: np.ndarray
    vectors: np.ndarray


def spectral_floor(edges: EdgeList, rng: np.random.Generator) -> Floor | None:
    """Prove a floor under the low eigenvalues, or return None if too many of them lie near 0."""
    roots = np.sqrt(edges.strengths())
    # N is the identity less this.
    walk = edges._replace(w=edges.w / roots[edges.u] / roots[edges.v]).to_scipy()
    if edges.n <= _MOST_DENSE:
        values, vectors = eigenpairs(np.eye(edges.n) - walk.toarray())
        return Floor(values - _ROUNDING, vectors[:, :-1])
    known = roots / _length(roots)
    count = int(np.clip(max(_ENTRIES, _ENTRIES_PER_EDGE * len(edges.w)) / edges.n, *_VECTORS))
    if _count_near_zero(walk, known, rng) > max(_VECTORS):
        return None
    values, vectors, guess = _propose(walk, known, count, rng)
    residuals = vectors - walk @ vectors - vectors * values
    # With r the residual of vector j, the term 2 a r.x is at least -|r| a^2 - (r.x)^2 / |r|.
    errors = np.linalg.norm(residuals, axis=0) + _ROUNDING
    residuals /= np.sqrt(errors)
    leak = eigenpairs(inner_products(residuals, residuals))[0][-1]
    rest = _test_rest(walk, vectors, guess, rng) - leak
    values = np.minimum(values - errors, rest)
    order = np.argsort(values, kind="stable")
    return Floor(np.append(values[order], rest) - _ROUNDING, vectors[:, order])


def _count_near_zero(walk: Any, known: np.ndarray, rng: np.random.Generator) -> float:
    """Estimate how many eigenvalues lie below 0.01, by filtering a random vector."""
    block = np.column_stack([known, rng.standard_normal(len(known))])
    of_zero, of_all = np.square(_chebyshev(walk.dot, block, 0.1, 25)[0]).sum(axis=0)
    return float(of_all / of_zero)


def _propose(
    walk: Any, known: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, float]:
    """Subspace iteration: Ritz values, their vectors, and a guess at the next eigenvalue."""
    single = walk.astype(np.float32)
    block, edge = rng.standard_normal((len(known), count + _SPARE), np.float32), 1.0
    for _ in range(_FILTERS):
        block[:, 0] = known
        block = _chebyshev(single.dot, block, edge, _FILTER_DEGREE)[0]
        values, block = _ritz(single, block)
        edge = min(float(values[-1]), 1.0)
    return *_ritz(walk, np.column_stack([known, block[:, 1:count]])), float(values[count])


def _ritz(walk: Any, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    basis = orthonormal_basis(block)
    values, rotation = eigenpairs(inner_products(basis, basis - walk @ basis))
    return values, product(basis, rotation)


def _length(vector: np.ndarray) -> float:
    return math.sqrt(np.square(vector).sum())


def _chebyshev(
    walk: Callable[[np.ndarray], np.ndarray], start: np.ndarray, edge: float, degree: int
) -> tuple[np.ndarray, float]:
    """Apply the Chebyshev polynomial of N that stays within 1 from ``edge`` up to 2.

    Return the result scaled down, and the logarithm of that factor.
    """
    scale, shift = 4 / (2 - edge), 2 * edge / (2 - edge)
    before, now, growth = start, (scale * walk(start) + shift * start) / 2, 0.0
    for step in range(1, degree):
        before, now = now, scale * walk(now) + shift * now - before
        if step % 16 == 0 and (size := float(np.abs(now).max())) > 1:
            before, now, growth = before / size, now / size, growth + math.log(size)
    return now, growth


def _test_rest(walk: Any, vectors: np.ndarray, guess: float, rng: np.random.Generator) -> float:
    """Return a lower bound on N's eigenvalues in the space orthogonal to ``vectors``.

    Except with probability ``FAILURE``, a Gaussian vector has a component of at least ``FAILURE``
    along the lowest eigenvector there. The polynomial amplifies that component more, the further
    its eigenvalue is below ``guess``. So the length of the result bounds that distance.
    """

    def project(x: np.ndarray) -> np.ndarray:
        return x - product(vectors, inner_products(vectors, x[:, None]))[:, 0]

    guess = min(max(guess, 1e-6), 1.0)
    reach = math.log(2 * math.sqrt(len(vectors)) / FAILURE)
    steps = int(np.clip(reach / math.sqrt(2 * _SLACK * guess), *_TEST_STEPS))
    start = project(rng.standard_normal(len(vectors)))
    found, growth = _chebyshev(lambda x: project(walk @ x), start, guess, steps)
    # The inverse of cosh is at most the logarithm of twice its argument.
    angle = (growth + math.log(2 * max(_length(found), 1) / FAILURE)) / steps
    return guess - (2 - guess) * (math.cosh(angle) - 1) / 2
