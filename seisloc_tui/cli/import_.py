"""seisloc import"""

from pathlib import Path
from typing import Annotated

import typer

from seisloc_tui.cli import inputs
from seisloc_tui.cli.output import say, warn_all
from seisloc_tui.errors import InputError


def import_files(
    project: Annotated[
        Path, typer.Argument(metavar="PROJECT", help="NAME.seisloc; it is created if need be.")
    ],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE]...", help="Files or folders to take whatever they hold from."),
    ] = None,
    stations: inputs.StationFiles = None,
    picks: inputs.PickFiles = None,
    model: inputs.ModelFiles = None,
    events: inputs.EventFiles = None,
    corrections: inputs.CorrectionFiles = None,
    differential_times: inputs.DifferentialFiles = None,
    amplitudes: inputs.AmplitudeFiles = None,
    magnitudes: inputs.MagnitudeFiles = None,
    topography: inputs.TopographyFiles = None,
    format: inputs.FormatOption = None,
    encoding: inputs.EncodingOption = None,
    timezone: inputs.TimezoneOption = None,
    date_order: inputs.DateOrderOption = None,
    elevation_unit: inputs.ElevationUnitOption = None,
    swap_coordinates: inputs.SwapOption = False,
    skip_bad_rows: inputs.SkipOption = False,
    vp_vs: inputs.VpVsOption = None,
    model_error_s: inputs.ModelErrorOption = None,
    spherical: inputs.SphericalOption = False,
    id_prefix: inputs.IdPrefixOption = None,
    weight_classes: inputs.WeightClassesOption = False,
    length_unit: inputs.LengthUnitOption = None,
    model_datum_km: inputs.ModelDatumOption = None,
    no_holds: inputs.NoHoldsOption = False,
    gradients: inputs.GradientsOption = False,
    model_frame: inputs.ModelFrameOption = None,
) -> None:
    """Read files into a project: all of them, or nothing."""
    reading = inputs.read_arguments(locals())
    if reading is None:
        raise InputError("There is nothing to import. Give --stations, --picks or --model, with a file.")
    from seisloc_tui.engine.screening import unmatched_picks
    from seisloc_tui.project.store import Project

    opened = Project(project, create=True)
    added, notes = opened.add_inputs(reading.dataset, [file.path for file in reading.files])
    counts = {
        name: len(getattr(added, name))
        for name in ("stations", "picks", "events", "differential_times", "amplitudes", "magnitudes")
    }
    counts |= {
        "events": len(added.event_ids),
        "models": len(added.models),
        "sets of corrections": len(added.corrections),
        "topography nodes": len(added.topography or ()),
    }
    # The project is about to read its own copy, and a large import should not be held twice.
    del reading, added
    warn_all([*notes, *unmatched_picks(opened.dataset)])
    say(f"Imported {inputs.count_words(counts) or 'nothing new'} into {opened.path}")
