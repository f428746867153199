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
_CALENDAR = re.compile(r"\d{1,4}( \d\d?){4}")
_BY_KIND = {"stations": "stations", "events": "events", "differential_times": "pairs"}


def _shape(line: str) -> str:
    """A letter for each word: n for a number, w for anything else."""
    marked = line.lstrip().startswith("#")
    words = line.lstrip().removeprefix("#").split()[:30]
    return "#" * marked + "".join("n" if is_number(word) else "w" for word in words)


def _is_plausible(content: str, words: list[str]) -> bool:
    """Whether a row of the right shape also has hypoDD's kinds of value, and not degrees and minutes, say."""
    if content == "events":
        return bool(re.fullmatch(r"\d{3,8}", words[0])) and _is_whole(words[2]) == _is_whole(words[3])
    if content == "relocations":
        return bool(_CALENDAR.fullmatch(" ".join(words[10:15])))
    # A station's code may be all digits, but is no decimal number.
    in_minutes = len(words) > 4 and is_number(words[4]) and _is_whole(words[1]) and _is_whole(words[3])
    return (words[0].isdigit() or not is_number(words[0])) and not in_minutes


def _is_whole(word: str) -> bool:
    return word.lstrip("+-").isdigit()


def content_of(source: Source) -> str | None:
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
        if pattern.fullmatch(shape) and _is_plausible(name, line.split())
    )
    return next((name for name, count in votes.most_common(1) if 2 * count >= len(rows)), None)


class HypoDD(Format):
    name = "hypodd"
    summary = "hypoDD phase, station, event, relocation and dt.cc files"
    reads = ("stations", "picks", "events", "differential_times")
    writes = "folder"

    def detect(self, source: Source) -> bool:
        return content_of(source) is not None

    def read(self, source: Source) -> Dataset:
        from seisloc_tui.formats.hypodd.reader import READERS, Words

        return READERS[content_of(source) or _BY_KIND.get(source.kind or "", "phases")](Words(source))

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.hypodd.writer import write_folder

        write_folder(export, path)

    def outdates(self, export: Export) -> Sequence[str]:
        return ("event_ids.csv", "station_codes.csv")
