"""Stations, their residuals, and sets of corrections."""

import numpy as np

from seisloc_tui.analysis.clock import station_jump
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.tables import Corrections, station_name
from seisloc_tui.catalog.times import US_PER_S
from seisloc_tui.tui.themes import Ink
from seisloc_tui.tui.views.common import (
    MOST_GLYPHS,
    NO_RUN,
    WAVE_LOOKS,
    WORKING,
    blank_plot,
    label_column,
    map_plot,
    position_columns,
)
from seisloc_tui.tui.widgets import Column, Cursor, Layer, Markers, PlotSpec, Points, Rule, number_column
from seisloc_tui.tui.widgets.view import Listing
from seisloc_tui.tui.wording import time_text
from seisloc_tui.tui.workbench import Workbench

NO_STATIONS = "There are no stations.\nPress i to import them,\nor a to add one."
_SMALL_CORRECTION_S = 0.02


def station_listing(bench: Workbench, search: str) -> Listing:
    stations, residuals, counts = bench.dataset.stations, bench.residuals, bench.pick_counts
    unknown = np.full((len(stations), 2), np.nan)
    median_s, spread_s = (residuals.median_s, residuals.spread_s) if residuals else (unknown, unknown)
    default_s = (
        bench.dataset.station_finder.delays_s(bench.dataset.correction_set())[0] if not bench.run else unknown
    )
    correction_s = residuals.correction_s if residuals else default_s
    names = Labels.of(stations.names)
    placed_first = 0 if residuals else 5
    columns = [
        label_column("Station", names),
        Column("Use", lambda row: "on" if stations.used[row] else "OFF", sort_key=stations.used, priority=9),
        number_column("Picks", unknown[:, 0] if counts is None else counts, ".0f", priority=8),
        *(
            number_column(f"{wave} {header}", values[:, at], form, priority=priority - 3 * at)
            for at, wave in enumerate("PS")
            for header, values, form, priority in (
                ("med s", median_s, "+.3f", 7), ("spread", spread_s, ".3f", 6), ("corr s", correction_s, "+.3f", 5),
            )
            if bench.run or (values is correction_s and np.nan_to_num(values).any())
        ),
        *position_columns(stations.x, stations.y, stations.local, 1 + placed_first),
        number_column("Elev m", stations.elevation_m, ".0f", priority=placed_first),
        number_column("Depth m", stations.depth_m, ".0f", priority=-1),
    ]  # fmt: skip
    if len(set(stations.names)) < len(stations):
        columns.insert(1, Column("From", lambda row: time_text(stations.start_us[row])[:10], priority=4))
    return Listing(
        columns, len(stations), row_style=lambda row: None if stations.used[row] else "dim",
        shown=names.where(lambda name: search.lower() in name.lower()),
        empty_message="No station has such a name.\nPress / to change the search." if len(stations) else NO_STATIONS,
    )  # fmt: skip


def station_map(bench: Workbench) -> PlotSpec:
    stations, frame, origins = bench.dataset.stations, bench.frame, bench.overview.origins
    (x, y), on = frame.place(stations.x, stations.y), stations.used
    labelled = len(stations) <= MOST_GLYPHS
    layers = [
        Points(*frame.place(origins.x, origins.y), name="events", fit=False),
        Markers(
            x[on], y[on], labels=stations.station[on].tolist() * labelled, name="stations", ink="secondary"
        ),
        Markers(x[~on], y[~on], "×", stations.station[~on].tolist(), name="off", ink="bad"),
    ]
    return map_plot(frame, layers if len(stations) else [], NO_STATIONS)


def station_cursor(bench: Workbench, row: int) -> Cursor:
    stations = bench.dataset.stations
    x, y = bench.frame.place(stations.x[row], stations.y[row])
    return Cursor(float(x), float(y), label=stations.station[row])


