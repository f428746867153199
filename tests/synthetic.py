"""Seeded synthetic catalogues, timed by the tests' own ray tracer on pyproj's geodesics."""

from dataclasses import dataclass

import numpy as np
from pyproj import Geod

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import DifferentialTimes, Events, Picks, Stations
from tests.reference_rays import travel_time

WGS84 = Geod(ellps="WGS84")
EPOCH_US = 1_600_000_000_000_000
CRUST = VelocityModel.of(
    [0, 3, 9, 14, 22, 34], [4.8, 5.9, 5.5, 6.3, 6.7, 8.0], [2.75, 3.41, 3.15, 3.64, 3.87, 4.6]
)


def place(centre, east_km, north_km):
    """Map coordinates; a centre of None gives local ones."""
    east_km, north_km = np.broadcast_arrays(np.asarray(east_km, float), np.asarray(north_km, float))
    if centre is None:
        return east_km, north_km
    azimuth, distance_m = np.degrees(np.arctan2(east_km, north_km)), np.hypot(east_km, north_km) * 1000
    x, y, _ = WGS84.fwd(
        *(np.full(east_km.shape, float(each)).tolist() for each in centre),
        azimuth.tolist(),
        distance_m.tolist(),
    )
    return np.array(x), np.array(y)


def offsets(x0, y0, x, y, local=False):
    """East and north in km."""
    x0, y0, x, y = np.broadcast_arrays(x0, y0, x, y)
    if local:
        return x - x0, y - y0
    azimuth, _, distance_m = (
        np.reshape(each, x.shape) for each in WGS84.inv(*(a.ravel().tolist() for a in (x0, y0, x, y)))
    )
    return distance_m / 1000 * np.sin(np.radians(azimuth)), distance_m / 1000 * np.cos(np.radians(azimuth))


def stations_at(east_km, north_km, centre=(20.0, 40.0), **columns):
    x, y = place(centre, east_km, north_km)
    return Stations.of(station=[f"S{i:02}" for i in range(len(x))], x=x, y=y, local=centre is None, **columns)


def events_at(east_km, north_km, depth_km, centre=(20.0, 40.0)):
    x, y = place(centre, east_km, north_km)
    time_us = EPOCH_US + np.arange(len(x)) * 600_000_000
    ids = [f"e{i}" for i in range(len(x))]
    return Events.of(event_id=ids, time_us=time_us, x=x, y=y, depth_km=depth_km, local=centre is None)


def scattered_stations(rng, count, radius_km, centre=(20.0, 40.0), relief_m=0.0):
    radius, bearing = radius_km * np.sqrt(rng.uniform(0.01, 1, count)), rng.uniform(0, 2 * np.pi, count)
    elevation_m = rng.uniform(0, relief_m, count)
    return stations_at(radius * np.sin(bearing), radius * np.cos(bearing), centre, elevation_m=elevation_m)


def scattered_events(rng, count, radius_km, depths_km=(2, 20), centre=(20.0, 40.0)):
    return events_at(*rng.uniform(-radius_km, radius_km, (2, count)), rng.uniform(*depths_km, count), centre)


