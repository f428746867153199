"""QuakeML 1.2."""

from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.quakeml.reader import NAME, read_quakeml
from seisloc_tui.formats.xml_records import has_root


class QuakeML(Format):
    name = NAME
    summary = "QuakeML 1.2. An export gives back all that was imported"
    reads = ("picks", "events", "amplitudes", "magnitudes")
    writes = "file"

    def detect(self, source: Source) -> bool:
        return has_root(source, "quakeml")

    def read(self, source: Source) -> Dataset:
        return read_quakeml(source)

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.quakeml.writer import write_quakeml

        write_quakeml(export, path)
