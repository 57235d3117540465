"""Taking and giving pandas objects, without the half second that importing pandas takes."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any


def is_frame(value: object) -> bool:
    """Whether `value` is a pandas DataFrame."""
    return _is_pandas(value, "DataFrame")


def is_series(value: object) -> bool:
    """Whether `value` is a pandas Series."""
    return _is_pandas(value, "Series")


def frame(header: Sequence[str], rows: Iterable[Sequence[Any]], index: Any = None) -> Any:
    """A DataFrame of `rows`. `index` gives the rows' labels, if they have any."""
    import pandas

    return pandas.DataFrame([list(row) for row in rows], columns=list(header), index=index)


def filled_cells(series: Any) -> dict[Any, Any]:
    """A Series as a dict, without the entries that pandas counts as missing."""
    return dict(series.dropna().items())


def _is_pandas(value: object, class_name: str) -> bool:
    # Whoever holds a pandas object has imported pandas already.
    kind = getattr(sys.modules.get("pandas"), class_name, None)
    return kind is not None and isinstance(value, kind)
