"""The formats that come with SeisLoc, in the order in which they are tried."""

from seisloc_tui.formats.base import Format
from seisloc_tui.formats.hypodd import HypoDD
from seisloc_tui.formats.tabular.formats import Csv, Parquet, Workbook


def builtin_formats() -> list[Format]:
    return [Parquet(), Workbook(), Csv(), HypoDD()]
