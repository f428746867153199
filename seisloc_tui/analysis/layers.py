"""Changing the layers of a velocity model. Each raises InputError if the result is impossible."""

from typing import NamedTuple

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.errors import InputError

HALF_SPACE_SPLIT_KM = 10.0


class Layer(NamedTuple):
    top_km: float
    vp: float
    vs: float
    label: str = ""


def layers_of(model: VelocityModel) -> list[Layer]:
    return list(map(Layer, model.top_km.tolist(), model.vp.tolist(), model.vs.tolist(), model.labels))


def spliced(model: VelocityModel, row: int, *replacements: Layer) -> VelocityModel:
    """With one layer replaced by any number of others."""
    layers = layers_of(model)
    layers[row : row + 1] = replacements
    if not layers:
        raise InputError("A model needs at least one layer. To be rid of it, delete the model.")
    top_km, vp, vs, labels = zip(*layers, strict=True)
    return VelocityModel.of(top_km, vp, vs, labels, model.spherical)


def lower_half(model: VelocityModel, row: int) -> Layer:
    """The layer that splitting this one in the middle would add."""
    layer = layers_of(model)[row]
    last = row + 1 == len(model)
    top_km = layer.top_km + HALF_SPACE_SPLIT_KM if last else (layer.top_km + float(model.top_km[row + 1])) / 2
    return Layer(top_km, layer.vp, layer.vs)
