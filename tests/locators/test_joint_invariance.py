"""What must not change a joint method's answer: the order of rows, names, the clock, and picks with no weight."""

from functools import cache

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.engine.registry import load_registry
from tests.synthetic import catalogue, events_at, measured_times, place, stations_at
from tests.transforms import assert_same_origins, renamed, shifted, shuffled, with_no_weight, without_picks

# Each method's own settings make it sample, cut short and draw at random, which is where order can creep in.
SETTINGS = {
    "minimum-1d": {"search_events": 20, "subdivisions": 0, "varied_starts": 1, "max_iterations": 5},
    "double-difference": {"neighbours": 5, "max_links": 11, "resamples": 10},
    "master-event": {"master": "e3"},
}
CASES = [
    (method, preset) for method in SETTINGS for preset in (None, *load_registry().locator(method).presets)
]


@cache
def bulletin(seed):
    """Rich in ties: every station has every pick, and the catalogue is rounded. A few picks are wrong."""
    rng = np.random.default_rng(seed)
    distance_km, bearing = np.append(rng.uniform(8, 50, 8), rng.uniform(220, 300, 4)), np.arange(12) * 2.4
    network = stations_at(distance_km * np.sin(bearing), distance_km * np.cos(bearing))
    points = rng.normal([0, 0, 7], [2.5, 2.5, 1.5], (24, 3))
    made = catalogue(network, events_at(*points.T), rng=rng, stated=False)
    made = made.delayed(rng.normal(0, 0.1, 12)[made.station] + 0.8 * (rng.random(len(made.event)) < 0.02))
    x, y = place((20.0, 40.0), *points.T[:2].round())
    return made.dataset.replace(
        events=made.truth.replace(x=x, y=y, depth_km=points[:, 2].round()),
        differential_times=measured_times(made, rng, share=0.3),
    )


def located(data, method, preset=None, **more):
    return seisloc.locate(data, method, preset=preset, parameters=SETTINGS[method] | more, workers=1)


@cache
def as_given(seed, method, preset):
    return located(bulletin(seed), method, preset)


def assert_same(run, other, shift_us=0):
    assert run.origins.ok.sum() > 20
    assert_same_origins(run.origins, other.origins, shift_us)
    assert other.model.vp == pytest.approx(run.model.vp, abs=2e-5)
    assert np.sort(other.corrections.p_s) == pytest.approx(np.sort(run.corrections.p_s), abs=1e-5)


@pytest.mark.parametrize(("seed", "method", "preset"), [(n % 3, *case) for n, case in enumerate(CASES)])
class TestEveryPreset:
    def test_the_order_of_rows(self, seed, method, preset):
        data = shuffled(bulletin(seed), np.random.default_rng(seed))
        assert_same(as_given(seed, method, preset), located(data, method, preset))

    def test_the_names_of_stations(self, seed, method, preset):
        data = renamed(bulletin(seed), np.random.default_rng(seed))
        assert_same(as_given(seed, method, preset), located(data, method, preset))

    def test_a_shift_of_all_times(self, seed, method, preset):
        shift_us = -987_654_321_012_345
        assert_same(
            as_given(seed, method, preset),
            located(shifted(bulletin(seed), shift_us), method, preset),
            shift_us,
        )

    def test_picks_of_weight_zero(self, seed, method, preset):
        data = bulletin(seed)
        idle = np.random.default_rng(seed).random(len(data.picks)) < 0.1
        data = data.replace(picks=data.picks.replace(time_us=data.picks.time_us - 3_000_000 * idle))
        assert_same(
            *(located(change(data, idle), method, preset) for change in (with_no_weight, without_picks))
        )


@pytest.mark.parametrize(
    ("method", "preset", "parameters", "reason"),
    [
        ("minimum-1d", None, {"far_pick_s": 0.5}, "travel"),
        ("minimum-1d", "paper", {"far_pick_s": 0.5, "max_gap_deg": 70}, "travel"),
        ("minimum-1d", "paper", {"phases": "Pg"}, "not Pg"),
        ("double-difference", None, {"max_distance_km": 100, "start": "geiger"}, "max_distance_km"),
        ("double-difference", None, {"max_distance_km": 40, "min_links": 6}, "max_distance_km"),
        ("master-event", "paper", {}, "not Pn"),
    ],
)
def test_picks_that_a_parameter_leaves_out(method, preset, parameters, reason):
    data = bulletin(1)
    run = located(data, method, preset, **parameters)
    left_out = np.array([reason in each for each in run.arrivals.reason])
    assert left_out.any() and not run.arrivals.weight[left_out].any()
    assert_same(run, located(without_picks(data, left_out), method, preset, **parameters))


def test_tables_list_events_in_the_order_of_the_input():
    data = shuffled(bulletin(0), np.random.default_rng(0))
    run = located(data, "double-difference")
    (table,) = (each for each in run.diagnostics if each.title == "Events by cluster")
    assert table.columns["event_id"].tolist() == run.origins.event_id.tolist()
