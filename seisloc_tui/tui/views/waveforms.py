"""A pick's three traces, and the path of the ground in its window."""

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.tui.themes import Ink
from seisloc_tui.tui.views.picks import angle_text
from seisloc_tui.tui.widgets import Layer, Line, Markers, PlotSpec, Rule
from seisloc_tui.waveforms import Measurement, View

_LANES: tuple[tuple[str, float, Ink], ...] = (
    ("Z", 2, "primary"),
    ("N", 0, "secondary"),
    ("E", -2, "tertiary"),
)
_LEAST_BEFORE_S, _LEAST_AFTER_S = 0.25, 0.4
_REACH = 1.1


def measurement_text(found: Measurement) -> str:
    return (
        f"back-azimuth {angle_text(found.back_azimuth_deg, found.back_azimuth_error_deg)}°, "
        f"emergence {angle_text(found.emergence_deg, found.emergence_error_deg)}°, SNR {found.snr:.1f}"
    )


def traces_plot(view: View, name: str) -> PlotSpec:
    """All three to one scale, which the largest swing in sight sets."""
    time_s, end_s = view.time_s, float(view.time_s[view.window][-1])
    span_s = -max(_LEAST_BEFORE_S, end_s / 2), max(_LEAST_AFTER_S, 1.5 * end_s)
    ground = np.array([view.up, view.north, view.east])
    ground /= np.abs(ground[:, (time_s >= span_s[0]) & (time_s <= span_s[1])]).max()
    channels = view.measurement.sensor.rpartition(".")[2]
    layers = [
        Rule(x=0, ink="warning", name="window"),
        Rule(x=end_s, ink="warning"),
        *(
            Line(time_s, level + trace, ink=ink)
            for (_, level, ink), trace in zip(_LANES, ground, strict=True)
        ),
    ]
    return PlotSpec(
        layers, title=name if channels == "?" else f"{name} on {channels}", x_label="s after the pick",
        x_limits=span_s, y_limits=(-3.1, 3.1), y_names={level: letter for letter, level, _ in _LANES},
    )  # fmt: skip


def map_motion_plot(view: View, name: str) -> PlotSpec:
    found = view.measurement
    title = f"{name} from {found.back_azimuth_deg:.0f}°" if found.ok else name
    return _motion_plot(*view.map_motion, 90 - found.back_azimuth_deg, title, "east", "north")


def section_motion_plot(view: View, name: str) -> PlotSpec:
    found = view.measurement
    title = f"{name} rises at {found.emergence_deg:.0f}°" if found.ok else name
    across = "away from the source" if found.ok else "north"
    return _motion_plot(*view.section_motion, 180 + found.emergence_deg, title, across, "up")


def _motion_plot(x: Floats, y: Floats, source_deg: float, title: str, x_label: str, y_label: str) -> PlotSpec:
    """Scaled to the largest swing. `source_deg` counts anticlockwise from +x, and is NaN if not measured."""
    size = float(np.hypot(x, y).max()) or 1.0
    toward = np.cos(np.radians(source_deg)), np.sin(np.radians(source_deg))
    layers: list[Layer] = [
        Line(*np.outer(toward, [-1, 1]), ink="warning", dashed=True),
        Line(x / size, y / size),
        Markers(x[:1] / size, y[:1] / size, "●", ink="text", name="pick"),
        Markers([toward[0]], [toward[1]], "★", ink="warning", name="source"),
    ]
    return PlotSpec(
        layers, title=title, x_label=x_label, y_label=y_label, x_limits=(-_REACH, _REACH),
        y_limits=(-_REACH, _REACH), equal_aspect=True, scale_unit="",
    )  # fmt: skip
