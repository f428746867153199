"""Putting positions on a flat map or a section."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisloc_tui.catalog.arrays import Floats
from seisloc_tui.physics.geodesy import centre, offset_km

KM_PER_DEGREE = 111.195
_POLAR_DEG = 80.0


@dataclass(frozen=True)
class MapFrame:
    """Degrees that run on across the date line; or km, for a local network and near the poles."""

    x0: float
    y0: float
    local: bool

    @classmethod
    def around(cls, x: Floats, y: Floats, local: bool) -> "MapFrame":
        step = len(x) // 2000 + 1
        return cls(*centre(x[::step], y[::step], local), local)

    @property
    def in_degrees(self) -> bool:
        return not self.local and abs(self.y0) < _POLAR_DEG

    @property
    def unit_lengths_km(self) -> tuple[float, float]:
        if not self.in_degrees:
            return 1.0, 1.0
        return KM_PER_DEGREE * float(np.cos(np.radians(self.y0))), KM_PER_DEGREE

    @property
    def labels(self) -> tuple[str, str]:
        return ("°E", "°N") if self.in_degrees else ("km E", "km N")

    def place(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        x, y = np.asarray(x, float), np.asarray(y, float)
        if self.in_degrees:
            return x - 360 * np.rint((x - self.x0) / 360), y
        return (x, y) if self.local else offset_km(self.x0, self.y0, x, y, False)

    def along_km(self, x: ArrayLike, y: ArrayLike, azimuth_deg: float) -> Floats:
        """The distance from the centre, projected on a line of this azimuth."""
        (x, y), (x0, y0) = self.place(x, y), self.place(self.x0, self.y0)
        angle, (x_km, y_km) = np.radians(azimuth_deg), self.unit_lengths_km
        along: Floats = (x - x0) * x_km * np.sin(angle) + (y - y0) * y_km * np.cos(angle)
        return along


def ellipse_reach_km(major_km: float, minor_km: float, major_azimuth_deg: float, azimuth_deg: float) -> float:
    """Half the length of an ellipse's shadow on a line."""
    angle = np.radians(azimuth_deg - major_azimuth_deg)
    return float(np.hypot(major_km * np.cos(angle), minor_km * np.sin(angle)))
