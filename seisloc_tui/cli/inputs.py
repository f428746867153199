"""The input flags that `import` and `locate` share."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from seisloc_tui.cli.output import warn, warn_all

if TYPE_CHECKING:
    from seisloc_tui.formats.reading import Reading


def _files(help: str) -> Any:
    return typer.Option(metavar="FILE", help=help, show_default=False)


StationFiles = Annotated[
    list[Path] | None, _files("Stations. Each file flag may be repeated, or name a folder.")
]
PickFiles = Annotated[list[Path] | None, _files("Picks, with any events that the file holds.")]
ModelFiles = Annotated[
    list[Path] | None, _files("A velocity model; with a project, also the name of one in it.")
]
EventFiles = Annotated[list[Path] | None, _files("Hypocentres to start from, or a master event.")]
CorrectionFiles = Annotated[
    list[Path] | None, _files("Station corrections; with a project, also a name, or none.")
]
DifferentialFiles = Annotated[list[Path] | None, _files("Measured differential times, such as dt.cc.")]
AmplitudeFiles = Annotated[list[Path] | None, _files("Amplitudes and coda durations.")]
MagnitudeFiles = Annotated[list[Path] | None, _files("Magnitudes, with their types.")]
TopographyFiles = Annotated[
    list[Path] | None, _files("The height of the ground or the sea floor, on a grid.")
]

FormatOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The input format, if it is not detected.")
]
EncodingOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="The text encoding, such as gbk or cp1252.")
]
TimezoneOption = Annotated[
    str | None,
    typer.Option(metavar="ZONE", help="The zone of times that state none, such as Asia/Shanghai or +08:00."),
]
DateOrderOption = Annotated[
    str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read a date such as 01/02/2024.")
]
ElevationUnitOption = Annotated[
    str | None, typer.Option(metavar="m|km", help="The unit of station elevations.")
]
SwapOption = Annotated[
    bool, typer.Option("--swap-coordinates", help="Latitude and longitude are the other way round.")
]
SkipOption = Annotated[
    bool, typer.Option("--skip-bad-rows", help="List and leave out bad rows, and read the rest.")
]
VpVsOption = Annotated[float | None, typer.Option(metavar="RATIO", help="Vp/Vs for a model that has no vs.")]
ModelErrorOption = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Cut gradients into constant layers, with this travel-time error."),
]
SphericalOption = Annotated[bool, typer.Option("--spherical", help="Mark the models read as spherical.")]
IdPrefixOption = Annotated[
    str | None,
    typer.Option(metavar="TEXT", help="Put this before every event id; {file} stands for the file's name."),
]
WeightClassesOption = Annotated[
    bool, typer.Option("--weight-classes", help="A table's weights are classes, from 0 (best) to 4 (unused).")
]
LengthUnitOption = Annotated[
    str | None, typer.Option(metavar="m|km", help="The unit of columns named just x, y and z.")
]
ModelDatumOption = Annotated[
    float | None,
    typer.Option(metavar="KM", help="The height above sea level from which a model's depths count."),
]
NoHoldsOption = Annotated[
    bool, typer.Option("--no-holds", help="Free the depths, epicentres and times that the files hold fixed.")
]
GradientsOption = Annotated[
    bool, typer.Option("--gradients", help="A table's depths are nodes, joined by straight lines.")
]
ModelFrameOption = Annotated[
    str | None,
    typer.Option(metavar="LAT,LON,DEGREES", help="The origin and rotation of a SIMUL or tomoDD grid."),
]


def read_arguments(arguments: Mapping[str, Any]) -> Reading | None:
    """Read the files among a command's arguments, which are named as the kinds and options are. None if none."""
    from seisloc_tui.api import read_files
    from seisloc_tui.formats.base import Kind, ReadOptions

    inputs = [
        (kind, Path(path))
        for kind in (None, *get_args(Kind))
        for path in arguments.get(kind or "files") or ()
    ]
    if not inputs:
        return None
    options = ReadOptions(**{each.name: arguments[each.name] for each in dataclasses.fields(ReadOptions)})
    reading = read_files(inputs, options)
    for file in reading.files:
        warn(
            f"{file.path / file.member} as {file.format}: {count_words(file.counts) or 'nothing'}{file.remarks}",
            "Read ",
        )
    warn_all(reading.notes)
    return reading


def count_words(counts: Mapping[str, int]) -> str:
    """The names are plurals, such as `picks` and `sets of corrections`."""
    words = []
    for name, count in counts.items():
        noun, of, rest = name.replace("_", " ").partition(" of ")
        if count:
            words.append(f"{count} {noun.removesuffix('s') if count == 1 else noun}{of}{rest}")
    return ", ".join(words)
