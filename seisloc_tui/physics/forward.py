"""The forward model that every method shares: travel times, their derivatives and ray angles."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisloc_tui.catalog.arrays import Bools, Floats, Ints
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.phases import DIRECT, phase_code
from seisloc_tui.catalog.tables import Stations
from seisloc_tui.physics import geodesy
from seisloc_tui.physics.ellipsoid import fill_frames, fill_headings
from seisloc_tui.physics.medium import SLOWNESS, Medium, build_medium, flattened_km, stretch, velocity_stretch
from seisloc_tui.physics.tracing import DIRECT_BRANCH, RAY, fill_lengths, fill_rays


def _flat(values: ArrayLike, shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    """Always a fresh array: any other layout would make a kernel compile again."""
    flat: NDArray[Any] = np.empty(shape, dtype)
    flat[...] = values
    return flat.reshape(-1)


def _phase_codes(phase: ArrayLike, direct: bool) -> Ints:
    codes = np.asarray(phase)
    if codes.dtype.kind in "UO":
        codes = np.vectorize(phase_code, otypes=[int])(codes)
    if codes.size and not 0 <= codes.min() <= codes.max() < 2 * DIRECT:
        raise ValueError("only P, S, Pg, Sg, Pb, Sb, Pn and Sn can be traced")
    return 2 * DIRECT + (codes & 1) if direct else codes


class Paths:
    """Rays between two depths at a distance. Every array has the shape that the arguments broadcast to."""

    def __init__(
        self, model: VelocityModel, medium: Medium, distance_km: ArrayLike, depth_km: ArrayLike,
        receiver_depth_km: ArrayLike, phase: Ints,
    ) -> None:  # fmt: skip
        self._model, self._medium = model, medium
        self._shape = shape = np.broadcast(distance_km, depth_km, receiver_depth_km, phase).shape
        self._depth_km = np.asarray(depth_km, float)
        self._inputs = (
            _flat(phase, shape, np.int64),
            _flat(distance_km, shape, float),
            _flat(flattened_km(self._depth_km, model.spherical), shape, float),
            _flat(flattened_km(np.asarray(receiver_depth_km, float), model.spherical), shape, float),
        )
        self._traced = np.empty((5, len(self._inputs[0])))
        fill_rays(medium, *self._inputs, self._traced)
        self.distance_km: Floats = self._inputs[1].reshape(shape)
        self.time_s: Floats = self._traced[0].reshape(shape)
        self.ray_parameter_s_km: Floats = self._traced[1].reshape(shape)

    @cached_property
    def d_depth(self) -> Floats:
        """dT/d(source depth) in s/km."""
        slope: Floats = self._traced[2].reshape(self._shape) * stretch(self._depth_km, self._model.spherical)
        return slope

    @property
    def branch(self) -> Ints:
        """The layer that carries the head wave, or -1 for the direct wave."""
        return np.array(self._traced[3].reshape(self._shape), int)

    @property
    def exists(self) -> Bools:
        """False where a named head wave was continued inside its critical distance."""
        return np.array(self._traced[4].reshape(self._shape) >= 0)

    @property
    def takeoff_deg(self) -> Floats:
        """From straight down: above 90 the ray leaves upward."""
        angle: Floats = np.degrees(np.arctan2(self._traced[1], -self._traced[2])).reshape(self._shape)
        return angle

    @property
    def incidence_deg(self) -> Floats:
        """At the receiver, from straight down: above 90 the ray arrives from overhead."""
        phase, _, source, receiver = self._inputs
        layer = np.searchsorted(self._medium.layers[0, 1 : len(self._model)], receiver)
        p, branch = self._traced[1], self._traced[3]
        vertical = np.sqrt(np.maximum(self._medium.layers[SLOWNESS + (phase & 1), layer] ** 2 - p**2, 0))
        from_below = np.where(branch == DIRECT_BRANCH, source >= receiver, branch > layer)
        angle: Floats = np.degrees(np.arctan2(p, np.where(from_below, vertical, -vertical))).reshape(
            self._shape
        )
        return angle

    @cached_property
    def length_km(self) -> Floats:
        """The length in each layer, along a last axis."""
        lengths = np.zeros((self._traced.shape[1], len(self._model)))
        fill_lengths(self._medium, *self._inputs, self._traced, lengths)
        return lengths.reshape(*self._shape, len(self._model))

    @property
    def d_velocity(self) -> Floats:
        """dT/d(each layer's velocity) in s per km/s, along a last axis: Vp for a P ray and Vs for an S ray."""
        per_km = -(self._medium.layers[SLOWNESS:, : len(self._model)] ** 2) * velocity_stretch(self._model)
        slope: Floats = self.length_km * per_km[self._inputs[0].reshape(self._shape) & 1]
        return slope


class Rays(Paths):
    """Paths from sources on the map to stations."""

    def __init__(
        self,
        forward: ForwardModel,
        x: ArrayLike,
        y: ArrayLike,
        depth_km: ArrayLike,
        station: ArrayLike,
        phase: Ints,
    ) -> None:
        shape = np.broadcast(x, y, depth_km, station, phase).shape
        self._stations = forward.stations
        # Indexing here catches a bad station row, which a kernel would not.
        receiver_depth_km = forward.sensor_depth_km[np.asarray(station)]
        self._ends = np.array(x, float), np.array(y, float), np.array(station)
        # A pair of points is measured once, however many depths and phases share it.
        distance_km, self._east, self._north = (
            np.broadcast_to(each, shape) for each in forward._headings(*self._ends)
        )
        super().__init__(forward.model, forward.medium, distance_km, depth_km, receiver_depth_km, phase)

    @property
    def d_east(self) -> Floats:
        """dT/d(source east) in s/km."""
        slope: Floats = -self.ray_parameter_s_km * self._east
        return slope

    @property
    def d_north(self) -> Floats:
        slope: Floats = -self.ray_parameter_s_km * self._north
        return slope

    @property
    def jacobian(self) -> Floats:
        """Derivatives of arrival time by east, north, depth and origin time, along a last axis."""
        return np.stack([self.d_east, self.d_north, self.d_depth, np.ones(self._shape)], axis=-1)

    @property
    def azimuth_deg(self) -> Floats:
        """From source to station."""
        angle: Floats = np.degrees(np.arctan2(self._east, self._north)) % 360
        return angle

    @property
    def back_azimuth_deg(self) -> Floats:
        """From station to source."""
        x, y, station = self._ends
        toward = geodesy.offset_km(
            self._stations.x[station], self._stations.y[station], x, y, self._stations.local
        )
        angle: Floats = np.degrees(np.arctan2(*toward)) % 360 + np.zeros(self._shape)
        return angle


class ForwardModel:
    """A velocity model under a network. Stations are row numbers; phases are codes or names."""

    def __init__(self, model: VelocityModel, stations: Stations | None = None) -> None:
        self.model = model
        self.stations = Stations() if stations is None else stations
        self.medium = build_medium(model, self.stations.local)
        self.sensor_depth_km = self.stations.sensor_depth_km
        self._frames = np.empty((len(self.stations), 10))
        fill_frames(np.array(self.stations.x), np.array(self.stations.y), self.medium.local, self._frames)

    def with_model(self, model: VelocityModel) -> ForwardModel:
        other = copy.copy(self)
        other.model, other.medium = model, build_medium(model, self.stations.local)
        return other

    def rays(
        self, x: ArrayLike, y: ArrayLike, depth_km: ArrayLike, station: ArrayLike, phase: ArrayLike, *,
        direct: bool = False,
    ) -> Rays:  # fmt: skip
        """The arguments broadcast together. `direct` takes the direct wave, even where a head wave is first."""
        return Rays(self, x, y, depth_km, station, _phase_codes(phase, direct))

    def paths(
        self, distance_km: ArrayLike, depth_km: ArrayLike, phase: ArrayLike, receiver_depth_km: ArrayLike = 0.0, *,
        direct: bool = False,
    ) -> Paths:  # fmt: skip
        """As `rays`, from a distance in place of two positions."""
        return Paths(
            self.model, self.medium, distance_km, depth_km, receiver_depth_km, _phase_codes(phase, direct)
        )

    def offset_km(self, x0: ArrayLike, y0: ArrayLike, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """East and north from (x0, y0) to (x, y), true in distance and azimuth."""
        return geodesy.offset_km(x0, y0, x, y, self.stations.local)

    def move(
        self, x: ArrayLike, y: ArrayLike, east_km: ArrayLike, north_km: ArrayLike
    ) -> tuple[Floats, Floats]:
        return geodesy.moved(x, y, east_km, north_km, self.stations.local)

    def centre(self, x: Floats, y: Floats) -> tuple[float, float]:
        return geodesy.centre(x, y, self.stations.local)

    def ground_km(self, x: Floats, y: Floats) -> Floats:
        """The shallowest depth that is not in the air, at each point: that of the highest station within twice
        the distance of the nearest. Sea level is always allowed, because a station below it may be down a mine."""
        ground_km, station = np.zeros(len(x)), np.arange(len(self.stations))
        if self.stations.elevation_m.max(initial=0) > 0:
            for rows in np.array_split(np.arange(len(x)), 1 + len(x) * len(station) // 1_000_000):
                distance_km = self._headings(x[rows, None], y[rows, None], station)[0]
                near = distance_km <= 2 * distance_km.min(axis=1, keepdims=True)
                ground_km[rows] -= (near * self.stations.elevation_m).max(axis=1, initial=0) / 1000
        return ground_km

    def _headings(self, x: ArrayLike, y: ArrayLike, station: ArrayLike) -> Floats:
        """Distance, and the sine and cosine of azimuth, along a first axis."""
        shape = np.broadcast(x, y, station).shape
        headings = np.empty((3, *shape))
        ends = _flat(x, shape, float), _flat(y, shape, float), _flat(station, shape, np.int64)
        fill_headings(*ends, self._frames, self.medium.local, headings.reshape(3, -1))
        return headings

    def ray_records(self, station: Ints, phase: Ints) -> NDArray[Any]:
        """A record for each ray, for a compiled solver to fill with `trace_from`."""
        by_station = np.zeros(len(self.stations), RAY)
        for column, name in enumerate(("_px", "_py", "_pz", "_curvature")):
            by_station[name] = self._frames[:, column]
        by_station["_depth_km"] = flattened_km(self.sensor_depth_km, self.model.spherical)
        by_station["_layer"] = self.model.layer_at(self.sensor_depth_km)
        records = by_station.take(station)
        records["_phase"] = _phase_codes(phase, direct=False)
        return records
