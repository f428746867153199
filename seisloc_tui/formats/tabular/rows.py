"""Reading a table row by row, which copes with everything that the bulk reader will not take."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import pyarrow as pa

from seisloc_tui.catalog.wording import counted
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.faults import RowFaults
from seisloc_tui.formats.tabular.headings import Header
from seisloc_tui.formats.tabular.sheet import Sheet, condensed
from seisloc_tui.formats.values import plain, shown

TOTALS = ("Total", "合计")
_PIECE_ROWS = 100_000
_UNIT = re.compile(r"[(\[]?(k?m|s|sec|deg|degrees?|°[NE]?|km/s|utc|-|)[)\]]?", re.IGNORECASE)


def is_units_row(cells: Sequence[str]) -> bool:
    return any(cell.strip() for cell in cells) and all(_UNIT.fullmatch(plain(cell)) for cell in cells)


def with_units(headings: Sequence[str], units: Sequence[str]) -> list[str]:
    """Lengths take their unit from the row under the headings. Other units change nothing."""
    lengths = [plain(unit).strip("()[]").lower() for unit in (*units, *[""] * len(headings))]
    return [
        f"{heading} {unit}"
        if unit in ("m", "km") and not re.search(r"[\W_]k?m\W*$", heading.lower())
        else heading
        for heading, unit in zip(headings, lengths, strict=False)
    ]


def sheet_of_rows(
    source: Source, header: Header, rows: Iterable[tuple[int, list[str]]], ragged: bool
) -> Sheet:
    """`rows` come with their line numbers. With `ragged`, empty cells at the end of a row are simply not there."""
    width, fields = len(header.headings), header.fields
    named_width = max(column for column, heading in enumerate(header.headings, 1) if heading.strip())
    pieces: dict[str, list[Any]] = {name: [] for name in fields}
    lines: list[int] = []
    waiting: list[list[str]] = []
    misshapen: dict[int, str] = {}
    short_lines = []

    def flush() -> None:
        for name, column in header.columns.items():
            pieces[name].append(
                condensed(pa.array([row[column] for row in waiting], pa.string()), fields[name])
            )
        waiting.clear()

    for line, cells in rows:
        if cells and cells[0] in TOTALS:
            source.note(f"line {line} is a row of totals, and was left out.")
            continue
        if len(cells) != width or cells[0].startswith("#") or cells[0] == header.headings[0]:
            filled = [cell for cell in cells if cell.strip()]
            comment = (
                bool(filled)
                and filled[0].lstrip().startswith("#")
                and (len(cells) != width or len(filled) == 1)
            )
            if not filled or comment or cells == header.headings:
                continue
            if not ragged and any(cell.strip() for cell in cells[width:]):
                misshapen[len(lines)] = (
                    f"there are {len(cells)} cells under {width} column names, in {shown(' | '.join(cells))}; "
                    "put quotes around a value that holds the separator, such as a decimal comma."
                )
            elif not ragged and len(cells) < named_width:
                short_lines.append(line)
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        waiting.append(cells)
        if len(waiting) == _PIECE_ROWS:
            flush()
    flush()
    if short_lines:
        source.note(
            f"{counted(len(short_lines), 'row[s] [has|have]')} fewer cells than there are columns, the first on "
            f"line {short_lines[0]}. The last columns were taken as blank; check that the file is whole."
        )
    faults = RowFaults(source, len(lines), lines.__getitem__)
    for row, message in misshapen.items():
        faults.flag_row(row, message)
    return Sheet(pieces, fields, faults)
