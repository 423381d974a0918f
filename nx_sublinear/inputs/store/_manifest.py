"""The manifest of a store, as docs/large.md describes it."""

from __future__ import annotations

import json
import re
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ...core import Repeats

MANIFEST = "store.json"
#: The arrays that a store may have, and the types of each.
DTYPES = {
    "indptr": ["<i8"],
    "indices": ["<i4"],
    "weights": ["<f8", "<f4"],
    "totals": ["<f8", "<f4"],
    "means": ["<f8", "<f4"],
    "plain_indptr": ["<i8"],
    "plain_indices": ["<i4"],
    "ids": ["<i8", "<u8"],
    "id_offsets": ["<i8"],
    "id_text": ["|u1"],
    "id_order": ["<i4"],
}
#: The arrays that stand in for "weights" under a rule for repeated rows.
RULE_ARRAYS: dict[Repeats, str] = {"sum": "totals", "mean": "means"}
_FORMAT, _VERSION = "nx_sublinear store", 3
#: How each manifest starts, in all versions.
_HEAD = f'{{\n "format": "{_FORMAT}"'.encode()
# The seconds between attempts, which add up to about one.
_PAUSES = [0.001 * 1.3**attempt for attempt in range(22)]

R = TypeVar("R")


class DamagedStore(ValueError):
    """A store of ours that cannot be read, and that a build may replace."""


def damaged(path: Path, cause: str) -> DamagedStore:
    return DamagedStore(
        f"the store {str(path)!r} is truncated or damaged: {cause}. Build it again with "
        "GraphOracle.from_edges, at the same path"
    )


def patiently(action: Callable[[], R]) -> R:
    """Read or replace a manifest, and try again for a moment if permission is denied.

    Windows refuses to replace a file that is being read, and to open one that is being replaced.
    """
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def manifest_text(**fields: Any) -> str:
    manifest = {"format": _FORMAT, "version": _VERSION, **fields}
    manifest = json.loads(json.dumps(manifest, default=str))  # As a reader will see it.
    return json.dumps(manifest | {"crc32": _checksum(manifest)}, indent=1)


def _checksum(manifest: dict[str, Any]) -> int:
    content = {key: value for key, value in manifest.items() if key != "crc32"}
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def read_manifest(path: Path) -> dict[str, Any]:
    """The manifest of the store at ``path``, with every field checked."""
    if not path.exists():
        raise FileNotFoundError(f"there is no store at {str(path)!r}")
    if not (path / MANIFEST).is_file():
        raise ValueError(f"{str(path)!r} is not a store: it has no {MANIFEST}")
    text = patiently((path / MANIFEST).read_bytes)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError):
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != _FORMAT:
        start = text[: len(_HEAD)].replace(b"\r", b"").rstrip(b"\0\n ")
        if _HEAD.startswith(start) and any(path.glob("arrays-*/indptr")):
            raise damaged(path, f"its {MANIFEST} cannot be read")
        raise ValueError(f"{str(path)!r} is not a store: its {MANIFEST} is foreign or damaged")
    version = manifest.get("version")
    if type(version) is int and version > _VERSION:
        raise ValueError(
            f"the store {str(path)!r} has version {version}, and this release reads up to version "
            f"{_VERSION}: upgrade nx_sublinear"
        )
    if (version != 1 or "crc32" in manifest) and manifest.get("crc32") != _checksum(manifest):
        raise damaged(path, f"its {MANIFEST} does not match its checksum")
    if not _is_well_formed(manifest):
        raise damaged(path, f"its {MANIFEST} does not describe a graph")
    return manifest


def _is_well_formed(manifest: dict[str, Any]) -> bool:
    match manifest:
        case {
            "folder": str(folder),
            "columns": [_, _, _] as columns,
            "parallel": bool(),
            "arrays": {"indptr": _, "indices": _} as arrays,
        }:
            return (
                re.fullmatch(r"arrays-\w{1,64}", folder, re.ASCII) is not None
                and not any(isinstance(name, dict) for name in columns)
                and all(_is_array(name, entry) for name, entry in arrays.items())
                and _lengths_agree({name: entry["length"] for name, entry in arrays.items()})
            )
    return False


def _is_array(name: str, entry: Any) -> bool:
    return (
        isinstance(entry, dict)
        and entry.get("dtype") in DTYPES.get(name, [])
        and type(entry.get("length")) is int
    )


def _lengths_agree(lengths: dict[str, int]) -> bool:
    n = lengths["indptr"] - 1
    expected = dict.fromkeys(["weights", "totals", "means"], lengths["indices"])
    expected |= {"plain_indptr": n + 1, "id_offsets": n + 1, "ids": n, "id_order": n}
    return (
        n >= 0
        and all(lengths.get(name, length) == length for name, length in expected.items())
        and ("plain_indptr" in lengths) == ("plain_indices" in lengths)
        and ("id_offsets" in lengths) == ("id_text" in lengths)
    )
