"""Reading the tables in an .xlsx workbook."""

import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from itertools import islice

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.merging import merge
from seisloc_tui.errors import InputError, NothingToRead
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.limits import MAX_WORKBOOK_BYTES
from seisloc_tui.formats.tabular.building import build_dataset
from seisloc_tui.formats.tabular.headings import read_header
from seisloc_tui.formats.tabular.layout import HEADER_SEARCH_ROWS, Layout, best_layout
from seisloc_tui.formats.tabular.rows import is_units_row, sheet_of_rows, with_units
from seisloc_tui.libraries import library

_MAX_ROWS, _MAX_COLUMNS = 1 << 20, 200


def _cell_text(value: object, number_format: str | None) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is int and number_format and not number_format.strip("0"):
        # A code such as 0012 is often a number that is shown with its zeros.
        return str(value).zfill(len(number_format))
    return "" if value is None else str(value)


def _refuse_hazards(source: Source) -> None:
    with zipfile.ZipFile(source.path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
            limit = f"{MAX_WORKBOOK_BYTES // 10**6:,} MB"
            raise source.error(
                None, f"the workbook unpacks to more than the limit of {limit}. Save it as CSV."
            )
        for member in archive.infolist():
            with archive.open(member) as part:
                if member.filename.endswith((".xml", ".rels")) and b"<!DOCTYPE" in part.read(1 << 16).replace(
                    b"\0", b""
                ):
                    raise source.error(
                        None, "the workbook declares XML entities, which are never read. Save it again."
                    )


def _worksheets(source: Source) -> Iterator[tuple[str, list[list[str]]]]:
    openpyxl = library("openpyxl", "read Excel workbooks")
    try:
        _refuse_hazards(source)
        with source.path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            sheets = {}
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                # The size that a sheet declares is often wrong.
                sheet.reset_dimensions()
                sheets[sheet.title] = [
                    [_cell_text(cell.value, cell.number_format) for cell in row[:_MAX_COLUMNS]]
                    for row in islice(sheet.iter_rows(), _MAX_ROWS)
                ]
    except InputError:
        raise
    except Exception as fault:  # openpyxl lets through whatever a damaged part happens to raise.
        reason = ascii(str(fault)[:120])
        raise source.error(
            None, f"this workbook cannot be read ({reason}). Save it again, or as CSV."
        ) from None
    yield from sheets.items()


def _read_worksheet(source: Source, rows: list[list[str]]) -> Dataset:
    layout = best_layout(Layout("", line, cells) for line, cells in enumerate(rows[:HEADER_SEARCH_ROWS], 1))
    if layout is None:
        raise NothingToRead(f"{source.path}: no row names the columns of a table. Add one, as in the manual.")
    headings, skipped = layout.headings, layout.line
    if skipped < len(rows) and is_units_row(rows[skipped]):
        headings, skipped = with_units(headings, rows[skipped]), skipped + 1
    header = read_header(source, headings, layout.line)
    return build_dataset(
        header, sheet_of_rows(source, header, enumerate(rows[skipped:], skipped + 1), ragged=True)
    )


def read_workbook(source: Source) -> Dataset:
    """Every sheet that holds what was asked for."""
    dataset, refusals, titles = Dataset(), [], []
    for title, rows in _worksheets(source):
        try:
            dataset = merge(dataset, _read_worksheet(source, rows), source.note)
            titles.append(title)
        except NothingToRead as refusal:
            refusals.append(refusal)
        except InputError as fault:
            raise InputError(
                str(fault).replace(f"{source.path}", f"{source.path}, sheet {title!r}", 1)
            ) from None
    if refusals and not titles:
        raise max(refusals, key=lambda refusal: len(str(refusal)))
    if refusals:
        source.note(f"only these sheets were read: {', '.join(titles)}")
    return dataset
