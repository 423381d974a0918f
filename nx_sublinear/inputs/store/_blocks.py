"""Splitting the work of a build into blocks that fit its memory."""

from __future__ import annotations

from collections.abc import Iterator


def blocks(length: int, size: int) -> Iterator[slice]:
    return (slice(start, min(start + size, length)) for start in range(0, length, size))
