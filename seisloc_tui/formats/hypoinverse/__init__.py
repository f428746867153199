"""HYPOINVERSE's files, as version 1.40 reads them (Klein, USGS Open-File Report 02-171, revised 2014)."""

from collections.abc import Sequence
from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.hypoinverse import archive, crust, delays, stations


class Hypoinverse(Format):
    name = "hypoinverse"
    summary = "HYPOINVERSE archive, summary, station, delay and crust files"
    reads = ("stations", "picks", "events", "model", "corrections", "amplitudes", "magnitudes")
    writes = "folder"

    def detect(self, source: Source) -> bool:
        return _content(source.head) is not None

    def read(self, source: Source) -> Dataset:
        content = _content(source.head) or source.kind
        if content == "stations":
            return stations.read_stations(source)
        if content == "corrections":
            return delays.read_delays(source)
        return crust.read_crust(source) if content == "model" else archive.read_archive(source)

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.hypoinverse.writer import write_folder

        write_folder(export, path)

    def outdates(self, export: Export) -> Sequence[str]:
        optional = [f"hypoinverse_{wave}.{ending}" for wave in "ps" for ending in ("crh", "del")]
        return (*optional, "event_ids.csv", "station_codes.csv")


def _content(lines: Sequence[str]) -> str | None:
    for line in lines[:20]:
        if archive.is_archive_line(line):
            return "picks"
        if stations.layout_of(line):
            return "stations"
    if delays.is_delay_file(lines):
        return "corrections"
    return "model" if crust.is_crust_file(lines) else None
