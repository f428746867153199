"""Writing VELEST's three input files."""

import math
import re
from pathlib import Path
from urllib.parse import quote

import numpy as np

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.times import to_datetime
from seisloc_tui.formats.base import Export
from seisloc_tui.formats.bulletin import Bulletin, require_geographic
from seisloc_tui.formats.clock import FIRST_TWO_DIGIT_YEAR
from seisloc_tui.formats.station_codes import StationCodes
from seisloc_tui.formats.velest.reader import CLASS_WEIGHTS, RAISED_TOP

_TICK_US = 10_000
_PICKS_PER_LINE = 6


def write_folder(export: Export, folder: Path) -> None:
    require_geographic(export, "VELEST")
    bulletin = Bulletin(export, "VELEST")
    predicted = bulletin.picks.phase.where(lambda name: bool(re.fullmatch("[PS][gbn]?|PmP", name)))
    bulletin.leave_out_picks(~predicted, "are of phases that it does not know")
    bulletin.give_every_event_an_origin()
    travel_us = bulletin.picks.time_us - bulletin.origin_time_of_picks_us
    bulletin.leave_out_picks(
        (travel_us > 999_980_000) | (travel_us < -99_980_000), "are too far from their origin time"
    )
    codes = StationCodes(bulletin, 6)
    width = 4 if all(len(code) <= 4 for code in codes.codes) else 6
    if width == 6:
        export.note("VELEST: station codes take 6 columns, which needs a VELEST that is built for them.")
    _write_cnv(bulletin, codes, width, folder / "velest.cnv")
    _write_stations(bulletin, codes, width, folder / "velest.sta")
    if export.run or export.dataset.models:
        model = export.run.model if export.run else export.dataset.model()
        _write_model(
            bulletin, model, float(codes.stations.sensor_depth_km.min(initial=np.inf)), folder / "velest.mod"
        )
    codes.report(folder)
    export.note(
        "VELEST: times and corrections are rounded to 0.01 s, positions to 0.0001° and depths to 10 m."
    )
    bulletin.note_what_is_lost({"stations", "origins", "the velocity model", "station corrections"})


def _position(latitude: float, longitude: float) -> str:
    return f"{abs(latitude):7.4f}{'S' if latitude < 0 else 'N'} {abs(longitude):8.4f}{'W' if longitude < 0 else 'E'}"


def _classes(bulletin: Bulletin) -> list[int]:
    """The nearest class by ratio. Only a weight of 0 gives class 4, so no pick falls out of use."""
    weights = bulletin.effective_weights()
    classes = np.where(
        weights > 0, np.clip(np.ceil(-np.log2(np.maximum(weights, 1e-9)) - 0.5), 0, 3), 4
    ).astype(int)
    changed = np.count_nonzero(~np.isclose(np.array(CLASS_WEIGHTS)[classes], weights))
    bulletin.note(changed, "weights were changed to the nearest of its classes: 1, 1/2, 1/4 and 1/8")
    return list(classes.tolist())


