"""The earth-flattening transform, by which a flat tracer gives the times of a spherical earth."""

from typing import Any

import numpy as np

from seisloc_tui.catalog.model import EARTH_RADIUS_KM


def flattened_km(depth_km: Any, spherical: bool) -> Any:
    return -EARTH_RADIUS_KM * np.log1p(-depth_km / EARTH_RADIUS_KM) if spherical else depth_km


def true_depth_km(flat_km: Any, spherical: bool) -> Any:
    return -EARTH_RADIUS_KM * np.expm1(-flat_km / EARTH_RADIUS_KM) if spherical else flat_km


def stretch(depth_km: Any, spherical: bool) -> Any:
    """How much flattening lengthens depths, and raises velocities, at a true depth."""
    return EARTH_RADIUS_KM / (EARTH_RADIUS_KM - depth_km) if spherical else np.ones_like(depth_km)
