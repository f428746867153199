"""The formats that come with SeisLoc, in the order in which they are tried."""

from seisloc_tui.formats.base import Format


def builtin_formats() -> list[Format]:
    return []
