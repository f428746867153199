"""Tables to and from Apache Arrow, by way of which they reach Parquet, CSV and pandas."""

from collections.abc import Callable, Collection
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from seisloc_tui.catalog.columns import Columns
from seisloc_tui.catalog.labels import Labels, is_constant

Table = TypeVar("Table", bound=Columns)


def labels_to_arrow(labels: Labels) -> Any:
    compact = labels.compact()
    return pa.DictionaryArray.from_arrays(compact.codes, pa.array(compact.values, pa.string()))


def labels_from_arrow(texts: Any) -> Labels:
    """From an array or chunked array of strings, dictionary-encoded or not, with no nulls."""
    if not pa.types.is_dictionary(texts.type):
        texts = texts.dictionary_encode()
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.unify_dictionaries().combine_chunks()
    codes = texts.indices.to_numpy().astype(np.int32, copy=False)
    return Labels(codes, texts.dictionary.to_numpy(zero_copy_only=False))


def to_arrow(table: Columns) -> Any:
    """Under the table's own column names, leaving out the optional columns that were never given."""
    arrays = {}
    for declared in table.declared():
        values = getattr(table, declared.name)
        if is_constant(getattr(values, "codes", values)) and str(values[0]) == str(
            declared.metadata["absent"]
        ):
            continue
        text = isinstance(values, Labels)
        arrays[declared.name] = labels_to_arrow(values) if text else pa.array(np.ascontiguousarray(values))
    return pa.table(arrays)


def from_arrow(
    kind: type[Table], names: Collection[str], read: Callable[[str], Any], **settings: Any
) -> Table:
    """The inverse of `to_arrow`. `read` gives the Arrow column of each of the `names`."""
    columns = {
        each.name: labels_from_arrow(read(each.name))
        if each.metadata["dtype"] is str
        else read(each.name).to_numpy()
        for each in kind.declared()
        if each.name in names
    }
    return kind.of(**columns, **settings)
