"""VELEST's CNV, station and model files (Kissling, 1995, VELEST user's guide)."""

from collections.abc import Sequence
from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.velest import reader


class Velest(Format):
    name = "velest"
    summary = "VELEST CNV, station (with corrections) and model files"
    reads = ("stations", "picks", "events", "model", "corrections")
    writes = "folder"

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

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.velest.writer import write_folder

        write_folder(export, path)

    def outdates(self, export: Export) -> Sequence[str]:
        return ("station_codes.csv",)
