"""The changes that an analyst can make, and how a log of them is laid over the imported data.

A change is a dictionary of plain values. Its keys are part of the project format.
"""

from __future__ import annotations

import dataclasses
import math
import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from seisloc_tui.catalog.arrays import Ints
from seisloc_tui.catalog.columns import Columns
from seisloc_tui.catalog.dataset import NO_CORRECTIONS, Dataset
from seisloc_tui.catalog.labels import Labels, is_constant
from seisloc_tui.catalog.merging import STATION_KEY
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.results import Run
from seisloc_tui.catalog.tables import Corrections, Picks, Stations, station_name
from seisloc_tui.errors import InputError

Change: TypeAlias = dict[str, Any]

_MOST_CUTS = 50
_ANY = (-math.inf, math.inf)
# The closed range of each number that an analyst can type, and whether it may be left blank.
_RANGES: Mapping[str, tuple[tuple[float, float], bool]] = {
    "weight": ((0, math.inf), False),
    "uncertainty_s": ((1e-6, math.inf), True),
    "back_azimuth_deg": ((0, 360), True),
    "emergence_deg": ((0, 90), True),
    "elevation_m": ((-12_000, 9_000), False),
    "depth_m": ((0, 13_000), False),
    "longitude": ((-360, 360), False),
    "latitude": ((-90, 90), False),
    "x": (_ANY, False),
    "y": (_ANY, False),
}


def _checked(kind: type[Columns], values: Mapping[str, Any], local: bool = True) -> dict[str, Any]:
    types = {each.name: each.metadata["dtype"] for each in kind.declared()}
    plain = {
        name: value if types[name] is str else np.array(value, types[name]).item()
        for name, value in values.items()
    }
    for name, value in plain.items():
        if name in ("station", "phase", "event_id") and not value.strip():
            raise InputError(f"The {name} cannot be blank.")
        shown = name if local else {"x": "longitude", "y": "latitude"}.get(name, name)
        if shown in _RANGES:
            (low, high), may_be_blank = _RANGES[shown]
            if not (math.isfinite(value) and low <= value <= high) and not (
                may_be_blank and math.isnan(value)
            ):
                span = (
                    ""
                    if low == -math.inf
                    else f" from {low:g} " + (f"to {high:g}" if high < math.inf else "up")
                )
                raise InputError(f"The {shown} cannot be {value:g}. Give a number{span}.")
    return plain


def plain_columns(table: Columns) -> dict[str, Any]:
    return {name: values.tolist() for name, values in table.columns().items()}


def set_pick(pick_id: int, **values: Any) -> Change:
    if "time_us" in values:
        # A retimed pick is the analyst's own, and no longer the one that the source's id names.
        values = {"mode": "manual", "status": "", "public_id": ""} | values
    return {"kind": "set_pick", "pick_id": int(pick_id), "values": _checked(Picks, values)}


def add_pick(*, event_id: str, station: str, phase: str, time_us: int, **values: Any) -> Change:
    values = (
        {"mode": "manual"}
        | values
        | {"event_id": event_id, "station": station, "phase": phase, "time_us": time_us}
    )
    # Imported picks count up from 0; a random negative id cannot meet one that another analyst adds.
    return {"kind": "add_pick", "pick_id": -1 - secrets.randbits(52), "values": _checked(Picks, values)}


def delete_pick(pick_id: int) -> Change:
    return {"kind": "delete_pick", "pick_id": int(pick_id)}


def _station_key(values: Mapping[str, Any]) -> list[Any]:
    return [values[name] for name in STATION_KEY]


def _station_rows(stations: Stations, key: Sequence[Any]) -> Any:
    return np.all(
        [getattr(stations, name) == value for name, value in zip(STATION_KEY, key, strict=True)], axis=0
    )


def _refuse_twin(stations: Stations, values: Mapping[str, Any], own_row: int | None = None) -> None:
    if set(np.flatnonzero(_station_rows(stations, _station_key(values))).tolist()) - {own_row}:
        name = station_name(values["network"], values["station"], values["location"])
        raise InputError(f"There is a station {name} already. Edit that one, or choose another code.")


def set_station(stations: Stations, row: int, **values: Any) -> Change:
    values = _checked(Stations, values, stations.local)
    _refuse_twin(stations, stations.row(row) | values, row)
    return {"kind": "set_station", "key": _station_key(stations.row(row)), "values": values}


def add_station(stations: Stations, *, station: str, x: float, y: float, **values: Any) -> Change:
    values = _checked(Stations, values | {"station": station, "x": x, "y": y}, stations.local)
    _refuse_twin(stations, _one_row(Stations, values).row(0))
    return {"kind": "add_station", "values": values}


def _named(kind: str, name: str, content: object) -> Change:
    if not name.strip() or name == NO_CORRECTIONS or "," in name:
        raise InputError(
            f"'{name}' will not do as a name. Give one that has no comma and is not '{NO_CORRECTIONS}'."
        )
    return {"kind": kind, "name": name, "content": content}


def put_model(name: str, model: VelocityModel | None) -> Change:
    """None removes it."""
    return _named("model", name, None if model is None else model.to_dict())


def put_corrections(name: str, corrections: Corrections | None) -> Change:
    return _named("corrections", name, None if corrections is None else plain_columns(corrections))


def use_by_default(*, model: str | None = None, corrections: str | None = None) -> Change:
    names = {"default_model": model, "default_corrections": corrections}
    return {"kind": "defaults", "names": {key: name for key, name in names.items() if name is not None}}