def station_residual_plot(bench: Workbench, station: int, *, by_time: bool) -> PlotSpec:
    if (residuals := bench.residuals) is None:
        return blank_plot(WORKING if bench.run else NO_RUN)
    arrivals, title = residuals.arrivals, residuals.stations.names[station]
    layers: list[Layer] = [Rule(y=0)]
    for wave, (name, glyph, ink) in reversed(list(enumerate(WAVE_LOOKS))):
        rows = residuals.rows(station, wave)
        x = arrivals.time_us[rows] / US_PER_S if by_time else arrivals.azimuth_deg[rows]
        # P turns to dots when there are many. S keeps its glyph, so that the two differ without colour.
        mark = glyph if wave or len(rows) <= MOST_GLYPHS else ""
        layers.append(Points(x, arrivals.residual_s[rows], mark, name=name, ink=ink))
    if residuals.count[station, 0] > MOST_GLYPHS and residuals.count[station, 1] > MOST_GLYPHS:
        # Glyphs would hide the dots, so S is thinned to what leaves them in sight.
        step, s_points = int(residuals.count[station, 1]) // MOST_GLYPHS + 1, layers[1]
        x, y = s_points.xy
        layers[1] = Points(x[::step], y[::step], WAVE_LOOKS[1][1], name=f"S (1 in {step})", ink=s_points.ink)
    if by_time and (jump := station_jump(residuals, station)):
        title += f" jumps {jump.step_s:+.2f} s"
        layers += [
            Rule(x=each / US_PER_S, ink="bad") for each in (jump.start_us, jump.end_us) if each is not None
        ]
    return PlotSpec(
        layers, title=title, x_label="" if by_time else "azimuth from event °", y_label="residual s", x_time=by_time,
        x_limits=(None, None) if by_time else (0, 360), empty_message="The run on show has no\nresiduals at this station.",
    )  # fmt: skip


def correction_listing(corrections: Corrections, empty_message: str) -> Listing:
    columns = [
        label_column("Station", Labels.of(map(station_name, corrections.network, corrections.station)))
    ]
    for wave in "ps":
        columns += [
            number_column(f"{wave.upper()} s", getattr(corrections, f"{wave}_s"), "+.3f", priority=3),
            number_column(f"{wave.upper()} ±95%", getattr(corrections, f"{wave}_error_s"), ".3f", priority=2),
            number_column(f"{wave.upper()} picks", getattr(corrections, f"{wave}_picks"), "d", priority=1),
        ]
    return Listing(columns, len(corrections), empty_message=empty_message)


def correction_map(bench: Workbench, corrections: Corrections, empty_message: str) -> PlotSpec:
    stations, frame = bench.dataset.stations, bench.frame
    rows = bench.dataset.station_finder.rows(corrections.network, corrections.station)
    (x, y), delay_s = (
        frame.place(stations.x[rows[rows >= 0]], stations.y[rows[rows >= 0]]),
        corrections.p_s[rows >= 0],
    )
    order, sign = np.argsort(-np.abs(delay_s)), np.sign(delay_s) * (np.abs(delay_s) >= _SMALL_CORRECTION_S)
    looks: list[tuple[int, str, str, Ink]] = [
        (0, "○", "small", "muted"),
        (1, "▲", "late", "bad"),
        (-1, "▼", "early", "primary"),
    ]
    layers = [
        Markers(
            x[each],
            y[each],
            glyph,
            [f"{value:+.2f}" for value in delay_s[each]] * abs(side),
            name=name,
            ink=ink,
        )
        for side, glyph, name, ink in looks
        for each in [order[sign[order] == side]]
    ]
    return map_plot(frame, layers, empty_message, "P, s" if len(x) else "")


def correction_cursor(bench: Workbench, corrections: Corrections, row: int | None) -> Cursor | None:
    if row is None or row >= len(corrections):
        return None
    station = bench.dataset.station_finder.epochs(corrections.network[row], corrections.station[row])[-1]
    return station_cursor(bench, station) if station >= 0 else None
