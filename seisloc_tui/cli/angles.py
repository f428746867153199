"""seisloc angles"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from seisloc_tui.cli import inputs
from seisloc_tui.cli.output import say, say_table, say_written, showing_progress, warn, warn_all
from seisloc_tui.errors import InputError

if TYPE_CHECKING:
    from seisloc_tui.catalog.dataset import Dataset
    from seisloc_tui.catalog.tables import Events, Picks
    from seisloc_tui.project.store import Project
    from seisloc_tui.waveforms import Measurement

MOST_LISTED = 200


def angles(
    waveforms: Annotated[
        list[Path],
        typer.Option(metavar="PATH...", help="miniSEED or SAC: files or folders, after any PROJECT."),
    ],
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="[PROJECT]", help="Keeps the angles, as one edit.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the picks, with angles, as CSV.")
    ] = None,
    inventory: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="StationXML with the channels' orientations and gains."),
    ] = None,
    way: Annotated[
        str,
        typer.Option(
            "--way", "--method", metavar="NAME", help="covariance, peak, quarter-period or spectrum."
        ),
    ] = "covariance",
    band: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="The pass band in Hz; 0 0 for no filter.")
    ] = (1.0, 15.0),
    window: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long after P; each way has its own default.")
    ] = None,
    min_snr: Annotated[float, typer.Option(metavar="RATIO", help="Refuse a weaker signal than this.")] = 2.0,
    skip: Annotated[
        list[str] | None, typer.Option(metavar="STATIONS", help="Stations not to measure, with commas.")
    ] = None,
    picks: inputs.PickFiles = None,
    stations: inputs.StationFiles = None,
    events: inputs.EventFiles = None,
    format: inputs.FormatOption = None,
    encoding: inputs.EncodingOption = None,
    timezone: inputs.TimezoneOption = None,
    date_order: inputs.DateOrderOption = None,
    skip_bad_rows: inputs.SkipOption = False,
) -> None:
    """Measure back-azimuths and emergence angles at P picks, on three-component waveforms."""
    arguments = dict(locals())
    from dataclasses import asdict

    from seisloc_tui.formats.base import ReadOptions
    from seisloc_tui.project.store import Project
    from seisloc_tui.waveforms import Archive, Settings, find_flips, measure_picks

    skipped = tuple(name.strip() for each in skip or () for name in each.split(","))
    settings = Settings(
        way=way, band_hz=band if any(band) else None, window_s=window, min_snr=min_snr, skip=skipped
    )
    # A shell pattern after --waveforms leaves all its files but the first as plain arguments.
    project_path, more = _split_paths(paths or [], has_picks=bool(picks))
    if project_path and (picks or stations or events):
        raise InputError(
            f"Give a project or files, not both. Add files with: seisloc import {project_path} ..."
        )
    if not project_path and not (picks and out):
        raise InputError("Give a PROJECT, or --picks FILE with --out FILE.")
    project = Project(project_path) if project_path else None
    reading = inputs.read_arguments(asdict(ReadOptions()) | arguments)
    dataset = project.dataset if project else reading.dataset  # type: ignore[union-attr]

    with showing_progress("Stopped, and no angle was saved.") as monitor:
        archive = Archive(
            [*waveforms, *more], inventory or (), lambda _, message: monitor.report(message=message)
        )
        found = measure_picks(archive, dataset.picks, settings, progress=monitor.report)
    warn_all(archive.notes)
    if not found:
        raise InputError("There are no P picks to measure at. Import picks first.")
    _report(found, dataset.picks, bool(inventory))
    if not any(each.ok for each in found):
        raise InputError("No pick could be measured, so nothing was saved. The reasons are above.")
    epicentres = _epicentres(dataset, project)
    warn_all(find_flips(found, dataset.picks, dataset.stations, epicentres))
    if not len(epicentres) or not len(dataset.stations):
        warn("Flipped stations were not looked for: that takes stations, and located or catalogued events.")

    if out:
        sources = project.protected_paths if project else [file.path for file in reading.files]  # type: ignore[union-attr]
        _write(dataset.picks, found, out, [*sources, *archive.files, *archive.inventory.paths])
    if project:
        _store(project, dataset.picks, found, way)


def _split_paths(paths: Sequence[Path], has_picks: bool) -> tuple[Path | None, Sequence[Path]]:
    from seisloc_tui.project.store import SUFFIX

    named = [path for path in paths if path.suffix == SUFFIX]
    project = named[0] if named else paths[0] if paths and not has_picks else None
    return project, [path for path in paths if path is not project]


def _report(found: Sequence[Measurement], picks: Picks, has_inventory: bool) -> None:
    from seisloc_tui.catalog.tables import station_name

    def place(each: Measurement) -> tuple[str, str]:
        return picks.event_id[each.row], station_name(picks.network[each.row], picks.station[each.row])

    measured = [each for each in found if each.ok]
    rows = [
        (
            *place(each),
            f"{each.back_azimuth_deg:.1f} +- {each.back_azimuth_error_deg:.1f}",
            f"{each.emergence_deg:.1f} +- {each.emergence_error_deg:.1f}",
            f"{each.snr:.1f}",
            f"{each.sensor}, by {each.oriented_by}",
        )
        for each in measured[:MOST_LISTED]
    ]
    if rows:
        say_table([("event", "station", "back_azimuth_deg", "emergence_deg", "snr", "sensor"), *rows])
    say(
        f"Measured {len(measured)} of {len(found)} P picks{'; the first are listed' * (len(rows) < len(measured))}."
    )

    refused: dict[tuple[str, str], list[Measurement]] = {}
    for each in found:
        if not each.ok:
            refused.setdefault((place(each)[1], each.reason.partition(":")[0]), []).append(each)
    for (station, _), (first, *others) in sorted(refused.items()):
        more = f" and {len(others)} more" if others else ""
        warn(f"{station} refused in event {place(first)[0]}{more}, {first.reason}.")
    if has_inventory and (
        unlisted := sorted({each.sensor for each in measured if each.oriented_by != "inventory"})
    ):
        warn(
            f"The inventory does not orient {', '.join(unlisted)} at the picks' times. Check its codes and epochs."
        )


def _epicentres(dataset: Dataset, project: Project | None) -> Events:
    """Located ones come last, and so take the place of catalogued ones."""
    from seisloc_tui.catalog.tables import Events

    if project is None or not project.snapshot.runs:
        return dataset.events
    return Events.concat([dataset.events, project.run(arrivals=False).origins.as_events()])


def _store(project: Project, picks: Picks, found: Sequence[Measurement], way: str) -> None:
    from seisloc_tui.project.edits import set_pick

    changes = [set_pick(picks.pick_id[each.row], **each.values) for each in found if each.ok]
    project.edit(f"Measure the angles of {len(changes)} picks ({way})", *changes)
    say(f"Saved in {project.path}, as one edit that can be undone.")


def _write(picks: Picks, found: Sequence[Measurement], out: Path, protected: Sequence[Path]) -> None:
    from seisloc_tui.catalog.dataset import Dataset
    from seisloc_tui.formats.base import Export
    from seisloc_tui.formats.writing import write_export
    from seisloc_tui.waveforms.output import PicksCsv, with_angles

    export = Export(Dataset(picks=with_angles(picks, found)))
    write_export(export, PicksCsv.name, out, {PicksCsv.name: PicksCsv()}, protected)
    say_written([out])
