"""Reading delimited text: in bulk when it is regular UTF-8, and row by row when it is not."""

import csv
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from seisloc_tui.catalog.arrays import Ints
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.faults import RowFaults
from seisloc_tui.formats.limits import MAX_LINE_CHARACTERS
from seisloc_tui.formats.tabular.building import build_dataset
from seisloc_tui.formats.tabular.headings import Header, read_header
from seisloc_tui.formats.tabular.layout import SPACES, Layout
from seisloc_tui.formats.tabular.rows import TOTALS, is_units_row, sheet_of_rows, with_units
from seisloc_tui.formats.tabular.sheet import Sheet, condensed
from seisloc_tui.formats.text import marked_encoding

_BLOCK_BYTES = 1 << 21
# Below this size the row-by-row reader takes no time, and it is the more forgiving.
BULK_BYTES = 100_000
_SPLIT_TIME = re.compile(r"(?<=\d)\s+(?=\d\d?:\d\d)")


def read_delimited(source: Source, layout: Layout) -> Dataset:
    headings, skipped = layout.headings, layout.line
    below = next(_rows(source, source.head[: skipped + 1], layout.separator, skipped), (0, []))[1]
    if is_units_row(below):
        headings, skipped = with_units(headings, below), skipped + 1
    header = read_header(source, headings, layout.line)
    sheet = _read_in_bulk(source, header, layout.separator, skipped) if _suits_bulk(source, layout) else None
    if sheet is None:
        joins_time = layout.separator == SPACES and "date" not in header.columns
        lines = [_SPLIT_TIME.sub("T", line) for line in source.lines] if joins_time else source.lines
        sheet = sheet_of_rows(source, header, _rows(source, lines, layout.separator, skipped), ragged=False)
    return build_dataset(header, sheet)


def _rows(
    source: Source, lines: Iterable[str], separator: str, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    """Each row after the first `skipped` lines, with the number of the line that it starts on."""
    body = islice(lines, skipped, None)
    if separator == SPACES:
        yield from enumerate(map(str.split, body), skipped + 1)
        return
    reader = csv.reader(
        (line.rstrip("\n") + "\n" for line in body), delimiter=separator, skipinitialspace=True
    )
    line = skipped + 1
    try:
        for cells in reader:
            spanned = skipped + reader.line_num + 1 - line
            if spanned > 1 and any(
                "\n" in cell and cell.count(separator) >= max(2, len(cells) - 1) for cell in cells
            ):
                raise csv.Error
            yield line, cells
            line += spanned
    except csv.Error:
        raise source.error(
            line, 'a quotation mark (") opens here and swallows the rows below. Close it.'
        ) from None


def _suits_bulk(source: Source, layout: Layout) -> bool:
    encoding = marked_encoding(source.start) or source.options.encoding or "utf-8"
    return (
        layout.separator != SPACES
        and encoding.lower().replace("-", "") in ("utf8", "utf8sig")
        and source.path.stat().st_size >= BULK_BYTES
    )


def _is_irregular(piece: Any, heading: str) -> bool:
    """Whether text holds what only the row-by-row reader treats rightly: comments, repeated headings, odd quotes."""
    if pa.types.is_dictionary(piece.type):
        piece = piece.dictionary
    if not pa.types.is_string(piece.type) or not len(piece):
        return False
    return bool(
        pc.max(pc.binary_length(piece)).as_py() > MAX_LINE_CHARACTERS
        or pc.any(pc.match_substring_regex(piece, r'^\s*#|^\s+"|[\n\r\x1a]')).as_py()
        or pc.any(pc.is_in(piece, pa.array([heading, *TOTALS]))).as_py()
    )


def _read_in_bulk(source: Source, header: Header, separator: str, skipped: int) -> Sheet | None:
    names = [str(column) for column in range(len(header.headings))]
    fields = header.fields
    pieces: dict[str, list[Any]] = {name: [] for name in fields}
    unused = [name for column, name in enumerate(names) if column not in header.columns.values()]
    rows = 0
    try:
        with pa.OSFile(str(source.path)) as file, ThreadPoolExecutor(1) as ahead:
            batches = pyarrow.csv.open_csv(
                file,
                pyarrow.csv.ReadOptions(column_names=names, skip_rows=skipped, block_size=_BLOCK_BYTES),
                pyarrow.csv.ParseOptions(delimiter=separator),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
            # The next piece is parsed while this one is converted.
            coming = ahead.submit(next, batches, None)
            while (batch := coming.result()) is not None:
                coming = ahead.submit(next, batches, None)
                for name, column in header.columns.items():
                    pieces[name].append(condensed(batch.column(column), fields[name]))
                    if _is_irregular(pieces[name][-1], header.headings[column]):
                        return None
                if any(_is_irregular(batch.column(name), "\n") for name in unused):
                    return None
                rows += batch.num_rows
    except (pa.ArrowInvalid, UnicodeError):
        return None

    @cache
    def lines() -> Ints:
        # No cell holds a line end, so each line that is not empty is a row.
        with source.path.open(encoding="latin-1") as text:
            filled = np.fromiter((line != "\n" for line in text), bool)
        return np.flatnonzero(filled[skipped:]) + skipped + 1

    return Sheet(pieces, fields, RowFaults(source, rows, lambda row: int(lines()[row])))
