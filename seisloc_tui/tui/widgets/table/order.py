"""Which rows of the data a table shows, and in what order."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Rows = NDArray[np.intp]


def chosen_rows(row_count: int, chosen: ArrayLike | None) -> Rows:
    """Row indices from an index array or a boolean mask. None chooses every row."""
    if chosen is None:
        return np.arange(row_count)
    array = np.asarray(chosen)
    return np.arange(row_count)[array if array.dtype == np.bool_ else array.astype(np.intp)]


def sorted_rows(rows: Rows, key: NDArray[Any], *, descending: bool) -> Rows:
    """Sort rows by their keys. Either way, ties keep their order and missing values come last."""
    values = key[rows]
    missing = np.isnan(values) if values.dtype.kind in "fmM" else np.zeros(len(rows), np.bool_)
    present, values = rows[~missing], values[~missing]
    if descending:
        ordered = present[::-1][np.argsort(values[::-1], kind="stable")][::-1]
    else:
        ordered = present[np.argsort(values, kind="stable")]
    return np.concatenate([ordered, rows[missing]])


def position_of(values: NDArray[Any], wanted: object) -> int | None:
    """Where `wanted` first occurs, if it does."""
    matches = np.flatnonzero(values == wanted)
    return int(matches[0]) if matches.size else None