def _ticks(time_us: int) -> int:
    return (time_us + _TICK_US // 2) // _TICK_US


def _write_cnv(bulletin: Bulletin, codes: StationCodes, width: int, path: Path) -> None:
    classes = _classes(bulletin)
    bulletin.note(
        np.count_nonzero(bulletin.picks.phase.where(lambda name: len(name) == 2)),
        "picks are named just P or S",
    )
    bulletin.note(
        np.count_nonzero(np.isnan(bulletin.origins.magnitude)), "events have no magnitude, and are given 0"
    )
    other_century = 0
    with path.open("w", newline="\n") as file:
        for origin, picks in bulletin.events():
            ticks = _ticks(origin.time_us)
            moment = to_datetime(ticks * _TICK_US)
            other_century += not 0 <= moment.year - FIRST_TWO_DIGIT_YEAR < 100
            magnitude = 0.0 if math.isnan(origin.magnitude) else origin.magnitude
            file.write(
                f"{moment:%y%m%d %H%M} {ticks % 6000 / 100:5.2f} {_position(origin.y, origin.x)} "
                f"{origin.depth_km:7.2f}  {magnitude:5.2f}  EVID: {quote(origin.event_id, safe=':/')}\n"
            )
            readings = [
                f"{codes.of_picks[pick.row]:{width}}{'M' if pick.phase == 'PmP' else pick.phase[0]}{classes[pick.row]}"
                f"{(_ticks(pick.time_us) - ticks) / 100:6.2f}"
                for pick in picks
            ]
            for start in range(0, len(readings), _PICKS_PER_LINE):
                file.write("".join(readings[start : start + _PICKS_PER_LINE]) + "\n")
            file.write("\n")
        file.write("9999\n")
    bulletin.note(
        other_century, "events are outside 1950-2049, and their two-digit years will read back as within it"
    )


def _write_stations(bulletin: Bulletin, codes: StationCodes, width: int, path: Path) -> None:
    """The station with the highest number is VELEST's reference, so that goes to the one with the most picks."""
    export, stations = bulletin.export, codes.stations
    corrections = export.run.corrections if export.run else export.dataset.correction_set()
    delays_s = export.dataset.station_finder.delays_s(corrections)[0][codes.rows]
    elevation_m = np.round(stations.elevation_m - stations.depth_m).astype(int)
    picked = dict(zip(*np.unique(codes.of_picks, return_counts=True), strict=True))
    numbers = np.argsort(np.argsort([picked.get(code, 0) for code in codes.of_stations], kind="stable")) + 1
    height = max(4, len(str(elevation_m.min(initial=0))))
    digits, delay = max(3, len(str(len(stations)))), max(5, len(f"{-np.abs(delays_s).max(initial=0):.2f}"))
    lines = [f"(a{width},f7.4,a1,1x,f8.4,a1,1x,i{height},1x,i1,1x,i{digits},1x,f{delay}.2,2x,f{delay}.2)"]
    lines += [
        f"{code:{width}}{_position(stations.y[row], stations.x[row])} {elevation_m[row]:{height}} 1 "
        f"{numbers[row]:{digits}} {delays_s[row, 0]:{delay}.2f}  {delays_s[row, 1]:{delay}.2f}"
        for row, code in enumerate(codes.of_stations)
    ]
    path.write_text("\n".join(lines) + "\n\n", newline="\n")


def _fitted(value: float, width: int) -> str:
    """As many decimals as fit, since Fortran lets a decimal point override the format's."""
    return next(text for decimals in (3, 2, 1, 0) if len(text := f"{value:{width}.{decimals}f}") <= width)


def _write_model(bulletin: Bulletin, model: VelocityModel, highest_station_km: float, path: Path) -> None:
    top_km, title = model.top_km.tolist(), " SeisLoc model"
    if highest_station_km < top_km[0]:
        title += f", {RAISED_TOP} {top_km[0]:.3f} km"
        top_km[0] = math.floor(highest_station_km)
        bulletin.export.note(
            f"VELEST: the model's top is raised to {top_km[0]} km, to be above every station."
        )
    marked = model.labels.index("moho") - 1 if "moho" in model.labels else -1
    lines = [title]
    for wave, velocities in (("P", model.vp), ("S", model.vs)):
        lines.append(f"{len(model):3}        vel,depth,vdamp,phase (f5.2,5x,f7.2,2x,f7.3,3x,a1)")
        for layer, (velocity, top) in enumerate(zip(velocities, top_km, strict=True)):
            mark = "M" if wave == "P" and layer == marked else " "
            remark = "" if layer else f"{wave}-VELOCITY MODEL"
            lines.append(f"{_fitted(velocity, 5)}     {_fitted(top, 7)}    1.000   {mark} {remark}".rstrip())
    path.write_text("\n".join(lines) + "\n", newline="\n")
    if model.spherical or set(model.labels) - {"", "moho"}:
        bulletin.export.note("VELEST: the model is flat, and has no labels but the Moho.")
