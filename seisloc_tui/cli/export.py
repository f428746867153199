"""seisloc export"""

from pathlib import Path
from typing import Annotated

import typer

from seisloc_tui.catalog.wording import counted
from seisloc_tui.cli.output import say_written, warn
from seisloc_tui.errors import InputError


def export(
    project: Annotated[Path, typer.Argument(metavar="PROJECT")],
    format: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="csv, parquet, quakeml, scml, nordic, geojson, hypoinverse, hypodd, velest, velest4, velest6 "
            "or nonlinloc.",
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A file, or a folder for a format of several files.")
    ],
    run: Annotated[
        str | None,
        typer.Option(metavar="ID", help="A run, or `preferred` for the reviewed catalogue; else the latest."),
    ] = None,
) -> None:
    """Write a project's data and one run's results for another tool."""
    from seisloc_tui import api
    from seisloc_tui.project.reviews import PREFERRED

    opened = api.open_project(project)
    if run is not None and run != PREFERRED and not run.isdecimal():
        raise InputError(f"--run {run}: give a number from `seisloc runs {opened.path}`, or {PREFERRED}.")
    entries = [entry for entry in opened.snapshot.runs if run is None or run == str(entry.run_id)]
    if entries and opened.is_out_of_date(entries[-1]):
        warn(
            f"Run {entries[-1].run_id} is out of date: the data have changed since. Locate again to include that."
        )
    if run != PREFERRED and (kept := len(opened.snapshot.reviews.kept)):
        warn(
            f"{counted(kept, 'event[s] [has|have]')} a reviewed origin, which this leaves out. "
            f"For the reviewed catalogue, add --run {PREFERRED}."
        )
    chosen = None if run is None else opened.preferred() if run == PREFERRED else opened.run(int(run))
    say_written(api.export(opened, out, format=format, run=chosen, notes=warn))
