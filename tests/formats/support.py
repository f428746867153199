"""Short ways to read, write and compare, and seeded data sets to do it with."""

from datetime import datetime
from pathlib import Path

import numpy as np

import seisloc_tui as seisloc
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.results import Arrivals, Origins, Run, RunRecord
from seisloc_tui.catalog.tables import Corrections, DifferentialTimes, Events, Picks, Stations
from seisloc_tui.catalog.times import to_microseconds
from seisloc_tui.formats.base import Export, ReadOptions
from seisloc_tui.formats.builtin import builtin_formats
from seisloc_tui.formats.reading import read_inputs
from seisloc_tui.formats.writing import write_export

FORMATS = {each.name: each for each in builtin_formats()}
CASES = Path(__file__).parents[1] / "cases"


def located(case, stations="stations.csv", picks="picks.csv", **options):
    """The geiger run of a folder in tests/cases, and its data."""
    folder, network = CASES / case, CASES / "network"
    stations, model = (
        folder / own if (folder / own).exists() else network / usual
        for own, usual in ((stations, "net.csv"), ("model.csv", "model.csv"))
    )
    data = seisloc.load(stations=stations, picks=folder / picks, model=model, notes=print, **options)
    return seisloc.locate(data, "geiger"), data


def read(path, kind=None, **options):
    return read_inputs([(kind, path)], FORMATS, ReadOptions(**options))


def write(dataset, name, path, **settings):
    """Returns the notes, as one text."""
    export = Export(dataset, **settings)
    write_export(export, name, path, FORMATS)
    return "\n".join(export.notes)


def us(text):
    return to_microseconds(datetime.fromisoformat(text))


def assert_same(found, wanted, *names, within=0):
    """The named columns, or all of them."""
    for name in names or wanted.columns():
        a, b = getattr(found, name), getattr(wanted, name)
        if isinstance(b, Labels):
            assert a.tolist() == b.tolist(), name
        elif b.dtype.kind == "f":
            np.testing.assert_allclose(a, b, rtol=0, atol=within, err_msg=name)
        else:
            assert len(a) == len(b) and np.abs(a.astype(np.int64) - b).max(initial=0) <= within, name


def random_dataset(seed, ids=None, codes=None):
    """Anywhere on earth, and always across a new year's midnight."""
    rng = np.random.default_rng(seed)
    ids = ids or [str(each) for each in rng.choice(10**6, 6, replace=False)]
    codes = codes or ["0012", "NA", "1E5", "K7", "QRST"]
    x, y = rng.uniform(-179, 179), rng.uniform(-88, 88)
    stations = Stations.of(
        station=codes,
        network=rng.choice(["XX", "Z9"], len(codes)),
        x=x + rng.uniform(-1, 1, len(codes)),
        y=y + rng.uniform(-1, 1, len(codes)),
        elevation_m=rng.integers(-3000, 3000, len(codes)),
    )
    start_us = us(f"{rng.integers(1960, 2040)}-12-31T23:59:55")
    events = Events.of(
        event_id=ids,
        time_us=start_us + np.arange(len(ids)) * 3_600_000_000 + rng.integers(0, 5_000_000, len(ids)),
        x=x + rng.uniform(-1, 1, len(ids)),
        y=y + rng.uniform(-1, 1, len(ids)),
        depth_km=rng.uniform(-2, 120, len(ids)),
        magnitude=rng.uniform(-1, 6, len(ids)).round(2),
    )
    event, station, wave = np.nonzero(np.ones((len(ids), len(codes), 2)))
    count = len(event)

    def sometimes(low, high):
        return np.where(rng.random(count) < 0.5, np.nan, rng.uniform(low, high, count))

    picks = Picks.of(
        event_id=events.event_id[event],
        station=stations.station[station],
        network=stations.network[station],
        channel=rng.choice(["HHZ", "EH1", ""], count),
        phase=["PS"[each] + rng.choice(["", "g", "n"]) for each in wave],
        time_us=events.time_us[event] + rng.integers(0, 130_000_000, count),
        weight=rng.choice([1, 0.5, 0.25, 0], count),
        used=rng.random(count) < 0.9,
        uncertainty_s=sometimes(0.01, 0.5).round(3),
        back_azimuth_deg=sometimes(0, 360).round(6),
        emergence_deg=sometimes(0, 90),
        amp_z=sometimes(-1e-7, 1e-7),
    )
    vp = np.sort(rng.uniform(3, 8, 4)).round(3)
    model = VelocityModel.of([0, 2.125, 18, 33.5], vp, (vp / 1.76).round(3), ["", "", "", "moho"])
    delays_s = rng.uniform(-1, 1, (2, len(codes))).round(2)
    return Dataset(
        stations=stations,
        picks=picks,
        events=events,
        models={"model": model},
        corrections={
            "own": Corrections.of(station=codes, network=stations.network, p_s=delays_s[0], s_s=delays_s[1])
        },
        default_corrections="own",
        differential_times=DifferentialTimes.of(
            event_a=ids[0], event_b=ids[1], station=codes, phase="P", delay_s=delays_s[0] / 8, weight=0.8
        ),
    )


def run_of(dataset):
    """Every event is moved 0.25 s later and 0.01° east, but the last, which fails."""
    events, picks = dataset.events, dataset.picks
    ok = np.arange(len(events)) < len(events) - 1
    figures = {
        "x": events.x + 0.01,
        "y": events.y,
        "depth_km": events.depth_km,
        "rms_s": 0.07,
        "gap_deg": 120,
    }
    figures |= {
        "ellipse_major_km": 1.5,
        "ellipse_minor_km": 0.5,
        "ellipse_azimuth_deg": 30,
        "depth_error_km": 2,
    }
    origins = Origins.of(
        event_id=events.event_id,
        ok=ok,
        time_us=np.where(ok, events.time_us + 250_000, np.iinfo(np.int64).min),
        **{name: np.where(ok, values, np.nan) for name, values in figures.items()},
        picks_used=9 * ok,
        message=["" if each else '=too few picks, "add" <more>' for each in ok],
        local=events.local,
    )
    arrivals = Arrivals.of(
        **{name: getattr(picks, name) for name in ("event_id", "station", "network", "phase", "time_us")},
        residual_s=np.arange(len(picks)) / 100,
        weight=0.5,
    )
    return Run(
        record=RunRecord(method="geiger", parameters={"seed": 1, "limit": float("nan")}),
        origins=origins,
        arrivals=arrivals,
        stations=dataset.stations,
        model=dataset.model(),
        corrections=dataset.correction_set(),
        run_id=7,
    )
