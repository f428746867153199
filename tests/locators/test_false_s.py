"""S picks that are really the P wave, picked again."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from tests.synthetic import catalogue, scattered_events, scattered_stations

HALF_SPACE = seisloc.VelocityModel.of([0], [5.9], [3.2])
METHODS = {"minimum-1d": {"shift_test_km": 0}, "double-difference": {}, "master-event": {"master": "e0"}}


def repicked(seed, depths_km=(2, 9), sigma_s=0.1, model=HALF_SPACE):
    """The clean data, the data with half of the S picks near the source moved to just after P, and which those are."""
    rng = np.random.default_rng(seed)
    truth = scattered_events(rng, 40, 10, depths_km)
    made = catalogue(
        scattered_stations(rng, 14, 25), truth, model, rng, {"P": sigma_s, "S": 2 * sigma_s}, stated=False
    )
    picks = made.dataset.picks
    false = (picks.phase == "S") & (made.exact_s < 3.5) & (rng.random(len(picks)) < 0.5)
    return (
        made.dataset,
        made.with_picks(time_us=np.where(false, np.roll(picks.time_us, 1) + 150_000, picks.time_us)),
        false,
    )


def located(data, method):
    return seisloc.locate(data, method, parameters=METHODS[method], workers=1)


def called_false(run):
    return np.array(["arrives with the P wave" in each for each in run.arrivals.reason])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("method", METHODS)
def test_they_are_dropped_as_if_they_were_absent(method, seed):
    _, data, false = repicked(seed)
    run, without = located(data, method), located(data.replace(picks=data.picks.take(~false)), method)
    assert false.sum() > 30 and (run.arrivals.weight[false] == 0).mean() > 0.95
    assert not called_false(run)[~false].any()
    assert np.nanmean(np.abs(run.origins.depth_km - without.origins.depth_km)) < 0.1
    assert run.model.vp == pytest.approx(without.model.vp, abs=0.02)


def test_they_are_found_where_the_station_has_no_p_pick():
    _, data, false = repicked(2)
    kept = ~np.roll(false, -1)
    run = located(data.replace(picks=data.picks.take(kept)), "minimum-1d")
    assert (run.arrivals.weight[false[kept]] == 0).mean() > 0.8


def test_true_s_picks_stay_under_a_station_and_in_a_wrong_model():
    data = repicked(3, depths_km=(0.2, 2), sigma_s=0.03)[0]
    wrong = seisloc.VelocityModel.of([0, 3], [4.5, 6.5], [2.3, 3.4])
    run = located(data.replace(models={"wrong": wrong}), "double-difference")
    assert np.nanmin(run.arrivals.distance_km) < 2 and not called_false(run).any()


def test_a_p_pick_that_is_really_s_seldom_condemns_the_s():
    data, _, near = repicked(4)
    time_us = np.where(np.roll(near, -1), np.roll(data.picks.time_us, -1) - 100_000, data.picks.time_us)
    run = located(data.replace(picks=data.picks.replace(time_us=time_us)), "double-difference")
    assert called_false(run).sum() <= 0.25 * near.sum()
