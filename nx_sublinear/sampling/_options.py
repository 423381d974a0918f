"""The keywords that every estimator shares, checked once."""

from __future__ import annotations

from ..support.checks import Seed, check_choice, check_fraction, generator, query_limit


class Accuracy:
    """The accuracy that a user asks for.

    An interval at this ``confidence`` should be within ``epsilon`` times the value.
    """

    def __init__(self, epsilon: float, confidence: float) -> None:
        self.epsilon = check_fraction("epsilon", epsilon)
        self.confidence = check_fraction("confidence", confidence)


class Options(Accuracy):
    """The checked keywords of one call. ``named`` lists any further methods that it takes."""

    def __init__(
        self,
        epsilon: float,
        confidence: float,
        max_queries: int | None,
        method: str,
        seed: Seed,
        progress: bool,
        backend: str | None,
        named: tuple[str, ...] = (),
    ) -> None:
        super().__init__(epsilon, confidence)
        self.max_queries = query_limit(max_queries)
        check_choice("method", method, ("auto", "sample", "exact", *named))
        self.use_networkx = backend == "networkx"
        self.method = "exact" if self.use_networkx else method
        #: Whether the user has asked for the whole input to be read.
        self.reads_all = self.method in ("exact", "scan")
        self.rng = generator(seed)
        self.progress = progress