@dataclass
class Catalogue:
    """`event`, `station`, `exact_s` and `sigma_s` run over the picks."""

    dataset: Dataset
    truth: Events
    event: np.ndarray
    station: np.ndarray
    exact_s: np.ndarray
    sigma_s: np.ndarray

    def with_picks(self, **columns):
        return self.dataset.replace(picks=self.dataset.picks.replace(**columns))

    def delayed(self, delay_s):
        """The same catalogue with each pick later by so much."""
        time_us = self.dataset.picks.time_us + np.rint(delay_s * 1e6).astype(np.int64)
        return Catalogue(
            self.with_picks(time_us=time_us), self.truth, self.event, self.station, self.exact_s, self.sigma_s
        )

    def errors(self, origins):
        """East, north and depth in km, and time in s, of each origin from the truth."""
        truth = self.truth.take(origins.event_id.rows_in(self.truth.event_id))
        east, north = offsets(truth.x, truth.y, origins.x, origins.y, truth.local)
        return east, north, origins.depth_km - truth.depth_km, (origins.time_us - truth.time_us) / 1e6

    def distance_errors(self, origins):
        """Across and in depth."""
        east, north, depth, _ = self.errors(origins)
        return np.hypot(east, north), np.abs(depth)

    def coverage(self, origins):
        """The share of epicentres, depths and times inside their 95% regions."""
        east, north, depth, time = self.errors(origins)
        angle = np.radians(origins.ellipse_azimuth_deg)
        along, across = (
            east * np.sin(angle) + north * np.cos(angle),
            east * np.cos(angle) - north * np.sin(angle),
        )
        inside = np.hypot(along / origins.ellipse_major_km, across / origins.ellipse_minor_km) <= 1
        return (
            inside.mean(),
            (abs(depth) <= origins.depth_error_km).mean(),
            (abs(time) <= origins.time_error_s).mean(),
        )

    def times_from(self, east_km, north_km, down_km):
        """Each pick's travel time from its true source, moved by so much."""
        stations, truth, picks = self.dataset.stations, self.truth, self.dataset.picks
        east, north = offsets(
            truth.x[self.event],
            truth.y[self.event],
            stations.x[self.station],
            stations.y[self.station],
            truth.local,
        )
        distance_km, depth_km = (
            np.hypot(east - east_km, north - north_km),
            truth.depth_km[self.event] + down_km,
        )
        times = np.zeros(len(picks))
        for phase in picks.phase.distinct():
            rows = picks.phase == phase
            receiver_km = stations.sensor_depth_km[self.station[rows]]
            times[rows] = travel_time(
                self.dataset.model(), phase, distance_km[rows], depth_km[rows], receiver_km
            )
        return times

    def ideal_errors(self, used=True, unknowns=(0, 1, 2, 3)):
        """Across and in depth, for least squares linearised at the truth with the true σ."""
        step = 1e-3 * np.eye(3)
        slopes = [(self.times_from(*each) - self.times_from(*-each)) / 2e-3 for each in step]
        weight = used / self.sigma_s
        design = (np.column_stack([*slopes, np.ones(len(weight))]) * weight[:, None])[:, list(unknowns)]
        noise = ((self.dataset.picks.time_us - self.truth.time_us[self.event]) / 1e6 - self.exact_s) * weight
        shifts = np.zeros((len(self.truth), 4))
        for event in range(len(self.truth)):
            rows = self.event == event
            shifts[event, list(unknowns)] = np.linalg.lstsq(design[rows], noise[rows])[0]
        return np.hypot(shifts[:, 0], shifts[:, 1]), np.abs(shifts[:, 2])


def catalogue(stations, truth, model=CRUST, rng=None, sigma_s=None, share=None, stated=True):
    """`sigma_s` maps each phase to its noise, and `share` to the chance of a pick. No `rng`, no noise."""
    sigma_s = sigma_s or {"P": 0.05, "S": 0.1}
    grid = np.meshgrid(
        np.arange(len(truth)), np.arange(len(stations)), np.arange(len(sigma_s)), indexing="ij"
    )
    event, station, phase = (each.ravel() for each in grid)
    if share:
        kept = rng.random(len(event)) < np.array([share.get(name, 1) for name in sigma_s])[phase]
        event, station, phase = event[kept], station[kept], phase[kept]
    sigma = np.array(list(sigma_s.values()))[phase]
    picks = Picks.of(
        event_id=truth.event_id[event],
        station=stations.station[station],
        phase=np.array(list(sigma_s))[phase],
        time_us=truth.time_us[event],
        uncertainty_s=sigma if stated else None,
    )
    made = Catalogue(
        Dataset(stations=stations, picks=picks, models={"true": model}), truth, event, station, None, sigma
    )
    made.exact_s = made.times_from(0, 0, 0)
    assert np.isfinite(made.exact_s).all(), "a head wave was asked for where it does not exist"
    return made.delayed(made.exact_s + (rng.normal(0, sigma) if rng else 0))


def measured_times(made, rng, share=1.0, sigma_s=0.002):
    """Differential times between a share of the pairs of picks, pair by pair, counted from the true origin times."""
    picks, phase = made.dataset.picks, made.dataset.picks.phase.codes
    alike = (made.station[:, None] == made.station) & (phase[:, None] == phase)
    a, b = np.nonzero(alike & (made.event[:, None] < made.event))
    order = np.lexsort((made.event[b], made.event[a]))[rng.random(len(a)) < share]
    a, b = a[order], b[order]
    return DifferentialTimes.of(
        event_a=picks.event_id[a],
        event_b=picks.event_id[b],
        station=picks.station[a],
        phase=picks.phase[a],
        delay_s=made.exact_s[a] - made.exact_s[b] + rng.normal(0, sigma_s, len(a)),
    )
