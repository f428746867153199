"""The 1984 South Yellow Sea sequence as published, seen by an invented network on the mainland."""

import numpy as np

from sample_data.building import Made, all_rays, event_rows, microseconds, model_rows, pick_rows, station_rows
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations
from seisloc_tui.physics.geodesy import moved

DESCRIPTION = """\
Published (Zhou and Li): the times (as printed), epicentres and magnitudes of
the 19 events, the master F, and the P velocities of the crust.
Synthetic: the depths, Vs, the 12 stations, all to the west, and every pick.
Each path has its own anomaly of about 0.6 s, and each pick 0.1 s of noise.
Most events have Pn alone, so their depths are held and flagged; those of
magnitude 3.5 or more also have Pg. The true positions are in truth.csv.
"""

# Table 2: name, time in 1984, longitude, latitude, Ms.
TABLE_2 = (
    ("F", "05-21T23:37:48.2", 121.61, 32.47, 5.4), ("M", "05-21T23:38:58.8", 121.59, 32.48, 5.9),
    ("1", "05-22T00:25:45.9", 121.58, 32.42, 3.8), ("2", "05-22T01:10:42.8", 121.65, 32.51, 3.0),
    ("3", "05-22T02:51:49.3", 121.61, 32.30, 3.4), ("4", "05-22T05:43:23.2", 121.73, 32.34, 3.1),
    ("5", "05-22T08:10:46.6", 121.57, 32.32, 3.0), ("6", "05-22T22:07:46.1", 121.53, 32.46, 3.4),
    ("7", "05-23T23:26:27.8", 121.48, 32.50, 3.0), ("8", "05-24T21:32:58.7", 121.71, 32.45, 3.1),
    ("9", "05-24T23:19:58.7", 121.67, 32.46, 3.3), ("10", "05-25T03:59:48.1", 121.57, 32.47, 3.4),
    ("11", "05-30T10:36:50.1", 121.62, 32.33, 3.4), ("12", "05-30T23:58:02.5", 121.65, 32.44, 3.5),
    ("13", "06-08T05:14:48.2", 121.54, 32.51, 3.1), ("14", "07-14T02:04:43.1", 121.58, 32.45, 4.0),
    ("15", "07-15T15:36:37.9", 121.51, 32.30, 3.0), ("16", "09-26T01:51:09.6", 121.68, 32.40, 3.0),
    ("17", "12-26T11:43:26.4", 121.54, 32.46, 3.2),
)  # fmt: skip
VP = np.array([5.90, 6.28, 8.08])
CRUST = VelocityModel.of([0, 16, 33], VP, (VP / 1.73).round(2), ["", "", "moho"])
AZIMUTHS_DEG = (182, 196, 207, 221, 236, 250, 263, 277, 290, 303, 314, 322)
DISTANCES_KM = (300, 155, 240, 150, 330, 175, 270, 200, 340, 170, 310, 215)
PG_MAGNITUDE = 3.5


def make() -> Made:
    rng = np.random.default_rng(1984)
    names, times, x, y, magnitude = zip(*TABLE_2, strict=True)
    truth = Events.of(
        event_id=names,
        time_us=[microseconds(f"1984-{time}") for time in times],
        x=x,
        y=y,
        depth_km=np.append(12.0, rng.uniform(7, 18, len(names) - 1).round(1)),
        magnitude=magnitude,
    )
    azimuth, distance_km = np.radians(AZIMUTHS_DEG), np.array(DISTANCES_KM)
    longitude, latitude = moved(
        x[0], y[0], distance_km * np.sin(azimuth), distance_km * np.cos(azimuth), False
    )
    stations = Stations.of(
        station=[f"W{number:02}" for number in range(1, len(azimuth) + 1)],
        x=longitude.round(3),
        y=latitude.round(3),
    )

    phases = ("Pn", "Pg")
    travel_s = all_rays(truth, stations, CRUST, phases).time_s
    travel_s = travel_s + rng.normal(0, 0.6, travel_s.shape[1:]) + rng.normal(0, 0.1, travel_s.shape)
    small = truth.magnitude < PG_MAGNITUDE
    travel_s[small, :, 1] = np.nan
    travel_s[small[:, None] & (rng.random(travel_s.shape[:2]) < 0.15)] = np.nan
    files = {
        "stations": station_rows(stations),
        "picks": pick_rows(truth, stations, phases, travel_s),
        "model": model_rows(CRUST),
        "events": event_rows(truth)[:1],
        "truth": event_rows(truth),
    }
    title = "The 1984 South Yellow Sea sequence, from one side"
    return Made(
        "south-yellow-sea", title, DESCRIPTION, "master-event", files, {"parameters": {"master": "F"}}
    )
