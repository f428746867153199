"""Writing an observation file, and beside it the stations, layers and delays for a control file to include."""

from collections import defaultdict
from math import isnan
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import numpy as np

from seisloc_tui.catalog.times import to_datetime
from seisloc_tui.formats.base import Export
from seisloc_tui.formats.bulletin import Bulletin
from seisloc_tui.formats.gradients import one_dimensional_model
from seisloc_tui.formats.naming import event_id_in, public_id
from seisloc_tui.formats.nonlinloc.control import LABELS
from seisloc_tui.formats.station_codes import StationCodes

_TICK_US = 100
_CODE_WIDTH = 20
_ONSETS = {"impulsive": "i", "emergent": "e"}
_POLARITIES = {"positive": "U", "negative": "D"}
_NOT_MEASURED = "-1.00e+00"
# LAYER must have a density, which no travel time depends on.
_DENSITY = 2.7
_HELD = {
    "channel", "uncertainty_s", "polarity", "onset", "amplitudes and durations", "stations", "the velocity model",
    "station corrections",
}  # fmt: skip


def write_files(export: Export, path: Path) -> None:
    bulletin = Bulletin(export, "NonLinLoc")
    codes = StationCodes(bulletin, _CODE_WIDTH)
    _write_observations(bulletin, codes, path)
    if statements := [*_sources(bulletin, codes), *_layers(export), *_delays(export, codes)]:
        # The whole name is kept, because run.in beside run.obs is likely to be the analyst's own control file.
        companion = path.with_name(f"{path.name}.in")
        heading = "# Stations, layers and delays from SeisLoc, for a NonLinLoc control file to INCLUDE."
        companion.write_text("\n".join([heading, *statements]) + "\n", newline="\n")
        export.note(
            f"NonLinLoc: add INCLUDE {companion.name} to the control file, for the stations and model."
        )
    codes.report(None)
    bulletin.note_what_is_lost(_HELD)


def _write_observations(bulletin: Bulletin, codes: StationCodes, path: Path) -> None:
    dataset, weights = bulletin.export.dataset, bulletin.effective_weights().tolist()
    # An event's id in its source is kept, if that reads back as the same event.
    source_ids = {
        event_id: name
        for event_id, name in zip(dataset.events.event_id, dataset.events.public_id, strict=True)
        if name.split() == [name] and event_id_in(name) == event_id
    }
    placed = 0
    with path.open("w", encoding="utf-8", newline="\n") as file:
        for origin, picks in bulletin.events():
            if not picks:
                continue
            measured, count = _measurements(picks, bulletin.rows_of("amplitudes", origin.event_id))
            placed += count
            file.write(
                f"PUBLIC_ID {source_ids.get(origin.event_id) or public_id('event', origin.event_id)}\n"
            )
            file.writelines(
                _observation(pick, codes.of_picks[pick.row], weights[pick.row], measured.get(pick.row, {}))
                for pick in picks
            )
            file.write("\n")
    _note_changes(bulletin, placed)


def _note_changes(bulletin: Bulletin, placed_readings: int) -> None:
    picks = bulletin.picks
    bulletin.note(
        len(bulletin.origins) - len(picks.event_id.distinct()),
        "event[s] [has|have] no picks, and [was|were] left out",
    )
    bulletin.note(np.count_nonzero(picks.time_us % _TICK_US), "time[s] [was|were] rounded to 0.0001 s")
    bulletin.note(
        np.count_nonzero(np.isnan(picks.uncertainty_s)),
        "pick[s] [has|have] no uncertainty, and [is|are] given 0, so LOCGAU must set a model error",
    )
    bulletin.note(
        np.count_nonzero((picks.onset == "questionable") | (picks.polarity == "undecidable")),
        "pick[s] [has|have] a questionable onset or an undecidable polarity, which is written as ?",
    )
    bulletin.note(
        placed_readings,
        "amplitude[s] or duration[s] [is|are] written with a pick, without a time, type or unit",
    )
    bulletin.note(
        len(bulletin.export.dataset.amplitudes) - placed_readings,
        "amplitude[s] or duration[s] had no pick to go with or another unit than nm, and [was|were] left out",
    )


