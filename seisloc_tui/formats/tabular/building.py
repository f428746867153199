"""From the columns of a table to stations, picks, events, a model, corrections or differential times."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.tables import Corrections, DifferentialTimes, Events, Picks, Stations
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME, US_PER_S
from seisloc_tui.formats import checks
from seisloc_tui.formats.base import Kind
from seisloc_tui.formats.epochs import station_epochs
from seisloc_tui.formats.faults import RowFaults
from seisloc_tui.formats.layers import Layer, model_dataset
from seisloc_tui.formats.naming import made_up_event_id
from seisloc_tui.formats.tabular.headings import FIELDS, Header
from seisloc_tui.formats.tabular.sheet import Sheet, unescaped

_UNASSOCIATED = {"", "-1", "-1.0", "nan", "NaN"}
_PICK_MEASUREMENTS = [
    each.name for each in Picks.declared() if each.metadata["dtype"] is float and each.name in FIELDS["picks"]
]


def build_dataset(header: Header, sheet: Sheet) -> Dataset:
    # Spreadsheets leave rows of bare separators.
    empty = np.ones(len(sheet), bool)
    for name in header.columns:
        if empty.any():
            empty &= sheet.blank(name)
    sheet.faults.leave_out(empty)
    return _BUILDERS[header.kind](sheet)


def _event_ids(ids: Labels) -> Labels:
    """pandas writes whole numbers as 12.0 once a column has a blank."""
    if all(text in _UNASSOCIATED or re.fullmatch(r"-?\d+\.0", text) for text in ids.values):
        return ids.map(lambda text: text.removesuffix(".0"))
    return ids


def _identity(sheet: Sheet) -> dict[str, Labels]:
    """Network, station and channel, from their own columns or from ids such as NET.STA.LOC.CHA."""
    is_id = "station" not in sheet
    splits = is_id or "network" not in sheet
    codes = sheet.labels("station_id" if is_id else "station")
    identity = {"station": codes, "network": sheet.labels("network"), "channel": sheet.labels("channel")}

    def part(text: str, index: int) -> str:
        parts = text.split(".")
        return ([*parts, "", ""] if len(parts) >= (2 if is_id else 3) else ["", text, "", ""])[index]

    if splits and any(part(text, 1) != text for text in codes.values):
        identity["station"] = codes.map(lambda text: part(text, 1))
        for name, index in (("network", 0), ("channel", 3)):
            if not any(identity[name].values):
                identity[name] = codes.map(partial(part, index=index))
    return identity


def _position(sheet: Sheet, absent: float | None) -> dict[str, Any]:
    geographic = "latitude" in sheet and "longitude" in sheet
    local = "x_km" in sheet and "y_km" in sheet and not (geographic and sheet.filled("latitude"))
    x, y = ("x_km", "y_km") if local else ("longitude", "latitude")
    return {"y": sheet.numbers(y, absent), "x": sheet.numbers(x, absent), "local": local}


def _stations(sheet: Sheet) -> Dataset:
    identity = _identity(sheet)
    channel = identity.pop("channel")
    column, m_per_unit = next(
        (each for each in (("elevation_m", 1.0), ("elevation_km", 1000.0)) if each[0] in sheet),
        ("elevation", None),
    )
    position = _position(sheet, None)
    if column not in sheet and "depth_km" in sheet:
        # Associators give a station's height as z, in km and positive down.
        elevation_m = np.round(-1000 * sheet.numbers("depth_km", 0.0), 9) + 0.0
    else:
        elevation_m = checks.elevations_m(sheet.numbers(column, 0.0), sheet.faults, m_per_unit)
    stations = Stations.of(
        **identity,
        **position,
        elevation_m=elevation_m,
        depth_m=sheet.numbers("depth_m", 0.0),
        start_us=sheet.times_us("start_time", NO_TIME, exact=False),
        end_us=sheet.times_us("end_time", END_OF_TIME, exact=False),
        used=sheet.truths("used", True),
    )
    delays = _corrections(sheet, identity).corrections if "p_s" in sheet else {}
    faults = sheet.faults
    if any(channel.values):
        stations, faults = station_epochs(stations, channel.tolist(), faults)
    return Dataset(stations=checks.check_stations(stations, faults, swappable=True), corrections=delays)


def _corrections(sheet: Sheet, identity: dict[str, Labels] | None = None) -> Dataset:
    names = identity or _identity(sheet)
    table = Corrections.of(
        station=names["station"],
        network=names["network"],
        **{name: sheet.numbers(name, 0.0) for name in ("p_s", "s_s")},
        **{name: sheet.numbers(name) for name in ("p_error_s", "s_error_s")},
        **{name: np.clip(sheet.numbers(name, 0.0), 0, 1e15) for name in ("p_picks", "s_picks")},
    )
    # A station table's rows are not dropped for repeating a correction.
    faults = sheet.faults if identity is None else sheet.faults.subset(np.flatnonzero(sheet.faults.kept))
    table = table if identity is None else table.take(sheet.faults.kept)
    return Dataset(corrections={sheet.source.path.stem: checks.check_corrections(table, faults)})


def _associated_ids(sheet: Sheet) -> Labels:
    # Our own files guard an id of -1 with an apostrophe, which tells it from an associator's mark.
    ids = sheet.labels("event_id", escaped=True)
    texts = ids.values.tolist()
    if not _UNASSOCIATED.isdisjoint(texts):
        why = "picks belong to no event (the event id is blank or -1), and were left out."
        sheet.faults.leave_out(ids.where(_UNASSOCIATED.__contains__), why)
    return _event_ids(ids.map(unescaped) if "'" in "".join(texts) else ids)


def _picks(sheet: Sheet) -> Dataset:
    shared: dict[str, Any] = {"event_id": _associated_ids(sheet), **_identity(sheet)}
    shared |= {name: sheet.numbers(name, 1.0 if name == "weight" else np.nan) for name in _PICK_MEASUREMENTS}
    shared["used"] = sheet.truths("used", True)
    faults: RowFaults = sheet.faults
    if "phase" in sheet and any(name in sheet for name in ("time", "date", "second")):
        picks = Picks.of(**shared, phase=sheet.labels("phase"), time_us=sheet.times_us("time"))
    else:
        time_us = np.column_stack([sheet.times_us(name, NO_TIME) for name in ("p_time", "s_time")])
        faults.report()
        rows, wave = np.nonzero((time_us != NO_TIME) & faults.kept[:, None])
        picks = Picks.of(**shared, phase="P", time_us=0).take(rows)
        picks = picks.replace(phase=Labels.of("PS")[wave], time_us=time_us[rows, wave])
        faults = faults.subset(rows)
    picks = checks.check_picks(picks, faults)
    if len(picks) > 5 and not (picks.time_us[:1000] % US_PER_S).any():
        sheet.source.note(
            "the times are whole seconds. If a spreadsheet rounded them, export the picks again."
        )
    return Dataset(picks=picks)


def _events(sheet: Sheet) -> Dataset:
    failed = sheet.labels("status").where(lambda word: word.lower() == "failed")
    sheet.faults.leave_out(failed, "events failed in the run that made this file, and were left out.")
    ids = _event_ids(sheet.labels("event_id")) if "event_id" in sheet else None
    time_us = sheet.times_us("time", None if ids is None else NO_TIME, exact=False)
    position = _position(sheet, np.nan)
    depth = next((name for name in ("depth_km", "depth_m") if name in sheet), "depth")
    depth_km = sheet.numbers(depth) / (1000 if depth == "depth_m" else 1)
    if ids is None:
        places = zip(position["x"].tolist(), position["y"].tolist(), strict=True)
        ids = Labels.of(map(made_up_event_id, time_us.tolist(), places))
    events = Events.of(
        event_id=ids, time_us=time_us, **position, depth_km=depth_km, magnitude=sheet.numbers("magnitude")
    )
    incomplete = (time_us == NO_TIME) | np.isnan(events.x) | np.isnan(depth_km)
    sheet.faults.remark(incomplete, "events lack a time, an epicentre or a depth.")
    return Dataset(events=checks.check_events(events, sheet.faults, swappable=True))


def _model(sheet: Sheet) -> Dataset:
    top_km, vp = sheet.numbers("top_km", None), sheet.numbers("vp", None)
    vs, ratio = sheet.numbers("vs"), sheet.numbers("vp_vs")
    sheet.faults.flag(ratio <= 1, lambda row: f"Vp/Vs is {ratio[row]:g}; give a ratio above 1.")
    labels, spherical = sheet.labels("label"), sheet.truths("spherical", False)
    sheet.faults.report(skippable=False)
    layers = [
        Layer(
            sheet.faults.line_of(row),
            top_km[row],
            vp[row],
            vp[row] / ratio[row] if np.isnan(s) else s,
            labels[row],
        )
        for row, s in enumerate(vs.tolist())
        if sheet.faults.kept[row]
    ]
    stated = np.unique(ratio[np.isfinite(ratio)])
    return model_dataset(
        sheet.source, layers, float(stated[0]) if len(stated) == 1 else None, bool(spherical.any())
    )


def _differential_times(sheet: Sheet) -> Dataset:
    identity = _identity(sheet)
    times = DifferentialTimes.of(
        **{name: _event_ids(sheet.labels(name)) for name in ("event_a", "event_b")},
        station=identity["station"],
        network=identity["network"],
        phase=sheet.labels("phase"),
        delay_s=sheet.numbers("delay_s", None),
        weight=sheet.numbers("weight", 1.0),
    )
    return Dataset(differential_times=checks.check_differential_times(times, sheet.faults))


_BUILDERS: dict[Kind, Callable[[Sheet], Dataset]] = {
    "stations": _stations,
    "picks": _picks,
    "events": _events,
    "model": _model,
    "corrections": _corrections,
    "differential_times": _differential_times,
}
