"""Finding the separator and the row of column names, under whatever titles come first."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from seisloc_tui.formats.tabular.headings import heading_score

HEADER_SEARCH_ROWS = 60
# Runs of spaces or tabs, as in a table typed by hand.
SPACES = " "
_WHOLE_TABLE_SCORE = 100


@dataclass(frozen=True)
class Layout:
    separator: str
    line: int
    headings: Sequence[str]


def _split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        # A unit in brackets belongs to the name before it.
        return re.sub(r"\s+(?=[(\[])", "", line.lstrip("# ")).split()
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def best_layout(candidates: Iterable[Layout]) -> Layout | None:
    """The first that names a whole table, or else the nearest to one, which makes for a better message."""
    best, best_score = None, 0
    for layout in candidates:
        score = heading_score(layout.headings)
        if score >= _WHOLE_TABLE_SCORE:
            return layout
        if score > best_score and layout.separator != SPACES:
            best, best_score = layout, score
    return best


def find_layout(lines: Sequence[str]) -> Layout | None:
    numbered = [
        (number, line) for number, line in enumerate(lines[:HEADER_SEARCH_ROWS], 1) if len(line) < 20_000
    ]
    candidates = [
        Layout(separator, number, _split(line, separator))
        for number, line in numbered
        for separator in ([mark for mark in ",;\t|" if mark in line] or [SPACES])
    ]
    # A comment may describe the columns above the real header, or it may be the header.
    return best_layout(sorted(candidates, key=lambda layout: lines[layout.line - 1].startswith("#")))
