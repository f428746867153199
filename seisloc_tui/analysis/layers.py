"""The layers of a velocity model, one by one. A change raises InputError if the result is impossible."""

from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.errors import InputError

HALF_SPACE_SPLIT_KM = 10.0


class Layer(NamedTuple):
    """Velocities are those at its top, and gradients km/s per km below it."""

    top_km: float
    vp: float
    vs: float
    label: str = ""
    vp_gradient: float = 0.0
    vs_gradient: float = 0.0


def layers_of(model: VelocityModel) -> list[Layer]:
    tops = model.top_km.tolist(), model.vp.tolist(), model.vs.tolist()
    return list(map(Layer, *tops, model.labels, model.vp_gradient.tolist(), model.vs_gradient.tolist()))


def spliced(model: VelocityModel, row: int, *replacements: Layer) -> VelocityModel:
    """With one layer replaced by any number of others. The layer above runs on down, at its own gradient."""
    if model.grid:
        raise InputError("The layers of a 3-D model are only its average, and cannot be changed.")
    layers = layers_of(model)
    layers[row : row + 1] = replacements
    if not layers:
        raise InputError("A model needs at least one layer. To be rid of it, delete the model.")
    top_km, vp, vs, labels, vp_gradient, vs_gradient = zip(*layers, strict=True)
    return VelocityModel.of(top_km, vp, vs, labels, model.spherical, vp_gradient, vs_gradient)


def lower_part(model: VelocityModel, row: int, top_km: float | None = None) -> Layer:
    """The layer that splitting this one would add, with no velocity changed. By default it starts half way."""
    layer = layers_of(model)[row]
    if top_km is None:
        last = row + 1 == len(model)
        top_km = layer.top_km + (
            HALF_SPACE_SPLIT_KM if last else float(model.top_km[row + 1] - layer.top_km) / 2
        )
    down_km = top_km - layer.top_km
    vp, vs = layer.vp + layer.vp_gradient * down_km, layer.vs + layer.vs_gradient * down_km
    return layer._replace(top_km=top_km, vp=vp, vs=vs, label="")


def profile(model: VelocityModel, bottom_km: float) -> tuple[Floats, Floats, Floats]:
    """Depth, Vp and Vs at the corners of the lines that draw the layers, down to `bottom_km`."""
    faces_km = np.union1d(model.top_km, model.base_km)
    faces_km = np.append(faces_km[faces_km < bottom_km], bottom_km)
    upper, lower = model.velocities_at(faces_km[:-1], below=True), model.velocities_at(faces_km[1:])
    vp, vs = (np.column_stack(ends).ravel() for ends in zip(upper, lower, strict=True))
    return faces_km.repeat(2)[1:-1], vp, vs
