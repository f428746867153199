"""Changes to a data set that must change no result, and the comparison of two runs across such a change."""

import numpy as np
import pytest

from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.times import NO_TIME
from tests.synthetic import offsets


def without_picks(dataset, rows):
    return dataset.replace(picks=dataset.picks.take(~rows))


def with_no_weight(dataset, rows):
    return dataset.replace(picks=dataset.picks.with_values(rows, {"weight": 0.0}))


def shuffled(dataset, rng):
    tables = {name: getattr(dataset, name) for name in ("picks", "stations", "events", "differential_times")}
    return dataset.replace(**{name: each.take(rng.permutation(len(each))) for name, each in tables.items()})


def renamed(dataset, rng):
    """The new station codes sort in another order."""
    old = dataset.stations.station.distinct()
    new = {code: f"R{number:03}" for code, number in zip(old, rng.permutation(len(old)), strict=True)}
    tables = {name: getattr(dataset, name) for name in ("picks", "stations", "differential_times")}
    return dataset.replace(
        **{
            name: each.replace(station=Labels.of([new[code] for code in each.station]))
            for name, each in tables.items()
        }
    )


def shifted(dataset, shift_us):
    picks, events = dataset.picks, dataset.events
    return dataset.replace(
        picks=picks.replace(time_us=picks.time_us + shift_us),
        events=events.replace(time_us=events.time_us + shift_us * (events.time_us != NO_TIME)),
    )


def differences(origins, others, shift_us=0):
    """Event by event, the change of the hypocentre in km, of time and RMS in s, and of the errors as a share."""
    others = others.take(origins.event_id.rows_in(others.event_id))
    assert origins.ok.tolist() == others.ok.tolist()
    origins, others = origins.take(origins.ok), others.take(origins.ok)
    east_km, north_km = offsets(origins.x, origins.y, others.x, others.y, origins.local)
    names = ("ellipse_major_km", "ellipse_minor_km", "depth_error_km", "time_error_s")
    errors, other_errors = (
        np.nan_to_num([getattr(each, name) for name in names]) + 1e-6 for each in (origins, others)
    )
    return {
        "km": np.linalg.norm([east_km, north_km, others.depth_km - origins.depth_km], axis=0),
        "s": np.abs(others.time_us - shift_us - origins.time_us) / 1e6,
        "errors": np.abs(other_errors / errors - 1).max(axis=0),
        "rms": np.abs(others.rms_s - origins.rms_s),
        "picks": np.abs(others.picks_used - origins.picks_used),
        "flags": origins.flags.array() != others.flags.array(),
    }


def assert_same_origins(origins, others, shift_us=0):
    assert origins.ok.mean() > 0.7
    found = {name: each.max() for name, each in differences(origins, others, shift_us).items()}
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=1e-4)
