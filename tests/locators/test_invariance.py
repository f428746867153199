"""What must not change the answer of a single-event method, and picks that must not lead it astray."""

from functools import cache

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.engine.registry import load_registry
from seisloc_tui.plugin import ForwardModel, VelocityModel, apparent_emergence_deg
from tests.synthetic import catalogue, scattered_events, scattered_stations
from tests.transforms import assert_same_origins, renamed, shifted, shuffled, with_no_weight, without_picks

METHODS = ("geiger", "virtual-velocity", "weighted-azimuth", "emergence-angle")
SETTINGS = [
    (method, preset) for method in METHODS for preset in (None, *load_registry().locator(method).presets)
]
SHIFT_US = 10**14 + 7


def with_angles(made, rng):
    """Most P picks get a back-azimuth and an emergence angle, in whole degrees."""
    truth, model = made.truth.take(made.event), made.dataset.model()
    rays = ForwardModel(model, made.dataset.stations).rays(
        truth.x, truth.y, truth.depth_km, made.station, 0, direct=True
    )
    lacking = np.where((made.dataset.picks.phase == "P") & (rng.random(len(truth)) < 0.8), 0, np.nan)
    emergence_deg = apparent_emergence_deg(rays.ray_parameter_s_km, model.vs[0])
    return made.with_picks(
        back_azimuth_deg=np.rint(rng.normal(rays.back_azimuth_deg, 8)) % 360 + lacking,
        emergence_deg=np.rint(rng.normal(emergence_deg, 2)) + lacking,
    )


@cache
def untidy(events, radius_km=45, stations=9):
    """Few picks, some wrong, and times in tenths of a second, which makes ties."""
    rng = np.random.default_rng(events)
    network = scattered_stations(rng, stations, radius_km, relief_m=1500)
    truth = scattered_events(rng, events, 30, (0, 18))
    made = catalogue(network, truth, rng=rng, share={"P": 0.85, "S": 0.6}, stated=False)
    count = len(made.event)
    dataset = with_angles(made.delayed((rng.random(count) < 0.06) * rng.uniform(-3, 3, count)), rng)
    picks = dataset.picks.replace(
        time_us=dataset.picks.time_us // 100_000 * 100_000, weight=rng.choice([1, 1, 0.5], count)
    )
    return dataset.replace(picks=picks, events=truth.take(slice(0, events, 3)))


def locate(dataset, method, preset=None, **parameters):
    return seisloc.locate(dataset, method, preset=preset, parameters=parameters, workers=1)


@cache
def baseline(method, preset):
    dataset = untidy({"emergence-angle": 6, "weighted-azimuth": 150}.get(method, 400))
    return dataset, locate(dataset, method, preset).origins


@pytest.mark.parametrize(("method", "preset"), SETTINGS)
class TestNothingChanges:
    def test_when_the_rows_are_shuffled(self, method, preset):
        dataset, origins = baseline(method, preset)
        assert_same_origins(
            origins, locate(shuffled(dataset, np.random.default_rng(1)), method, preset).origins
        )

    def test_when_the_stations_are_renamed(self, method, preset):
        dataset, origins = baseline(method, preset)
        assert_same_origins(
            origins, locate(renamed(dataset, np.random.default_rng(2)), method, preset).origins
        )

    def test_when_all_times_are_shifted(self, method, preset):
        dataset, origins = baseline(method, preset)
        assert_same_origins(origins, locate(shifted(dataset, SHIFT_US), method, preset).origins, SHIFT_US)

    def test_when_picks_of_weight_0_are_removed(self, method, preset):
        dataset, _ = baseline(method, preset)
        rows = np.random.default_rng(3).random(len(dataset.picks)) < 0.08
        runs = (locate(change(dataset, rows), method, preset) for change in (with_no_weight, without_picks))
        assert_same_origins(*(run.origins for run in runs))


def assert_as_if_absent(dataset, reason, method, preset=None, **parameters):
    run = locate(dataset, method, preset, **parameters)
    left_out = run.arrivals.reason.where(lambda text: reason in text)
    assert left_out.any() and not run.arrivals.weight[left_out].any()
    assert_same_origins(
        run.origins, locate(without_picks(dataset, left_out), method, preset, **parameters).origins
    )


@pytest.mark.parametrize(
    ("preset", "limit", "parameters"),
    [
        (None, "max_distance_km", {"max_distance_km": 150}),
        ("plain", "max_distance_km", {"max_distance_km": 150}),
        ("paper", "max_distance_km", {"max_distance_km": 150}),
        ("paper", "taper_far_km", {}),
    ],
)
def test_a_pick_beyond_a_distance_limit_is_as_if_absent(preset, limit, parameters):
    assert_as_if_absent(untidy(100, 250, 30), limit, "geiger", preset, **parameters)


@pytest.mark.parametrize(
    ("method", "preset"),
    [("virtual-velocity", None), ("weighted-azimuth", None), ("weighted-azimuth", "paper")],
)
def test_a_pick_that_the_method_cannot_use_is_as_if_absent(method, preset):
    assert_as_if_absent(untidy(40), "not part of", method, preset)


def test_a_grossly_wrong_pick_is_as_if_absent():
    dataset = untidy(16)
    late_us = 40_000_000 * ((dataset.picks.station == "S03") & (dataset.picks.phase == "S"))
    dataset = dataset.replace(picks=dataset.picks.replace(time_us=dataset.picks.time_us + late_us))
    assert_as_if_absent(dataset, "from a robust first location", "emergence-angle")


def test_a_distance_limit_makes_no_outliers_and_keeps_the_regions_honest():
    rng = np.random.default_rng(4)
    network, truth = scattered_stations(rng, 50, 120), scattered_events(rng, 200, 15)
    made = catalogue(network, truth, rng=rng, sigma_s={"P": 0.15, "S": 0.25}, stated=False)
    run = locate(made.dataset, "geiger", max_distance_km=60)
    outliers = (run.arrivals.weight[run.arrivals.distance_km < 58] == 0).mean()
    print(f"outliers {outliers:.1%}; coverage {np.round(made.coverage(run.origins), 3)}")
    assert outliers < 0.005 and min(made.coverage(run.origins)) > 0.88


@cache
def p_picked_again_as_s(seed):
    """At a quarter of the stations within 12 km, the S pick lies 0.15 s after P."""
    rng = np.random.default_rng(seed)
    network, truth = scattered_stations(rng, 14, 20), scattered_events(rng, 80, 8, (3, 8))
    made = catalogue(network, truth, VelocityModel.of([0], [5.9], [3.2]), rng, stated=False)
    lag_s = np.diff(made.dataset.picks.time_us, prepend=0) / 1e6
    false = (made.dataset.picks.phase == "S") & (lag_s < 1.7) & (rng.random(len(lag_s)) < 0.25)
    made = made.delayed(false * (0.15 - lag_s))
    return made, with_angles(made, rng)


@pytest.mark.parametrize("method", METHODS)
def test_s_picks_that_are_really_p_give_no_confident_wrong_answer(method):
    made, dataset = p_picked_again_as_s(5)
    origins = locate(dataset, method).origins
    across_km, down_km = made.distance_errors(origins)
    far_outside = (across_km > 2 * origins.ellipse_major_km) | (down_km > 2 * origins.depth_error_km)
    print(
        f"{method}: coverage {np.round(made.coverage(origins), 2)}; {far_outside.sum()} at twice their error"
    )
    assert min(made.coverage(origins)) > 0.85 and far_outside.mean() < 0.02
