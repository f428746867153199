"""The 1988 Lingwu network and crust, with a synthetic sequence on the published fault plane."""

import numpy as np

from sample_data.building import Made, all_rays, event_rows, microseconds, model_rows, pick_rows, station_rows
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations
from seisloc_tui.physics.geodesy import moved

DESCRIPTION = """\
Published (Zhao, Jin, Ren, Wang and Chen): the 11 stations, the two-layer crust,
and the fault plane (strike 132, dip 80 SW, main shock 19.6 km deep).
Synthetic: the plane's place on the map, all 200 events and every pick. Noise is
0.05 s on P and 0.1 s on S, and 2% of picks are wrong by 0.8 to 3 s.
The true positions are in truth.csv.
"""

# Table 1: code, longitude, latitude, elevation in m. SZS has two rows there; this is the first.
TABLE_1 = (
    ("SZS", 106.659, 39.281, 1300), ("STJ", 106.341, 39.242, 1410), ("ZBL", 106.192, 39.243, 1600),
    ("YCH", 105.933, 38.607, 1545), ("HS", 106.465, 38.323, 1200), ("LW", 106.368, 38.090, 1149),
    ("XHQ", 106.218, 38.064, 1117), ("YC", 107.434, 37.779, 1336), ("NSS", 106.083, 37.696, 1450),
    ("ZW", 105.278, 37.581, 1223), ("TX", 106.441, 37.207, 1480),
)  # fmt: skip
CRUST = VelocityModel.of([0, 27.2], [5.99, 6.44], [3.53, 3.81])
STRIKE, DIP, MAIN_DEPTH_KM = np.radians(132), np.radians(80), 19.6
CENTRE = 106.30, 38.08
EVENTS = 200


def make() -> Made:
    rng = np.random.default_rng(1988)
    codes, x, y, elevation_m = zip(*TABLE_1, strict=True)
    stations = Stations.of(station=codes, x=x, y=y, elevation_m=elevation_m)

    along_km, down_km = rng.uniform(-12, 12, EVENTS), np.clip(rng.normal(-2, 4, EVENTS), -14, 7)
    along_km[0] = down_km[0] = 0
    # The plane dips to the right of its strike.
    across_km = down_km / np.tan(DIP)
    east_km = along_km * np.sin(STRIKE) + across_km * np.cos(STRIKE)
    north_km = along_km * np.cos(STRIKE) - across_km * np.sin(STRIKE)
    longitude, latitude = moved(*CENTRE, east_km, north_km, local=False)
    # Aftershocks thin out as one over time, through six months.
    later_s = np.append(0, np.sort(np.exp(rng.uniform(np.log(3e3), np.log(1.5e7), EVENTS - 1))).round(2))
    truth = Events.of(
        event_id=[f"syn{number:03}" for number in range(1, EVENTS + 1)],
        time_us=microseconds("1988-01-04T00:00:00") + np.rint(later_s * 1e6),
        x=longitude,
        y=latitude,
        depth_km=MAIN_DEPTH_KM + down_km,
    )

    phases, sigma_s = ("P", "S"), np.array([0.05, 0.1])
    rays = all_rays(truth, stations, CRUST, phases)
    shape = rays.time_s.shape
    wrong_s = (
        (rng.random(shape) < 0.02) * rng.uniform(0.8, 3, shape) * rng.choice([-1, 1], shape, p=[0.2, 0.8])
    )
    travel_s = rays.time_s + rng.normal(0, sigma_s, shape) + wrong_s
    travel_s[rng.random(shape) < rays.distance_km / np.array([600, 300])] = np.nan
    files = {
        "stations": station_rows(stations),
        "picks": pick_rows(truth, stations, phases, travel_s, uncertainty_s=sigma_s),
        "model": model_rows(CRUST),
        "truth": event_rows(truth),
    }
    return Made("lingwu", "A synthetic sequence under the 1988 Lingwu network", DESCRIPTION, "geiger", files)
