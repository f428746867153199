"""Nordic's lines: 80 bytes each, of which the last gives the type."""

import re
import string
import textwrap
from collections.abc import Iterable, Iterator
from math import isfinite
from typing import TypeAlias
from urllib.parse import quote, unquote

# The first and last column of a field, numbered from 1 as in SEISAN's manual.
Span: TypeAlias = tuple[int, int]
# What Nordic has no field for stands in comment lines, as a key and its values.
Marks: TypeAlias = list[tuple[str, list[str]]]

WIDTH = 80
REMARK_SEPARATOR = "; "
BLANK = " " * WIDTH
_TEXT_WIDTH = WIDTH - 2
# Stands for each further byte of a character, so that a line's characters count as its bytes do.
_FILLER = "\u200b"
_MARK = re.compile(r" SEISLOC ([A-Z]+|\+): (.*)3")
_PHASE_TIME = re.compile(r"(.{18}|.{26})[ \d]{3}\d[ \d]{3}\.\d")
_PLAIN_IN_MARKS = re.sub("[%|]", "", string.punctuation) + " "


def cut(line: str, span: Span) -> str:
    return line[span[0] - 1 : span[1]].strip()


def put(line: str, *fields: tuple[Span, str]) -> str:
    """The line with each text set to the right in its columns."""
    line = line.ljust(WIDTH)
    for (first, last), text in fields:
        line = line[: first - 1] + text.rjust(last - first + 1) + line[last:]
    return line


def name_field(span: Span, name: str) -> tuple[Span, str]:
    """Set to the left, in ASCII, and cut to the columns."""
    width = span[1] - span[0] + 1
    return span, re.sub("[^ -~]", "?", name[:width]).ljust(width)


def number_field(span: Span, value: float, decimals: int) -> tuple[Span, str]:
    """With as many of the decimals as fit. A number that is too large becomes the largest that fits.

    The point is always written, because Fortran would otherwise supply one of its own.
    """
    width = span[1] - span[0] + 1
    if not isfinite(value):
        return span, ""
    for places in range(decimals, -1, -1):
        text = f"{value:z#.{places}f}"
        for spelling in (text, re.sub(r"^(-?)0\.", r"\1.", text)):
            if len(spelling) <= width:
                return span, spelling
    return span, ("-" if value < 0 else "9") + "9" * (width - 2) + "."


def line_type(line: str) -> str:
    return line[WIDTH - 1 : WIDTH].strip()


def is_titles(line: str) -> bool:
    """Whether it is the row of titles above the phase lines, which does not always have its type."""
    return line_type(line) == "7" or line.startswith((" STAT SP IPHAS", " STAT COM NTLO"))


def comment_lines(text: str) -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return [f" {part:{_TEXT_WIDTH}}3" for part in textwrap.wrap(printable, _TEXT_WIDTH)]


def comment_text(line: str) -> str:
    # Lines about an explosion have a longer type.
    return " ".join(line[: WIDTH - 1].removesuffix(" EC").replace(_FILLER, "").split())


def is_mark(line: str) -> bool:
    return bool(_MARK.match(line[:WIDTH]))


def mark_lines(marks: Marks) -> Iterator[str]:
    for key, values in marks:
        rest = "|".join(quote(value, _PLAIN_IN_MARKS) for value in values)
        while rest:
            opening = f"SEISLOC {key}: "
            room = _TEXT_WIDTH - len(opening)
            yield f" {opening}{rest[:room]:{room}}3"
            key, rest = "+", rest[room:]


def read_marks(lines: Iterable[str]) -> Marks:
    joined: list[list[str]] = []
    for found in filter(None, (_MARK.match(line[:WIDTH]) for line in lines)):
        if found[1] == "+" and joined:
            joined[-1][1] += found[2]
        else:
            joined.append([found[1], found[2]])
    return [(key, [unquote(value) for value in text.rstrip().split("|")]) for key, text in joined]


def in_byte_columns(line: str, encoding: str) -> str:
    """SEISAN counts bytes, so in UTF-8 or GBK its 80 columns are fewer characters. An editor counts characters."""
    if line.isascii() or len(line.rstrip()) >= WIDTH or _PHASE_TIME.match(line):
        return line
    spread = "".join(each + _FILLER * (len(each.encode(encoding, "replace")) - 1) for each in line)
    return (
        spread if len(spread.rstrip()) == WIDTH and line_type(spread) in ("2", "3", "6", "I", "P") else line
    )


def can_encode(text: str, encoding: str) -> bool:
    plain = text.replace(_FILLER, "")
    return plain.isascii() or plain.encode(encoding, "replace").decode(encoding) == plain


def keeps_columns(text: str, encoding: str) -> bool:
    return len(text.replace(_FILLER, "").encode(encoding, "replace")) == len(text)


def encoded(line: str, encoding: str) -> bytes:
    """With its line end. A comment that takes more bytes than it has columns goes on in another line."""
    if keeps_columns(line, encoding):
        return line.replace(_FILLER, "").encode(encoding, "replace") + b"\n"
    if line_type(line) != "3":
        return line.replace("\xa0", " ").encode("ascii", "replace") + b"\n"
    parts = [b""]
    for character in line[1 : WIDTH - 1].replace(_FILLER, "").rstrip():
        if len(parts[-1]) + len(raw := character.encode(encoding, "replace")) > _TEXT_WIDTH:
            parts.append(b"")
        parts[-1] += raw
    return b"".join(b" " + part.ljust(_TEXT_WIDTH) + b"3\n" for part in parts)
