"""Picks with their measured angles, as a table and as one CSV file."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from seisloc_tui.catalog.tables import Picks
from seisloc_tui.formats.base import Export, Format
from seisloc_tui.waveforms.measuring import COLUMNS, Measurement


def with_angles(picks: Picks, measurements: Sequence[Measurement]) -> Picks:
    """A refused pick keeps what it had."""
    measured = [each for each in measurements if each.ok]
    rows = np.array([each.row for each in measured], int)
    return picks.with_values(rows, {name: [getattr(each, name) for each in measured] for name in COLUMNS})


class PicksCsv(Format):
    """The picks.csv of the `csv` format, on its own."""

    name = "picks-csv"
    writes = "file"

    def write(self, export: Export, path: Path) -> None:
        from seisloc_tui.formats.tabular.csv_output import write_csv
        from seisloc_tui.formats.tabular.output import export_tables

        write_csv(dict(export_tables(export))["picks"], path)
