"""What the sample makers share: synthetic picks, and writing a sample's folder."""

import csv
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.physics.forward import ForwardModel
from seisloc_tui.physics.paths import Rays

Rows: TypeAlias = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Made:
    """`files` maps a file's stem to its rows. Stems that begin with a kind of input are loaded by the demo."""

    name: str
    title: str
    description: str
    method: str
    files: Mapping[str, Rows]
    settings: Mapping[str, Any] = field(default_factory=dict)


def microseconds(text: str) -> int:
    return int(np.datetime64(text, "us").astype(np.int64))


def time_text(time_us: int, later_s: float = 0.0) -> str:
    return f"{np.datetime64(round((int(time_us) + later_s * US_PER_S) / 1000), 'ms')}Z"


def _position(table: Stations | Events, row: int) -> dict[str, str]:
    if table.local:
        return {"x_km": f"{table.x[row]:.4f}", "y_km": f"{table.y[row]:.4f}"}
    return {"latitude": f"{table.y[row]:.5f}", "longitude": f"{table.x[row]:.5f}"}


def station_rows(stations: Stations) -> Rows:
    return [
        {"station": code, **_position(stations, row), "elevation_m": f"{stations.elevation_m[row]:.0f}"}
        for row, code in enumerate(stations.station)
    ]


def event_rows(events: Events) -> Rows:
    return [
        {"event_id": event_id, "time": time_text(events.time_us[row]), **_position(events, row)}
        | {"depth_km": f"{events.depth_km[row]:.3f}"}
        | {"magnitude": f"{events.magnitude[row]:.1f}" if np.isfinite(events.magnitude[row]) else ""}
        for row, event_id in enumerate(events.event_id)
    ]


def model_rows(model: VelocityModel) -> Rows:
    layers = zip(model.top_km, model.vp, model.vs, model.labels, strict=True)
    return [
        {"top_km": f"{top:g}", "vp": f"{vp:.4g}", "vs": f"{vs:.4g}", "label": label}
        for top, vp, vs, label in layers
    ]


def all_rays(
    events: Events, stations: Stations, model: VelocityModel, phases: Sequence[str], **how: bool
) -> Rays:
    """Shaped event by station by phase."""
    x, y, depth_km = (each[:, None, None] for each in (events.x, events.y, events.depth_km))
    return ForwardModel(model, stations).rays(
        x, y, depth_km, np.arange(len(stations))[:, None], list(phases), **how
    )


def pick_rows(
    events: Events, stations: Stations, phases: Sequence[str], travel_s: Floats, **columns: Any
) -> list[dict[str, Any]]:
    """A pick for each finite travel time. `travel_s` and further columns are shaped event by station by phase."""
    spread = {name: np.broadcast_to(values, travel_s.shape) for name, values in columns.items()}
    return [
        {"event_id": events.event_id[event], "station": stations.station[station], "phase": phases[phase]}
        | {"time": time_text(events.time_us[event], travel_s[event, station, phase])}
        | {
            name: "" if np.isnan(value := each[event, station, phase]) else f"{value:.5g}"
            for name, each in spread.items()
        }
        for event, station, phase in np.argwhere(np.isfinite(travel_s))
    ]


def _toml_lines(values: Mapping[str, Any], prefix: str = "") -> Iterable[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _toml_lines(value, f"{prefix}{key}.")
        else:
            yield f'{key} = """\n{value}"""' if "\n" in str(value) else f"{prefix}{key} = {json.dumps(value)}"


def write_sample(made: Made, rank: int, parent: Path) -> None:
    folder = parent / made.name
    folder.mkdir(parents=True, exist_ok=True)
    about = {
        "rank": rank,
        "title": made.title,
        "method": made.method,
        **made.settings,
        "description": made.description,
    }
    (folder / "sample.toml").write_text("\n".join(_toml_lines(about)) + "\n", "utf-8")
    for stem, rows in made.files.items():
        with (folder / f"{stem}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