def hold_depth(event_id: str, depth_km: float | None) -> Change:
    """The depth at which the review loop relocates the event; None frees it."""
    return {
        "kind": "hold_depth",
        "event_id": event_id,
        "depth_km": None if depth_km is None else float(depth_km),
    }


def keep_origin(run: Run, row: int) -> Change:
    """Make a row of the run's origins its event's preferred origin, which marks the event reviewed."""
    if not run.origins.ok[row]:
        raise InputError(
            f"Event {run.origins.event_id[row]} has no origin to keep: {run.origins.message[row]}"
        )
    record = dataclasses.replace(run.record, selection=None, summary={}, warnings=(), checksums={})
    return {
        "kind": "keep_origin",
        "event_id": run.origins.event_id[row],
        "origin": run.origins.row(row) | {"local": run.origins.local},
        "arrivals": plain_columns(run.arrivals.take(run.arrival_index.rows(row))),
        "record": dataclasses.asdict(record),
        "model": run.model.to_dict(),
    }


def release_origin(event_id: str) -> Change:
    """Take back the preferred origin, and with it the mark of review."""
    return {"kind": "release_origin", "event_id": event_id}


def models_in(changes: Iterable[Change]) -> list[Mapping[str, Any]]:
    """The velocity models that the changes hold, as plain values."""
    places = {"model": "content", "keep_origin": "model"}
    return [model for each in changes if each["kind"] in places and (model := each[places[each["kind"]]])]


def bears_on(change: Change, model: str, corrections: str) -> bool:
    """Whether the change could alter a run that used the named model and corrections."""
    used = {"model": model, "corrections": corrections}
    kind: str = change["kind"]
    return change["name"] == used[kind] if kind in used else kind.endswith(("_pick", "_station"))


def _one_row(kind: type[Columns], values: Mapping[str, Any], **settings: Any) -> Any:
    return kind.of(**{name: [value] for name, value in values.items()}, **settings)


def apply_changes(dataset: Dataset, changes: Iterable[Change]) -> Dataset:
    """A change whose pick or station is gone, because the edit that added it was undone, does nothing."""
    stations = dataset.stations
    names: dict[str, str] = {}
    models, corrections = dict(dataset.models), dict(dataset.corrections)
    of_picks = []
    for change in changes:
        match change["kind"]:
            case "set_pick" | "add_pick" | "delete_pick":
                of_picks.append(change)
            case "set_station":
                stations = stations.with_values(_station_rows(stations, change["key"]), change["values"])
            case "add_station":
                added = _one_row(Stations, change["values"], local=stations.local)
                # A later import may have brought the same station; the edit stays on top of it.
                others = stations.take(~_station_rows(stations, _station_key(added.row(0))))
                stations = Stations.concat([others, added])
            case "model" if change["content"] is not None:
                models[change["name"]] = VelocityModel.of(**change["content"])
            case "corrections" if change["content"] is not None:
                corrections[change["name"]] = Corrections.of(**change["content"])
            case "model" | "corrections":
                (models if change["kind"] == "model" else corrections).pop(change["name"], None)
            case "defaults":
                names |= change["names"]
    picks = _change_picks(dataset.picks, of_picks)
    return dataset.replace(stations=stations, picks=picks, models=models, corrections=corrections, **names)


def _change_picks(picks: Picks, changes: Sequence[Change]) -> Picks:
    """Each column is copied once, however long the log."""
    added = [
        _one_row(Picks, each["values"] | {"pick_id": each["pick_id"]})
        for each in changes
        if each["kind"] == "add_pick"
    ]
    picks = Picks.concat([picks, _in_labels_of(picks, Picks.concat(added))])
    latest: dict[str, dict[int, Any]] = defaultdict(dict)
    for change in changes:
        if change["kind"] == "set_pick":
            for name, value in change["values"].items():
                latest[name][change["pick_id"]] = value
    columns: dict[str, Any] = {}
    for name, by_id in latest.items():
        rows = np.flatnonzero(np.isin(picks.pick_id, list(by_id)))
        values, current = [by_id[each] for each in picks.pick_id[rows].tolist()], getattr(picks, name)
        if isinstance(current, Labels):
            for text in set(values):
                current = current.with_text(rows[np.array(values) == text], text)
        else:
            current = np.array(current)
            current[rows] = values
        columns[name] = current
    picks = picks.replace(**columns) if columns else picks
    deleted = [each["pick_id"] for each in changes if each["kind"] == "delete_pick"]
    return _without(picks, np.flatnonzero(np.isin(picks.pick_id, deleted, kind="sort"))) if deleted else picks


def _in_labels_of(picks: Picks, added: Picks) -> Picks:
    """Text columns that share their values are joined without recoding every row."""
    shared = {}
    for name, labels in added.columns().items():
        known = getattr(picks, name)
        if isinstance(labels, Labels) and not is_constant(known.codes):
            rows = [np.flatnonzero(known.values == text) for text in labels.values]
            if all(map(len, rows)):
                shared[name] = Labels(
                    np.array([each[0] for each in rows], np.int32)[labels.codes], known.values
                )
    return added.replace(**shared)


def _without(picks: Picks, rows: Ints) -> Picks:
    if len(rows) > _MOST_CUTS:
        return picks.take(np.delete(np.arange(len(picks)), rows))
    # Copying the stretches between a few rows is several times quicker than choosing row by row.
    edges = [-1, *rows.tolist(), len(picks)]
    return Picks.concat([picks.take(slice(before + 1, after)) for before, after in pairwise(edges)])
