"""SEISAN's Nordic format, in its original layout and in that of SEISAN 12."""

import re
from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.nordic.reader import FORMAT_NAME, read_nordic
from seisloc_tui.formats.nordic.writer import write_nordic

_HEADING = re.compile(r" [ \d]{3}\d[ \w][ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD ]")


class Nordic(Format):
    name = FORMAT_NAME
    summary = "SEISAN S-files and catalogues, old and new Nordic"
    reads = ("picks", "events", "amplitudes", "magnitudes")
    writes = "file"

    def detect(self, source: Source) -> bool:
        return any(
            _HEADING.match(line) and (line[79:80] == "1" or line[21] != " ") for line in source.head[:20]
        )

    def read(self, source: Source) -> Dataset:
        return read_nordic(source)

    def write(self, export: Export, path: Path) -> None:
        write_nordic(export, path)
