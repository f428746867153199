"""Plots of all the events that pass the filter."""

import math
from typing import Any

import numpy as np

from seisloc_tui.analysis.mapping import ellipse_reach_km
from seisloc_tui.catalog.arrays import Floats, Ints
from seisloc_tui.catalog.times import NO_TIME, US_PER_S
from seisloc_tui.tui.views.common import MOST_GLYPHS, NO_RUN, map_plot
from seisloc_tui.tui.widgets import Cursor, Line, Markers, PlotSpec, Points, ellipse, histogram
from seisloc_tui.tui.wording import compass
from seisloc_tui.tui.workbench import Workbench

EVENTS = "events"
_NEAREST_STATIONS = 3


def plotted_rows(bench: Workbench) -> Ints:
    """The events behind the points of each plot here, in order."""
    return np.flatnonzero(bench.filtered & bench.overview.origins.ok)


def _empty(bench: Workbench) -> str:
    return "No located event to show." if bench.run else NO_RUN


def _event_points(x: Floats, y: Floats) -> Points:
    return Points(x, y, "●" if len(x) <= MOST_GLYPHS // 3 else "", name=EVENTS)


def epicentre_map(bench: Workbench) -> PlotSpec:
    """It takes in the events and the nearest stations. The rest of the network is a key away."""
    origins, stations, frame, rows = (
        bench.overview.origins,
        bench.dataset.stations,
        bench.frame,
        plotted_rows(bench),
    )
    x, y = frame.place(stations.x, stations.y)
    away_km = np.hypot(frame.along_km(stations.x, stations.y, 0), frame.along_km(stations.x, stations.y, 90))
    order = np.argsort(away_km)
    events = _event_points(*frame.place(origins.x[rows], origins.y[rows]))
    spans = zip(events.extent, frame.unit_lengths_km, strict=True)
    across_km = max((span[1] - span[0]) * unit_km if span else 0 for span, unit_km in spans)
    # A lone event has no extent, and is shown among its nearest stations.
    count = max(int((away_km < across_km).sum()), 1) if len(rows) > _NEAREST_STATIONS else _NEAREST_STATIONS
    near, far = order[:count], order[count:]
    layers = [
        events,
        Markers(x[near], y[near], labels=stations.station[near].tolist(), name="stations", ink="secondary"),
        Markers(x[far], y[far], labels=stations.station[far].tolist(), ink="secondary", fit=False),
    ]
    return map_plot(frame, layers if len(rows) else [], _empty(bench))


def epicentre_cursor(bench: Workbench, origin: dict[str, Any]) -> Cursor:
    x, y = map(float, bench.frame.place(origin["x"], origin["y"]))
    axes = origin["ellipse_major_km"], origin["ellipse_minor_km"], origin["ellipse_azimuth_deg"]
    return Cursor(x, y, ellipse(x, y, *axes, unit_lengths=bench.frame.unit_lengths_km))


def section_plot(bench: Workbench) -> PlotSpec:
    origins, rows, azimuth_deg = bench.overview.origins, plotted_rows(bench), bench.section_azimuth_deg
    along_km = bench.frame.along_km(origins.x[rows], origins.y[rows], azimuth_deg)
    return PlotSpec(
        [_event_points(along_km, origins.depth_km[rows])],
        title=f"{compass(azimuth_deg + 180)} to {compass(azimuth_deg)}, azimuth {azimuth_deg:g}°",
        x_label="km", y_label="depth km", y_down=True, equal_aspect=True, legend=False, empty_message=_empty(bench),
    )  # fmt: skip


def section_cursor(bench: Workbench, origin: dict[str, Any]) -> Cursor:
    """With a cross of its 95% errors."""
    azimuth_deg, depth_km, tall_km = bench.section_azimuth_deg, origin["depth_km"], origin["depth_error_km"]
    along_km = float(bench.frame.along_km(origin["x"], origin["y"], azimuth_deg))
    wide_km = ellipse_reach_km(
        origin["ellipse_major_km"], origin["ellipse_minor_km"], origin["ellipse_azimuth_deg"], azimuth_deg
    )
    x = [along_km - wide_km, along_km + wide_km, math.nan, along_km, along_km]
    y = [depth_km, depth_km, math.nan, depth_km - tall_km, depth_km + tall_km]
    return Cursor(along_km, depth_km, Line(x, y))


def depth_histogram(bench: Workbench) -> PlotSpec:
    depth_km = bench.overview.origins.depth_km[plotted_rows(bench)]
    return PlotSpec(
        [histogram(depth_km, 24, horizontal=True)],
        title=f"Median {np.median(depth_km):.1f} km" if len(depth_km) else "",
        x_label="events", y_label="depth km", y_down=True, empty_message=_empty(bench),
    )  # fmt: skip


def histogram_cursor(bench: Workbench, origin: dict[str, Any]) -> Cursor:
    return Cursor(0, origin["depth_km"])


def _sequence_column(bench: Workbench) -> tuple[str, str]:
    """Magnitude where most events have one, and otherwise depth."""
    magnitude = bench.overview.origins.magnitude
    has_magnitudes = np.isfinite(magnitude).sum() > len(magnitude) / 2 and np.nan_to_num(magnitude).any()
    return ("magnitude", "magnitude") if has_magnitudes else ("depth_km", "depth km")


def sequence_plot(bench: Workbench) -> PlotSpec:
    origins, rows, (name, label) = bench.overview.origins, plotted_rows(bench), _sequence_column(bench)
    return PlotSpec(
        [_event_points(origins.time_us[rows] / US_PER_S, getattr(origins, name)[rows])],
        y_label=label, x_time=True, y_down=name == "depth_km", legend=False, empty_message=_empty(bench),
    )  # fmt: skip


def sequence_cursor(bench: Workbench, origin: dict[str, Any]) -> Cursor:
    time_s = math.nan if origin["time_us"] == NO_TIME else origin["time_us"] / US_PER_S
    return Cursor(time_s, origin[_sequence_column(bench)[0]])
