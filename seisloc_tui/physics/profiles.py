"""A 1-D model laid out for the tracer of gradients: pieces in each of which velocity is linear in flattened depth."""

from typing import NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.physics.flattening import flattened_km, stretch
from seisloc_tui.physics.ground import Ground
from seisloc_tui.physics.layers import FAR_KM, velocity_stretch

# Rows of a profile. SPEED is at the piece's top, and SLOPE its gradient. LAYER is the model's, and BRANCH the
# last of its layers, from the top down to here, that starts with a jump or is a named refractor.
UPPER, LOWER, SPEED, SLOPE, LAYER, BRANCH = range(6)
# A profile's index is its wave, plus any of these. CAPPED has no velocity below the upper crust but that at its
# base. MIRRORED is upside down, for rays that turn above both their ends.
CAPPED, MIRRORED = 2, 4
# Flattening bends a gradient, by under a millisecond of travel time within pieces this thick.
_THICKEST_PIECE_KM = 50.0
_SPHERICAL_DOWN_TO_KM = 800.0
# Pn and Pb run along their interface, as in TauP, unless velocity rises by this share in this depth below it.
_DIVING_RISE, _DIVING_DEPTH_KM = 0.01, 50.0
_LEAST_JUMP = 1e-4


class Profiles(NamedTuple):
    """`conrad` and `moho` are the pieces at which they start, or 0. Pg and Sg stay above `upper_crust_end`.

    Pb dives as far as the piece `conrad_end`, and Pn as far as `moho_end`.
    """

    pieces: Floats
    upper_crust_end: int
    conrad: int
    conrad_end: int
    moho: int
    moho_end: int
    ground: Ground


def _edges_km(model: VelocityModel) -> Floats:
    edges_km = np.unique(np.append(model.top_km, model.base_km[-1]))
    if model.spherical:
        # Depth itself then acts as a gradient, also above the model's top and below its last.
        regular_km = np.arange(-10.0, max(edges_km[-1], _SPHERICAL_DOWN_TO_KM), _THICKEST_PIECE_KM)
        edges_km = np.union1d(edges_km, regular_km[np.abs(regular_km[:, None] - edges_km).min(axis=1) > 1])
    return edges_km


def _dives(model: VelocityModel, layer: int, floor_km: float) -> bool:
    top_km = model.top_km[layer]
    below = np.array(model.velocities_at(min(top_km + _DIVING_DEPTH_KM, floor_km)))
    return model.has_gradients and bool(
        (below > (1 + _DIVING_RISE) * np.array([model.vp, model.vs])[:, layer]).any()
    )


def build_profiles(model: VelocityModel, ground: Ground) -> Profiles:
    edges_km = _edges_km(model)
    upper_km, lower_km = np.append(edges_km[0], edges_km), np.append(edges_km, edges_km[-1])
    layer = np.searchsorted(model.top_km[1:], upper_km, side="right")
    at_top = np.array(model.velocities_at(upper_km, below=True)) * stretch(upper_km, model.spherical)
    at_base = np.array(model.velocities_at(lower_km)) * stretch(lower_km, model.spherical)
    if model.moho and not model.has_gradients:
        # The mantle as the tracer of constant layers has it, so that a depth phase keeps in step with its Pn.
        mantle = layer >= model.moho
        flat = (np.array([model.vp, model.vs]) * velocity_stretch(model))[:, layer[mantle]]
        at_top[:, mantle] = at_base[:, mantle] = flat
    at_base[:, [0, -1]] = at_top[:, [0, -1]]

    def start_of(refractor: int | None) -> int:
        return int(np.searchsorted(layer, refractor)) if refractor else 0

    conrad, moho, count = start_of(model.conrad), start_of(model.moho), len(layer)
    upper_crust_end = start_of(model.lower_crust) or moho or count
    starts = np.append(False, (np.abs(at_top[:, 1:] / at_base[:, :-1] - 1) > _LEAST_JUMP).any(axis=0))
    starts[moho] = moho > 0
    branch = np.maximum.accumulate(np.where(starts, layer, -1))
    faces = np.concatenate([[-FAR_KM], flattened_km(edges_km, model.spherical), [FAR_KM]])

    def profile(top: Floats, base: Floats, mirrored: bool) -> Floats:
        if mirrored:
            return np.array([-faces[1:], -faces[:-1], base, (top - base) / np.diff(faces), layer, layer])[
                :, ::-1
            ]
        return np.array([faces[:-1], faces[1:], top, (base - top) / np.diff(faces), layer, branch])

    cap = at_base[:, upper_crust_end - 1, None]
    capped = [np.where(np.arange(count) < upper_crust_end, each, cap) for each in (at_top, at_base)]
    pieces = [
        profile(top[wave], base[wave], mirrored)
        for mirrored in (False, True)
        for top, base in ((at_top, at_base), capped)
        for wave in range(2)
    ]
    moho_km = model.top_km[model.moho] if model.moho else np.inf
    conrad_end = (moho or count) if model.conrad and _dives(model, model.conrad, moho_km) else conrad
    moho_end = count if model.moho and _dives(model, model.moho, np.inf) else moho
    return Profiles(np.ascontiguousarray(pieces), upper_crust_end, conrad, conrad_end, moho, moho_end, ground)
