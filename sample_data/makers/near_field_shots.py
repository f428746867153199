"""Two small explosions, with the bearings and distances that Li, Wang and Lei measured."""

import numpy as np

from sample_data.building import Made, event_rows, microseconds, model_rows, pick_rows, station_rows
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations

DESCRIPTION = """\
Published (Li, Wang and Lei, 2012, Table 1): the true and the measured
back-azimuth and distance at four stations for each of the shots B1 and B2,
and the velocities of the loess.
Synthetic: the local grid, on which B2 is put 1 km east of B1, and the clock
times. P comes at the true distance, and S-P gives the measured distance.
The true positions are in truth.csv.
"""

# Table 1: shot, station, true and measured back-azimuth in degrees, true and measured distance in km.
TABLE_1 = (
    (0, "B202", 293.67, 308.97, 0.291, 0.252), (0, "B203", 281.92, 298.25, 0.614, 0.661),
    (0, "B204", 294.97, 288.41, 1.338, 1.462), (0, "B291", 351.49, 358.74, 1.042, 1.232),
    (1, "B803", 270.51, 280.99, 0.626, 0.660), (1, "B811", 258.58, 243.21, 0.741, 0.906),
    (1, "B809", 348.81, 342.56, 0.927, 1.109), (1, "B810", 147.36, 148.69, 1.428, 1.769),
)  # fmt: skip
VP, VS = 1.96, 0.76


def make() -> Made:
    shot, codes, true_deg, measured_deg, true_km, measured_km = map(np.array, zip(*TABLE_1, strict=True))
    truth = Events.of(
        event_id=["B1", "B2"],
        time_us=[microseconds("2000-01-01T00:00"), microseconds("2000-01-01T01:00")],
        x=[0, 1],
        y=0,
        depth_km=0,
        local=True,
    )
    bearing = np.radians(true_deg)
    stations = Stations.of(
        station=codes, x=truth.x[shot] - true_km * np.sin(bearing), y=-true_km * np.cos(bearing), local=True
    )
    travel_s = np.full((len(truth), len(stations), 2), np.nan)
    p_s = true_km / VP
    travel_s[shot, np.arange(len(stations))] = np.column_stack([p_s, p_s + measured_km * (1 / VS - 1 / VP)])
    bearings_deg = np.column_stack([measured_deg, np.full(len(stations), np.nan)])
    files = {
        "stations": station_rows(stations),
        "picks": pick_rows(truth, stations, ("P", "S"), travel_s, back_azimuth_deg=bearings_deg),
        "model": model_rows(VelocityModel.of([0], [VP], [VS])),
        "truth": event_rows(truth),
    }
    # The shots were at the surface, and the paper finds its distances about 15% off.
    settings = {"parameters": {"fix_depth_km": 0, "velocity_error": 0.15}}
    title = "Two shots in loess, from measured bearings and S-P times"
    return Made("near-field-shots", title, DESCRIPTION, "weighted-azimuth", files, settings)
