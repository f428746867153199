"""How the ground moves when a P wave meets the free surface."""

import numpy as np
from numpy.typing import ArrayLike

from seisloc_tui.catalog.arrays import Floats


def apparent_emergence_deg(ray_parameter_s_km: ArrayLike, surface_vs: ArrayLike) -> Floats:
    """The angle of P ground motion above the horizontal: 90° - 2 asin(p Vs)."""
    angle: Floats = 90 - 2 * np.degrees(np.arcsin(np.clip(np.multiply(ray_parameter_s_km, surface_vs), 0, 1)))
    return angle


def first_motion_angles(up: ArrayLike, north: ArrayLike, east: ArrayLike) -> tuple[Floats, Floats]:
    """Back-azimuth and apparent emergence in degrees from signed amplitudes; NaN where they do not say.

    Upward P points away from the source.
    """
    sign, level = np.sign(up), np.hypot(north, east)
    back_azimuth_deg = np.degrees(np.arctan2(-sign * east, -sign * north)) % 360
    emergence_deg = np.degrees(np.arctan2(np.abs(up), level))
    return np.where(sign * level != 0, back_azimuth_deg, np.nan), np.where(sign != 0, emergence_deg, np.nan)
