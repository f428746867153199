"""NonLinLoc's observation, .hyp and control files."""

from pathlib import Path

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.errors import NothingToRead
from seisloc_tui.formats.base import Export, Format, Source
from seisloc_tui.formats.nonlinloc.control import read_control
from seisloc_tui.formats.nonlinloc.observations import has_observations, read_observations
from seisloc_tui.formats.nonlinloc.statements import is_control
from seisloc_tui.formats.nonlinloc.writer import write_files


class NonLinLoc(Format):
    name = "nonlinloc"
    summary = "NonLinLoc observation, .hyp and control files"
    reads = ("stations", "picks", "events", "model", "corrections", "amplitudes", "magnitudes")
    writes = "file"

    def detect(self, source: Source) -> bool:
        return has_observations(source.head) or is_control(source.head)

    def read(self, source: Source) -> Dataset:
        if has_observations(source.head):
            return read_observations(source)
        if source.kind in ("stations", "model", "corrections"):
            return read_control(source)
        if not is_control(source.head):
            return read_observations(source)
        if source.kind:
            raise NothingToRead(
                f"{source.path}: this is a NonLinLoc control file. Give it as stations, a model or corrections."
            )
        return read_control(source)

    def write(self, export: Export, path: Path) -> None:
        write_files(export, path)
