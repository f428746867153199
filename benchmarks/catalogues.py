"""Large synthetic catalogues. They are timed with the product's own rays, so they measure speed, not accuracy."""

from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.physics.forward import ForwardModel
from seisloc_tui.physics.geodesy import moved

CENTRE = (20.0, 40.0)
VP = np.array([4.6, 5.3, 5.8, 6.0, 6.2, 6.5, 6.8, 8.0])
CRUST = seisloc.VelocityModel.of([0, 2, 5, 9, 14, 20, 27, 35], VP, VP / 1.73)
EVENTS_A_PIECE = 100_000


def synthetic(events: int, stations: int, picked: int, *, clustered: bool = False) -> seisloc.Dataset:
    """P and S at each event's `picked` nearest stations, with noise, site delays and 1% of outliers.

    The events table is a rough catalogue, and the model is 0.2 km/s wrong in every layer.
    """
    rng = np.random.default_rng(0)
    sites_km = rng.uniform(-50, 50, (stations, 2))
    x, y = moved(*CENTRE, *sites_km.T, local=False)
    network = seisloc.Stations.of(station=[f"S{n:03}" for n in range(stations)], x=x, y=y)
    sources_km = np.column_stack([rng.uniform(-35, 35, (events, 2)), rng.uniform(2, 22, events)])
    if clustered:
        sources_km = sources_km[rng.integers(0, max(events // 500, 1), events)] + rng.normal(
            0, 0.6, (events, 3)
        )
    x, y = moved(*CENTRE, *sources_km.T[:2], local=False)
    depth_km, time_us = np.abs(sources_km[:, 2]), 1_600_000_000_000_000 + np.arange(events) * 60_000_000
    ids = Labels.of(map(str, range(1, events + 1)))

    forward, delays_s, pieces = ForwardModel(CRUST, network), rng.normal(0, 0.05, stations), []
    for start in range(0, events, EVENTS_A_PIECE):
        rows = np.arange(start, min(start + EVENTS_A_PIECE, events))
        nearest = np.argsort(np.linalg.norm(sources_km[rows, None, :2] - sites_km, axis=2), axis=1)[
            :, :picked
        ]
        event, station, wave = (
            each.ravel() for each in np.broadcast_arrays(rows[:, None, None], nearest[..., None], [0, 1])
        )
        travel_s = forward.rays(x[event], y[event], depth_km[event], station, wave).time_s
        travel_s += (delays_s[station] + rng.normal(0, 0.03, len(event))) * (1 + 0.73 * wave)
        travel_s += (rng.random(len(event)) < 0.01) * wave * rng.uniform(0.7, 3, len(event))
        phase = Labels.of("PS")[wave]
        arrival_us = time_us[event] + np.rint(travel_s * 1e3).astype(np.int64) * 1000
        pieces.append(
            seisloc.Picks.of(
                event_id=ids[event], station=network.station[station], phase=phase, time_us=arrival_us
            )
        )

    x, y = moved(x, y, *rng.normal(0, 0.5, (2, events)), local=False)
    rough = seisloc.Events.of(
        event_id=ids, time_us=time_us, x=x, y=y, depth_km=np.abs(rng.normal(depth_km, 0.7))
    )
    wrong = CRUST.replace(vp=VP - 0.2, vs=(VP - 0.2) / 1.73)
    return seisloc.Dataset(
        stations=network, picks=seisloc.Picks.concat(pieces), events=rough, models={"model": wrong}
    )


def write_inputs(dataset: seisloc.Dataset, folder: Path, *kinds: str) -> list[object]:
    """Write native CSV, and return the flags that read the stations, picks, model and any further kinds."""
    seisloc.export(dataset, folder, notes=lambda note: None)
    names = ("stations", "picks", "model", *kinds)
    return [word for name in names for word in (f"--{name.replace('_', '-')}", folder / f"{name}.csv")]
