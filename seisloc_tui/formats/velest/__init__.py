"""VELEST's CNV, station and model files (Kissling, 1995, VELEST user's guide)."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.velest import reader, writer


class _VelestFolder(Format):
    """The width of a station code is fixed when VELEST is built. Without one, the narrower that fits is written."""

    writes = "folder"
    code_width: ClassVar[int | None] = None

    def write(self, export: Export, path: Path) -> None:
        writer.write_folder(export, path, self.code_width)

    def outdates(self, export: Export) -> Sequence[str]:
        return ("station_codes.csv", writer.ALL_PICKS)


class Velest4(_VelestFolder):
    name = "velest4"
    summary = "VELEST's files for the original program, with station codes of 4 characters"
    code_width = 4


class Velest6(_VelestFolder):
    name = "velest6"
    summary = "VELEST's files for a build with station codes of 6 characters"
    code_width = 6


class Velest(_VelestFolder):
    name = "velest"
    summary = "VELEST CNV, station (with corrections) and model files"
    reads = ("stations", "picks", "events", "model", "corrections")

    def detect(self, source: Source) -> bool:
        return any(test(source.head) for test in (reader.is_cnv, reader.is_station_list, reader.is_model))

    def read(self, source: Source) -> Dataset:
        if reader.is_cnv(source.head):
            return reader.read_cnv(source)
        if reader.is_station_list(source.head) or source.kind in ("stations", "corrections"):
            return reader.read_stations(source)
        return (
            reader.read_model(source)
            if reader.is_model(source.head) or source.kind == "model"
            else reader.read_cnv(source)
        )
