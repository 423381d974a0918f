"""Arrow, which is imported only when a table needs it."""

from __future__ import annotations

import importlib.util
from typing import Any

from narwhals import dependencies

from ...support.checks import require


def arrow() -> Any:
    return require("pyarrow", "tables")


def has_arrow() -> bool:
    return importlib.util.find_spec("pyarrow") is not None


def is_arrow(column: Any) -> bool:
    pa = dependencies.get_pyarrow()
    return pa is not None and isinstance(column, (pa.Array, pa.ChunkedArray))


def chunks_of(column: Any) -> list[Any]:
    return column.chunks if isinstance(column, arrow().ChunkedArray) else [column]


def plain_type(kind: Any) -> Any:
    """Return the type of a column's values, whatever their encoding. All text has one type."""
    pa = arrow()
    if pa.types.is_dictionary(kind) or pa.types.is_run_end_encoded(kind):
        return plain_type(kind.value_type)
    if kind in (pa.string(), pa.string_view()):
        return pa.large_string()
    return pa.large_binary() if kind in (pa.binary(), pa.binary_view()) else kind


def is_numeric(kind: Any) -> bool:
    types, kind = arrow().types, plain_type(kind)
    return types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind)
