"""Checks on one event's arrival times: the Wadati diagram and reduced travel times."""

import math

import numpy as np

from seisloc_tui.analysis.stations import station_rows
from seisloc_tui.analysis.wadati import Wadati
from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.times import NO_TIME, US_PER_S
from seisloc_tui.physics.geodesy import offset_km
from seisloc_tui.tui.views.common import WAVE_LOOKS, blank_plot
from seisloc_tui.tui.views.picks import NO_RESIDUALS, pick_name, wave_points
from seisloc_tui.tui.widgets import Cursor, Layer, Line, PlotSpec, Points
from seisloc_tui.tui.wording import time_text
from seisloc_tui.tui.workbench import EventDetail, Workbench

REDUCING_KM_S = 6.0
REDUCED_LABEL = f"t − Δ/{REDUCING_KM_S:g} s"


def wadati_plot(fit: Wadati) -> PlotSpec:
    layers: list[Layer] = []
    title = "Too few pairs for Vp/Vs" if len(fit.p_s) else ""
    if math.isfinite(fit.vp_vs):
        ends_s = np.array([0, fit.p_s.max()])
        layers.append(Line(ends_s, (fit.vp_vs - 1) * (ends_s - fit.origin_s), ink="muted"))
        origin = time_text(fit.reference_us + round(min(max(fit.origin_s, -1e6), 1e6) * US_PER_S))[11:]
        title = f"Vp/Vs {fit.vp_vs:.2f}, origin {origin}"
    layers += [
        Points(fit.p_s[fit.fitted], fit.s_minus_p_s[fit.fitted], "●", name="fitted"),
        Points(fit.p_s[~fit.fitted], fit.s_minus_p_s[~fit.fitted], "×", name="left out", ink="bad"),
    ]
    empty = "No station has both P and S\nfor this event."
    return PlotSpec(layers, title=title, x_label="P time s", y_label="S−P s", empty_message=empty)


def wadati_cursor(fit: Wadati, detail: EventDetail, row: int) -> Cursor | None:
    for pair in np.flatnonzero((fit.p_rows == row) | (fit.s_rows == row)):
        return Cursor(fit.p_s[pair], fit.s_minus_p_s[pair], label=pick_name(detail, row))
    return None


def model_curves(model: VelocityModel, depth_km: float, reach_km: float) -> list[Line]:
    """The first P and S at sea level, reduced."""
    from seisloc_tui.physics.forward import ForwardModel

    distance_km, forward = np.linspace(0, reach_km, 120), ForwardModel(model)
    return [
        Line(
            distance_km,
            forward.paths(distance_km, depth_km, wave).time_s - distance_km / REDUCING_KM_S,
            ink=ink,
        )
        for wave, _, ink in WAVE_LOOKS
    ]


def reduced_times(bench: Workbench, detail: EventDetail) -> tuple[Floats, Floats, float]:
    """Each pick's distance and reduced time, and the depth; from the catalogue's origin until there is another."""
    origin = detail.current.origin if detail.current else bench.overview.origins.row(detail.row)
    stations, rows = bench.dataset.stations, station_rows(bench.dataset, detail.picks)
    distance_km = np.full(len(rows), np.nan)
    if origin["time_us"] == NO_TIME or not math.isfinite(origin["x"]) or not (rows >= 0).any():
        return distance_km, distance_km, math.nan
    known = stations.take(rows[rows >= 0])
    distance_km[rows >= 0] = np.hypot(*offset_km(origin["x"], origin["y"], known.x, known.y, stations.local))
    travel_s = (detail.picks.time_us - origin["time_us"]) / US_PER_S - np.nan_to_num(
        detail.arrivals.correction_s
    )
    return distance_km, travel_s - distance_km / REDUCING_KM_S, origin["depth_km"]


def travel_time_plot(bench: Workbench, detail: EventDetail) -> PlotSpec:
    distance_km, reduced_s, depth_km = reduced_times(bench, detail)
    if not np.isfinite(distance_km).any():
        return blank_plot(NO_RESIDUALS)
    curves: list[Line] = []
    if math.isfinite(depth_km) and (detail.current or bench.dataset.models):
        model = detail.current.run.model if detail.current else bench.dataset.model()
        curves = model_curves(model, depth_km, 1.05 * float(np.nanmax(distance_km)) + 0.01)
    layers = [
        *(Line(each.x, each.y, ink="muted") for each in curves),
        *wave_points(detail, distance_km, reduced_s),
    ]
    return PlotSpec(
        layers, title="Over the model" * bool(curves), x_label="distance km", y_label=REDUCED_LABEL
    )
