"""The model and corrections that Yan et al. found, as the truth behind a synthetic bulletin."""

import numpy as np

from sample_data.building import Made, all_rays, event_rows, microseconds, model_rows, pick_rows, station_rows
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Events, Stations

DESCRIPTION = """\
Published (Yan et al., 2017): the starting P model, the final one, and the 11
station codes with their P corrections. The last two are the truth here.
Synthetic: Vs and the S corrections (by a ratio of 1.73), two more starting
models, the stations' positions, all 165 events and every pick. Noise is 0.05 s
on P and 0.1 s on S. The paper had P alone. The true values are in truth.csv,
truth-model.csv and truth-corrections.csv.
"""

# Table 1.
TOPS_KM = (0, 1, 2, 5, 8.8, 11, 14, 17, 21, 31)
STARTING_VP = (2.50, 4.40, 6.10, 6.10, 6.10, 6.30, 6.30, 6.30, 6.60, 6.60)
FINAL_VP = (3.80, 4.92, 5.96, 5.96, 6.30, 6.35, 6.36, 6.51, 6.61, 6.82)
# Table 2's code and correction in s, then an invented longitude and latitude.
TABLE_2 = (
    ("XX", -0.40, 113.92, 35.42), ("PY", -0.18, 115.00, 35.75), ("QF", -0.18, 115.10, 36.05),
    ("HX", 0.16, 113.65, 35.62), ("CHZ", 0.16, 113.12, 36.15), ("AY", -0.18, 114.30, 36.10),
    ("LZH", 0.00, 113.85, 36.08), ("SXT", 0.16, 113.68, 36.58), ("LXT", 0.16, 114.15, 36.38),
    ("YON", -0.40, 114.48, 36.78), ("HST", -0.18, 114.05, 36.95),
)  # fmt: skip
# The middle and one end of the Linxian and the Cixian fault, roughly, as longitude and latitude.
FAULTS = np.array([[(113.85, 36.10), (113.96, 36.42)], [(114.15, 36.36), (114.50, 36.27)]])
VP_VS, EVENTS = 1.73, 165


def _model(vp: tuple[float, ...]) -> VelocityModel:
    return VelocityModel.of(TOPS_KM, vp, (np.array(vp) / VP_VS).round(3))


def make() -> Made:
    rng = np.random.default_rng(2017)
    codes, correction_s, x, y = zip(*TABLE_2, strict=True)
    stations = Stations.of(station=codes, x=x, y=y)
    middle, end = FAULTS[rng.integers(0, 2, EVENTS)].transpose(1, 2, 0)
    # A third of the events lie well off the faults.
    scatter_deg = np.where(rng.random(EVENTS) < 1 / 3, 0.25, 0.03)
    longitude, latitude = (
        middle + rng.uniform(-1, 1, EVENTS) * (end - middle) + rng.normal(0, scatter_deg, (2, EVENTS))
    )
    truth = Events.of(
        event_id=[f"syn{number:03}" for number in range(1, EVENTS + 1)],
        time_us=microseconds("2008-01-01") + np.sort(rng.integers(0, 7 * 365 * 86_400, EVENTS)) * 1_000_000,
        x=longitude,
        y=latitude,
        depth_km=np.clip(rng.normal(12, 5, EVENTS), 2.5, 25),
    )

    phases, sigma_s = ("P", "S"), np.array([0.05, 0.1])
    delay_s = np.outer(correction_s, [1, VP_VS])
    rays = all_rays(truth, stations, _model(FINAL_VP), phases)
    travel_s = rays.time_s + delay_s + rng.normal(0, sigma_s, rays.time_s.shape)
    travel_s[rng.random(travel_s.shape) < rays.distance_km / np.array([400, 200])] = np.nan
    files = {
        "stations": station_rows(stations),
        "picks": pick_rows(truth, stations, phases, travel_s, uncertainty_s=sigma_s),
        "model": model_rows(_model(STARTING_VP)),
        "model-b": model_rows(_model((4.2, 5.0, 5.6, 5.7, 5.9, 6.0, 6.1, 6.2, 6.3, 6.5))),
        "model-c": model_rows(_model((4.8, 5.5, 6.2, 6.3, 6.5, 6.6, 6.7, 6.8, 6.9, 7.1))),
        "truth": event_rows(truth),
        "truth-model": model_rows(_model(FINAL_VP)),
        "truth-corrections": [
            {"station": code, "p_s": f"{p_s:.3f}", "s_s": f"{s_s:.3f}"}
            for code, (p_s, s_s) in zip(codes, delay_s, strict=True)
        ],
    }
    parameters = {"starting_models": ["model", "model-b", "model-c"], "reference_station": "LZH"}
    title = "A synthetic bulletin in the Shanxi-Hebei-Henan minimum 1-D model"
    return Made(
        "jin-ji-yu", title, DESCRIPTION, "minimum-1d", files, {"model": "model", "parameters": parameters}
    )
