"""Synthetic earths that are not stacks of constant layers, and travel times in them that owe nothing to the product."""

import numpy as np

from seisloc_tui.catalog.model import VelocityModel

# Kennett and Engdahl (1991), down to 210 km.
_DEPTH_KM = np.array([0, 20, 35, 120, 210.0])
_AT_TOP = np.array([[5.8, 6.5, 8.04, 8.05, 8.3], [3.36, 3.75, 4.47, 4.5, 4.522]])
_AT_BASE = np.array([[5.8, 6.5, 8.05, 8.3], [3.36, 3.75, 4.5, 4.518]])
IASP91 = VelocityModel.of(
    _DEPTH_KM,
    *_AT_TOP,
    (),
    True,
    *np.pad((_AT_BASE - _AT_TOP[:, :-1]) / np.diff(_DEPTH_KM), [(0, 0), (0, 1)]),
)


def gradient_time_s(straight_km, source_speed, receiver_speed, gradient):
    """Where velocity rises evenly in any one direction, by `gradient` per km."""
    return np.arccosh(1 + (gradient * straight_km) ** 2 / (2 * source_speed * receiver_speed)) / gradient
