"""A velocity model laid out for the ray tracer, with every head-wave sum worked out in advance."""

from typing import Any, NamedTuple

import numpy as np

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.catalog.model import VelocityModel

EARTH_RADIUS_KM = 6371.0
FAR_KM = 1e9
BLOCKED = 1e12
# For a point at depth z in layer i and a refractor k, the leg between them takes
# DELAY + z * DELAY_SLOPE seconds beyond the refractor's own time, and REACH + z * REACH_SLOPE km.
# FASTEST is the greatest velocity in the layers from i to k.
DELAY, DELAY_SLOPE, REACH, REACH_SLOPE, FASTEST = range(5)
# Rows of `layers`; the P and S velocities are VELOCITY + wave.
TOP, BOTTOM, VELOCITY, SLOWNESS = 0, 1, 2, 4
# `layers` ends in this many spare columns, so that the tracer may read whole vectors.
LANES = 4


class Medium(NamedTuple):
    """Depths and velocities are flattened ones for a spherical model. A missing refractor is 0."""

    layers: Floats
    legs: Floats
    conrad: int
    moho: int
    spherical: bool
    local: bool


def flattened_km(depth_km: Any, spherical: bool) -> Any:
    return -EARTH_RADIUS_KM * np.log1p(-depth_km / EARTH_RADIUS_KM) if spherical else depth_km


def stretch(depth_km: Any, spherical: bool) -> Any:
    """How much flattening lengthens depths, and raises velocities, at a true depth."""
    return EARTH_RADIUS_KM / (EARTH_RADIUS_KM - depth_km) if spherical else np.ones_like(depth_km)


def velocity_stretch(model: VelocityModel) -> Floats:
    """Each layer is flattened at its middle, and the half-space at its top."""
    factor: Floats = stretch(
        (model.top_km + np.append(model.top_km[1:], model.top_km[-1])) / 2, model.spherical
    )
    return factor


def build_medium(model: VelocityModel, local: bool) -> Medium:
    top = flattened_km(model.top_km, model.spherical)
    velocity = np.array([model.vp, model.vs]) * velocity_stretch(model)
    layers = np.vstack([np.append(-FAR_KM, top[1:]), np.append(top[1:], FAR_KM), velocity, 1 / velocity])
    layers = np.pad(layers, [(0, 0), (0, LANES)], "edge")
    legs = np.array([_legs(top, each) for each in velocity])
    return Medium(layers, legs, model.conrad or 0, model.moho or 0, bool(model.spherical), bool(local))


def _legs(top: Floats, velocity: Floats) -> Floats:
    count = len(top)
    i, k = np.ogrid[:count, :count]
    slower = velocity[i] < velocity[k]
    vertical_slowness = np.sqrt(np.where(slower, velocity[i] ** -2 - velocity[k] ** -2, 0))
    tangent = np.divide(1 / velocity[k], vertical_slowness, out=np.zeros((count, count)), where=slower)
    down = k > i
    legs = np.empty((count, count, 5))
    for at, per_km in ((DELAY, vertical_slowness), (REACH, tangent)):
        # The integral from the model's top; layer k adds nothing to it, so it serves for either face of k.
        to_top = np.vstack([np.zeros(count), np.cumsum(per_km[:-1] * np.diff(top)[:, None], axis=0)])
        toward = np.where(down, 1.0, -1.0)
        legs[..., at] = toward * (np.diag(to_top) - to_top + top[i] * per_km)
        legs[..., at + 1] = -toward * per_km
    fastest_below = np.maximum.accumulate(np.where(k >= i, velocity[k], 0), axis=1)
    legs[..., FASTEST] = fastest = np.maximum(fastest_below, fastest_below.T)
    # A head wave needs every layer on the way to be slower than its refractor.
    on_the_way = fastest[i, np.clip(np.where(down, k - 1, k + 1), 0, count - 1)]
    legs[..., DELAY][(on_the_way >= velocity[k]) & (i != k)] = BLOCKED
    return legs
