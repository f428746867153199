"""Measured differential times of the wrong sign would mirror a cluster."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.plugin import CannotLocate, DifferentialTimes, Picks
from tests.synthetic import catalogue, events_at, measured_times, scattered_stations

METHODS = {"double-difference": {}, "master-event": {"master": "e14"}}


def swarm(seed, size_km=0.4, noise_s=0.02, events=15, second_km=0.0, wrong=0.03):
    """The last three events lie `second_km` to the east. Some picks and some measured times are wrong."""
    rng = np.random.default_rng(seed)
    points = rng.normal([0, 0, 7], size_km, (events, 3))
    points[-3:, 0] += second_km
    made = catalogue(
        scattered_stations(rng, 8, 25),
        events_at(*points.T),
        rng=rng,
        sigma_s={"P": noise_s, "S": 2 * noise_s},
    )
    made = made.delayed((rng.random(len(made.event)) < wrong) * 0.4)
    times = measured_times(made, rng)
    skipped_s = (rng.random(len(times)) < wrong) * rng.choice([-0.15, 0.15], len(times))
    return made, made.dataset.replace(
        events=made.truth, differential_times=times.replace(delay_s=times.delay_s + skipped_s)
    )


def turned(data, rows=True):
    times = data.differential_times
    return data.replace(differential_times=times.replace(delay_s=np.where(rows, -1, 1) * times.delay_s))


def located(data, method, /, **parameters):
    return seisloc.locate(data, method, parameters=METHODS[method] | parameters, workers=1)


def about_sign(run):
    return [each for each in run.record.warnings if "sign" in each]


@pytest.mark.parametrize("method", METHODS)
def test_reversed_times_stop_the_run_and_can_be_flipped(method):
    data = swarm(0)[1]
    with pytest.raises(CannotLocate, match=r"opposite sign to the picks.*--set flip_sign=true"):
        located(turned(data), method)
    good, mended = located(data, method), located(turned(data), method, flip_sign=True)
    assert mended.origins.depth_km == pytest.approx(good.origins.depth_km, abs=1e-5)
    assert not about_sign(good) and not about_sign(mended)
    with pytest.raises(CannotLocate, match="--set flip_sign=false"):
        located(data, method, flip_sign=True)
    assert located(turned(data), method, check_sign=False).origins.ok.any()


def test_reversed_times_do_not_matter_if_they_are_not_used():
    assert located(turned(swarm(0)[1]), "double-difference", data="catalogue").origins.ok.all()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("part", ["later rows", "S", "two stations", "scattered pairs"])
def test_a_partly_reversed_set_stops_the_run(method, part):
    data = swarm(1, size_km=0.6)[1]
    times = data.differential_times
    rows = {
        "later rows": np.arange(len(times)) > 0.75 * len(times),
        "S": times.phase == "S",
        "two stations": (times.station == "S01") | (times.station == "S05"),
        "scattered pairs": (times.event_a.codes + times.event_b.codes) % 3 == 0,
    }[part]
    with pytest.raises(CannotLocate, match=r"some differential times have the opposite sign.*flip"):
        located(turned(data, rows), method)


def test_a_small_reversed_cluster_is_named():
    data = swarm(2, size_km=1.0, events=18, second_km=20)[1]
    times = data.differential_times
    in_a, in_b = (np.isin(each.tolist(), ["e15", "e16", "e17"]) for each in (times.event_a, times.event_b))
    data = turned(data, in_a)
    run = located(
        data.replace(differential_times=data.differential_times.take(in_a == in_b)), "double-difference"
    )
    assert "of events e15 and e16" in about_sign(run)[0]


@pytest.mark.parametrize("method", METHODS)
def test_without_picks_the_events_table_tells_or_else_the_run_warns(method):
    made, data = swarm(3, events=25)
    data = data.replace(picks=Picks())
    assert not about_sign(located(data, method))
    with pytest.raises(CannotLocate, match=r"opposite sign to those that the events table.*flip_sign=true"):
        located(turned(data), method)
    one_point = made.truth.replace(x=20.0, y=40.0, depth_km=7.0)
    assert "could not be checked" in about_sign(located(data.replace(events=one_point), method))[0]


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_noisy_picks_of_nearly_repeating_events_raise_no_false_alarm(seed):
    data = swarm(seed, size_km=0.03, noise_s=0.1, events=4 + seed, wrong=0.15)[1]
    assert all(
        "could not be checked" in each for each in about_sign(located(data, "master-event", master="e0"))
    )


@pytest.mark.parametrize("method", METHODS)
def test_calaveras_passes_and_is_caught_when_reversed(data, method):
    given = seisloc.load(
        *(data / "calaveras" / name for name in ("station.dat", "Calaveras.pha", "model.csv", "dt.cc"))
    )
    times = given.differential_times
    quick = {"master": times.event_a[0], "fix_depth_km": 4} if method == "master-event" else {"iterations": 4}
    assert not about_sign(located(given, method, **quick))
    for rows in (True, times.phase == "S"):
        with pytest.raises(CannotLocate, match="opposite sign"):
            located(turned(given, rows), method, **quick)


def test_punggye_ri_passes_and_is_caught_when_reversed(data):
    given = seisloc.load(
        **{kind: data / "punggye_ri" / f"{kind}.csv" for kind in ("stations", "picks", "model", "events")}
    )
    run = seisloc.locate(given, "master-event")
    # Its picks were aligned by correlation, so their differences are the measured times.
    picks = given.picks
    travel_s = (picks.time_us - run.origins.time_us[picks.event_id.rows_in(run.origins.event_id)]) / 1e6
    event, station = picks.event_id.codes, picks.station.codes
    a, b = np.nonzero((station[:, None] == station) & (event[:, None] < event))
    times = DifferentialTimes.of(
        event_a=picks.event_id[a], event_b=picks.event_id[b], station=picks.station[a], phase="Pn",
        delay_s=travel_s[a] - travel_s[b],
    )  # fmt: skip
    events = seisloc.Events.of(
        **{name: getattr(run.origins, name) for name in ("event_id", "time_us", "x", "y", "depth_km")}
    )
    given, master = given.replace(events=events, differential_times=times), given.events.event_id[0]
    assert not about_sign(located(given, "master-event", master=master))
    with pytest.raises(CannotLocate, match="opposite sign"):
        located(turned(given), "master-event", master=master)
