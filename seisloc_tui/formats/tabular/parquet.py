"""Reading and writing one table as a Parquet file."""

from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.faults import RowFaults
from seisloc_tui.formats.tabular.building import build_dataset
from seisloc_tui.formats.tabular.headings import Field, read_header
from seisloc_tui.formats.tabular.output import PIECE_ROWS, Table, arrow_tables
from seisloc_tui.formats.tabular.sheet import FORMULA_START, Sheet, condensed

_OWN_MARK = {b"writer": b"SeisLoc"}


def _as_field(piece: Any, field: Field, own: bool) -> Any:
    """Numbers and timestamps stay as they are where the field holds such; all else is read as its text."""
    if field.holds != "text" and piece.null_count == len(piece):
        return pa.nulls(len(piece))
    numeric = pa.types.is_integer(piece.type) or pa.types.is_floating(piece.type)
    if field.holds == "time" and numeric:
        # Arrow would write seconds since 1970 with an exponent.
        piece = piece.cast(pa.decimal128(30, 6)) if pa.types.is_floating(piece.type) else piece
    elif pa.types.is_timestamp(piece.type) if field.holds == "time" else numeric and field.holds != "text":
        return piece
    piece = piece.cast(pa.string())
    piece.validate(full=True)
    piece = condensed(piece.fill_null("") if piece.null_count else piece, field)
    if field.holds == "text":
        # Guarded as in CSV, so that apostrophes survive, and an id of -1 in our own files is just an id.
        texts = piece.dictionary
        guarded = pc.and_(
            pc.or_(own, pc.starts_with(texts, "'")), pc.match_substring_regex(texts, FORMULA_START)
        )
        return pa.DictionaryArray.from_arrays(
            piece.indices, pc.if_else(guarded, pc.binary_join_element_wise("'", texts, ""), texts)
        )
    return piece


def read_parquet(source: Source) -> Dataset:
    try:
        # Not a Python file, which Arrow's threads may still hold as we exit, and abort in freeing.
        with pa.OSFile(str(source.path)) as opened:
            file = pq.ParquetFile(opened)
            header = read_header(source, file.schema_arrow.names, 0)
            fields, rows = header.fields, 0
            own = file.schema_arrow.metadata == _OWN_MARK
            names = {name: header.headings[column] for name, column in header.columns.items()}
            pieces: dict[str, list[Any]] = {name: [] for name in fields}
            for batch in file.iter_batches(PIECE_ROWS, columns=list(names.values())):
                rows += batch.num_rows
                for name, heading in names.items():
                    pieces[name].append(_as_field(batch.column(heading), fields[name], own))
    except (pa.ArrowException, OSError, UnicodeError, KeyError) as fault:
        reason = ascii(str(fault).partition("\n")[0][:120])
        raise source.error(
            None, f"this Parquet file cannot be read ({reason}). Export or copy it again."
        ) from None
    return build_dataset(header, Sheet(pieces, fields, RowFaults(source, rows, lambda row: row + 1)))


def write_parquet(table: Table, path: Path) -> None:
    pieces = arrow_tables(table)
    first = next(pieces)
    with path.open("wb") as file, pq.ParquetWriter(file, first.schema.with_metadata(_OWN_MARK)) as writer:
        for piece in chain([first], pieces):
            writer.write_table(piece)
