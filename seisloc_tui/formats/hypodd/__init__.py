"""hypoDD's phase, station, event, relocation and dt.cc files (Waldhauser, 2001, USGS Open-File Report 01-113)."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.values import is_number

_SHAPES = {
    "phases": re.compile(r"#n{9}.*"),
    "pairs": re.compile(r"#[nw]{2}n?"),
    "relocations": re.compile(r"n{18}|n{24}"),
    "events": re.compile(r"n{9}[nw]n?"),
    "stations": re.compile(r"[nw]n{2,4}w*"),
}
_BY_KIND = {"stations": "stations", "events": "events", "differential_times": "pairs"}


def _shape(line: str) -> str:
    """A letter for each word: n for a number, w for anything else."""
    marked = line.lstrip().startswith("#")
    words = line.lstrip().removeprefix("#").split()[:30]
    return "#" * marked + "".join("n" if is_number(word) else "w" for word in words)


def _content(source: Source) -> str | None:
    lines = [line for line in source.head[:200] if line.strip() and not line.startswith("*")][:40]
    shapes = [_shape(line) for line in lines]
    for shape, below in zip(shapes, [*shapes[1:], ""], strict=False):
        if _SHAPES["phases"].fullmatch(shape):
            return "phases"
        if _SHAPES["pairs"].fullmatch(shape) and re.fullmatch("[nw]n{2,3}w", below):
            return "pairs"
    rows = [(line, shape) for line, shape in zip(lines, shapes, strict=True) if not shape.startswith("#")]
    votes = Counter(
        name
        for line, shape in rows
        for name, pattern in _SHAPES.items()
        # A station's code may be all digits, but is no decimal number.
        if pattern.fullmatch(shape) and (name != "stations" or shape[0] == "w" or line.split()[0].isdigit())
    )
    return next((name for name, count in votes.most_common(1) if 2 * count >= len(rows)), None)


class HypoDD(Format):
    name = "hypodd"
    summary = "hypoDD phase, station, event, relocation and dt.cc files"
    reads = ("stations", "picks", "events", "differential_times")
    writes = "folder"

    def detect(self, source: Source) -> bool:
        return _content(source) is not None

    def read(self, source: Source) -> Dataset:
        from seisloc_tui.formats.hypodd.reader import READERS, Words

        return READERS[_content(source) or _BY_KIND.get(source.kind or "", "phases")](Words(source))

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.hypodd.writer import write_folder

        write_folder(export, path)

    def outdates(self, export: Export) -> Sequence[str]:
        return ("event_ids.csv", "station_codes.csv")
