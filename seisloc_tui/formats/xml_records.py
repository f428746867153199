"""Reading XML one record at a time, with line numbers, within limits, and without ever expanding an entity."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from math import nan
from xml.parsers import expat

from seisloc_tui.formats.base import Source
from seisloc_tui.formats.limits import MAX_XML_BYTES, MAX_XML_DEPTH, MAX_XML_RECORD_ELEMENTS
from seisloc_tui.formats.values import BadValue, number

_PIECE_CHARACTERS = 1 << 22
_OWN_NAMESPACES = ("http://quakeml.org/", "http://www.fdsn.org/xml/station")


class BadElement(BadValue):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass(slots=True)
class Element:
    """Paths are names with slashes between them. What is absent reads as blank."""

    name: str
    attributes: dict[str, str]
    line: int
    parent: Element | None = None
    pieces: list[str] = field(default_factory=list)
    children: list[Element] = field(default_factory=list)

    def all(self, name: str) -> list[Element]:
        return [child for child in self.children if child.name == name]

    def find(self, path: str) -> Element:
        element = self
        for name in path.split("/"):
            found = next((child for child in element.children if child.name == name), None)
            element = found or Element(name, {}, element.line)
        return element

    def attribute(self, name: str) -> str:
        return self.attributes.get(name, "").strip()

    def text(self, path: str) -> str:
        return "".join(self.find(path).pieces).strip()

    def number(self, path: str, absent: float | None = nan) -> float:
        text = self.text(path)
        if text.lower() in ("", "nan") and absent is not None:
            return absent
        try:
            return number(text, f"the {path.removesuffix('/value')} of this {self.name}")
        except BadValue as fault:
            raise BadElement(self.find(path).line, str(fault)) from None


def has_root(source: Source, name: str) -> bool:
    start = "\n".join(source.head[:200])[:20_000].lstrip()
    return start.startswith("<") and bool(
        re.search(rf"<(\w+:|!DOCTYPE\s+(\w+:)?)?{name}\b", start, re.IGNORECASE)
    )


class _Builder:
    def __init__(self, source: Source, record: str, skipped: Collection[str]) -> None:
        self._source, self._record, self._skipped = source, record, skipped
        self.finished: list[Element] = []
        self._open: list[Element] = []
        self._skipping = 0
        self._record_depth = 0
        self._record_elements = 0
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def _refuse(self, message: str) -> None:
        raise self._source.error(self.parser.CurrentLineNumber, message)

    def _refuse_doctype(self, *_: object) -> None:
        self._refuse("there is a DOCTYPE, whose entities are never expanded or fetched. Remove it.")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        if len(self._open) + self._skipping >= MAX_XML_DEPTH:
            self._refuse(
                f"elements nest deeper than the limit of {MAX_XML_DEPTH}. Check that this is the right file."
            )
        namespace, _, name = qualified.rpartition(" ")
        if (
            self._skipping
            or name in self._skipped
            or (namespace and not namespace.startswith(_OWN_NAMESPACES))
        ):
            self._skipping += 1
            return
        element = Element(name, attributes, self.parser.CurrentLineNumber)
        if self._record_depth:
            self._open[-1].children.append(element)
            self._record_elements += 1
            if self._record_elements > MAX_XML_RECORD_ELEMENTS:
                self._refuse(
                    f"one {self._record} has over the limit of {MAX_XML_RECORD_ELEMENTS:,} elements. Split it."
                )
        elif name == self._record:
            element.parent = self._open[-1] if self._open else None
            self._record_depth, self._record_elements = len(self._open) + 1, 0
        self._open.append(element)

    def _end(self, _: str) -> None:
        if self._skipping:
            self._skipping -= 1
            return
        if len(self._open) == self._record_depth:
            self.finished.append(self._open[-1])
            self._record_depth = 0
        self._open.pop()

    def _text(self, text: str) -> None:
        if self._record_depth and not self._skipping:
            self._open[-1].pieces.append(text)


def xml_records(source: Source, record: str, skipped: Collection[str] = ()) -> Iterator[Element]:
    """Each element called `record`, without those in `skipped` or in other people's namespaces."""
    if source.path.stat().st_size > MAX_XML_BYTES:
        raise source.error(
            None, f"XML is limited to {MAX_XML_BYTES // 10**6:,} MB. Split it, and give the folder."
        )
    text = source.text().rstrip("\x1a\0")
    # Nothing may come before the declaration, so blank lines there move behind it.
    text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text, count=1)
    builder = _Builder(source, record, skipped)
    for start in range(0, len(text) + 1, _PIECE_CHARACTERS):
        try:
            builder.parser.Parse(
                text[start : start + _PIECE_CHARACTERS], start + _PIECE_CHARACTERS > len(text)
            )
        except expat.ExpatError as fault:
            reason = expat.ErrorString(fault.code)
            raise source.error(
                fault.lineno, f"the XML is broken ({reason}). Mend it, or export it again."
            ) from None
        yield from builder.finished
        builder.finished.clear()
