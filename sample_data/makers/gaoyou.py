"""The Jiangsu crust, with a synthetic sequence shaped like that of Gaoyou and Baoying in 2012."""

import numpy as np

from sample_data.building import Made, all_rays, event_rows, microseconds, model_rows, pick_rows, station_rows
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations
from seisloc_tui.physics.geodesy import moved
from seisloc_tui.physics.surface import apparent_emergence_deg

DESCRIPTION = """\
Published (He, Wang and Zhang, 2014): the P velocities, the main shock (33.0 N,
119.5 E, 9.3 km deep), and the sequence's outline: 68 events, 15 km long toward
NNE, mostly 10 to 16 km deep.
Synthetic: Vs, the 7 stations at 15 to 50 km, the 67 aftershocks, and every
pick and angle. Noise is 0.2 s on P, 0.4 s on S and 2 degrees on the angles.
Run geiger too, and compare the depths. The true positions are in truth.csv.
"""

VP = np.array([3.70, 5.10, 5.44, 6.03, 6.34, 6.52, 7.02])
CRUST = VelocityModel.of([0, 2, 5, 10, 15, 20, 25], VP, (VP / 1.73).round(3))
CENTRE, STRIKE, EVENTS = (119.5, 33.0), np.radians(20), 68
AZIMUTHS_DEG, DISTANCES_KM = (5, 62, 110, 158, 215, 262, 315), (34, 48, 17, 42, 27, 50, 22)


def make() -> Made:
    rng = np.random.default_rng(2012)
    azimuth, distance_km = np.radians(AZIMUTHS_DEG), np.array(DISTANCES_KM)
    x, y = moved(*CENTRE, distance_km * np.sin(azimuth), distance_km * np.cos(azimuth), local=False)
    stations = Stations.of(
        station=[f"GY{number}" for number in range(1, len(x) + 1)], x=x.round(3), y=y.round(3)
    )

    along_km, across_km = rng.uniform(-10, 5, EVENTS), rng.normal(0, 0.7, EVENTS)
    depth_km = np.clip(rng.normal(12.2, 3, EVENTS), 5, 19.5)
    along_km[0], across_km[0], depth_km[0] = 0, 0, 9.3
    east_km = along_km * np.sin(STRIKE) + across_km * np.cos(STRIKE)
    north_km = along_km * np.cos(STRIKE) - across_km * np.sin(STRIKE)
    longitude, latitude = moved(*CENTRE, east_km, north_km, local=False)
    later_s = np.append(0, np.sort(np.exp(rng.uniform(np.log(600), np.log(8e5), EVENTS - 1))).round(2))
    truth = Events.of(
        event_id=["main", *(f"syn{number:02}" for number in range(1, EVENTS))],
        # 20:11:51 Beijing time.
        time_us=microseconds("2012-07-20T12:11:51") + np.rint(later_s * 1e6),
        x=longitude,
        y=latitude,
        depth_km=depth_km,
    )

    phases, sigma_s = ("P", "S"), np.array([0.2, 0.4])
    travel_s = all_rays(truth, stations, CRUST, phases).time_s
    slowness = all_rays(truth, stations, CRUST, phases, direct=True).ray_parameter_s_km
    angle_deg = apparent_emergence_deg(slowness, CRUST.vs[0]) + rng.normal(0, 2, travel_s.shape)
    angle_deg[..., 1] = np.nan
    travel_s = travel_s + rng.normal(0, sigma_s, travel_s.shape)
    files = {
        "stations": station_rows(stations),
        "picks": pick_rows(
            truth, stations, phases, travel_s, uncertainty_s=sigma_s, emergence_deg=angle_deg.round(1)
        ),
        "model": model_rows(CRUST),
        "truth": event_rows(truth),
    }
    title = "A synthetic Gaoyou sequence, with emergence angles"
    return Made("gaoyou", title, DESCRIPTION, "emergence-angle", files)
