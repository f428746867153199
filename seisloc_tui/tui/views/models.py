"""Velocity models."""

from collections.abc import Mapping

import numpy as np

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.tui.themes import Ink
from seisloc_tui.tui.views.timing import REDUCED_LABEL, model_curves
from seisloc_tui.tui.widgets import Column, Cursor, Line, PlotSpec, number_column
from seisloc_tui.tui.widgets.view import Listing

NO_MODEL = "There is no model.\nPress i to import one,\nor n to make one."
_OTHER_INKS: tuple[Ink, ...] = ("secondary", "tertiary", "good", "warning")


def _bottom_km(model: VelocityModel) -> float:
    """How far down to draw the half-space."""
    return float(model.top_km[-1] + max(5.0, 0.2 * model.top_km[-1]))


def layer_listing(model: VelocityModel) -> Listing:
    def label(row: int) -> str:
        return model.labels[row] or ("(moho)" if row == model.moho else "")

    columns = [
        number_column("Top km", model.top_km),
        number_column("Vp", model.vp, ".3f", priority=3),
        number_column("Vs", model.vs, ".3f", priority=3),
        number_column("Vp/Vs", model.vp / model.vs, ".3f", priority=1),
        Column("Label", label, width=6, priority=2, expand=True),
    ]
    return Listing(columns, len(model))


def profile_plot(models: Mapping[str, VelocityModel], chosen: str) -> PlotSpec:
    """The chosen model is the solid line. Each has Vs on the left and Vp on the right."""
    bottom_km = max(map(_bottom_km, models.values()), default=0)
    layers = []
    for place, name in enumerate(sorted(models, key=lambda name: name == chosen)):
        model = models[name]
        depth_km = np.append(model.top_km, bottom_km).repeat(2)[1:-1]
        layers.append(
            Line(
                np.concatenate([model.vs.repeat(2), [np.nan], model.vp.repeat(2)]),
                np.concatenate([depth_km, [np.nan], depth_km]),
                name=name,
                dashed=name != chosen,
                ink="primary" if name == chosen else _OTHER_INKS[place % len(_OTHER_INKS)],
            )
        )
    return PlotSpec(layers, x_label="Vs and Vp km/s", y_label="depth km", y_down=True, empty_message=NO_MODEL)


def layer_cursor(model: VelocityModel, row: int) -> Cursor:
    edges_km = np.append(model.top_km, _bottom_km(model))
    return Cursor(model.vp[row], float(edges_km[row : row + 2].mean()))


def curve_plot(model: VelocityModel, depth_km: float, reach_km: float) -> PlotSpec:
    p, s = model_curves(model, depth_km, reach_km)
    return PlotSpec(
        [Line(p.x, p.y, name="P", ink=p.ink), Line(s.x, s.y, name="S", ink=s.ink, dashed=True)],
        title=f"Source at {depth_km:g} km", x_label="distance km", y_label=REDUCED_LABEL,
    )  # fmt: skip