def _observation(pick: SimpleNamespace, code: str, weight: float, measured: dict[str, float]) -> str:
    moment = to_datetime((pick.time_us + _TICK_US // 2) // _TICK_US * _TICK_US)
    channel, phase = (quote(name, safe="?*'+") or "?" for name in (pick.channel, pick.phase))
    readings = (
        f"{measured[name]:.6e}" if name in measured else _NOT_MEASURED for name in ("coda", "size", "period")
    )
    # The prior weight multiplies the squared residual, and ours the residual itself.
    return (
        f"{code:6} ?    {channel:4} {_ONSETS.get(pick.onset, '?')} {phase:6} {_POLARITIES.get(pick.polarity, '?')} "
        f"{moment.year:04}{moment:%m%d %H%M} {moment.second + moment.microsecond / 1e6:7.4f} GAU "
        f"{0 if isnan(pick.uncertainty_s) else pick.uncertainty_s:9.3e} {' '.join(readings)} {weight**2:.10g}\n"
    )


def _measurements(
    picks: list[SimpleNamespace], readings: list[SimpleNamespace]
) -> tuple[dict[int, dict[str, float]], int]:
    """Each reading goes with its station's pick that is nearest in time and has room. Also how many did."""
    at_station = defaultdict(list)
    for pick in picks if readings else ():
        at_station[pick.station].append(pick)
    measured: dict[int, dict[str, float]] = {}
    placed = 0
    for reading in readings:
        size = reading.value if isnan(reading.amplitude_nm) and not reading.unit else reading.amplitude_nm
        values = {"coda": reading.duration_s, "size": size, "period": reading.period_s if size > 0 else 0}
        values = {name: value for name, value in values.items() if value > 0}
        free = [
            pick
            for pick in at_station[reading.station]
            if _agree(pick.network, reading.network)
            and _agree(pick.location, reading.location)
            and not values.keys() & measured.get(pick.row, {}).keys()
        ]
        if values and free:
            nearest = min(
                free, key=lambda pick: (abs(pick.time_us - reading.time_us), pick.channel != reading.channel)
            )
            measured.setdefault(nearest.row, {}).update(values)
            placed += 1
    return measured, placed


def _agree(code: str, other: str) -> bool:
    return code == other or not code or not other


def _sources(bulletin: Bulletin, codes: StationCodes) -> list[str]:
    stations, picked = codes.stations, set(codes.of_picks)
    idle = {code for code in codes.of_stations if code not in picked}
    # Grid2Time makes a grid for each GTSRCE, which for a regional list would mostly be waste.
    if not picked or 2 * len(idle) <= len(stations):
        idle = set()
    bulletin.note(
        len(idle), "station[s] [has|have] no picks, and [is|are] given as LOCSRCE, which gets no grid"
    )
    bulletin.note(
        len(bulletin.export.dataset.stations) - len(stations),
        "station epoch[s] [was|were] merged or had no picks; no dates are written",
    )
    lines = ["TRANS NONE"] if stations.local and len(stations) else []
    for row, code in enumerate(codes.of_stations):
        x, y = stations.x[row], stations.y[row]
        place = f"XYZ {x:12.6f} {y:12.6f}" if stations.local else f"LATLON {y:12.8f} {x:13.8f}"
        heights = f"{stations.depth_m[row] / 1000:9.6f} {stations.elevation_m[row] / 1000:9.6f}"
        lines.append(f"{'LOCSRCE' if code in idle else 'GTSRCE'} {code:6} {place} {heights}")
    return lines


def _layers(export: Export) -> list[str]:
    if not (export.run or export.dataset.models):
        return []
    model = one_dimensional_model(export, "NonLinLoc")
    if model.spherical:
        export.note("NonLinLoc: the model is spherical, and its layers are written as flat ones.")
    columns = np.array([model.top_km, model.vp, model.vp_gradient, model.vs, model.vs_gradient])
    return [
        f"LAYER {top_km!r:>9} {vp!r:>9} {p_slope or 0!r} {vs!r:>9} {s_slope or 0!r} {_DENSITY} 0"
        + (f"  # {label}" if label in LABELS else "")
        for (top_km, vp, p_slope, vs, s_slope), label in zip(columns.T.tolist(), model.labels, strict=True)
    ]


def _delays(export: Export, codes: StationCodes) -> list[str]:
    corrections = export.run.corrections if export.run else export.dataset.correction_set()
    delays_s, unmatched = export.dataset.station_finder.delays_s(corrections)
    if unmatched:
        export.note(
            f"NonLinLoc: the corrections of unknown stations were left out: {', '.join(unmatched[:10])}."
        )
    return [
        f"LOCDELAY {code:6} {wave} 1 {delay_s:9.6f}"
        for code, both_s in zip(codes.of_stations, delays_s[codes.rows], strict=True)
        if both_s.any()
        for wave, delay_s in zip("PS", both_s, strict=True)
    ]
