"""Faults planted in synthetic catalogues are found, and nothing else is."""

import numpy as np
import pytest

from seisloc_tui import api
from seisloc_tui.analysis.attention import find_attention
from seisloc_tui.analysis.clock import find_jump
from seisloc_tui.analysis.stations import station_residuals
from tests import synthetic


@pytest.fixture(scope="module")
def made():
    rng = np.random.default_rng(2)
    ring = np.radians(np.arange(12) * 30)
    radius_km = np.resize([12, 30, 45], 12)
    stations = synthetic.stations_at(radius_km * np.sin(ring), radius_km * np.cos(ring))
    return synthetic.catalogue(stations, synthetic.scattered_events(rng, 60, 6, (4, 8)), rng=rng)


def findings(dataset, reviewed=()):
    run = api.locate(dataset, "geiger")
    return find_attention(dataset, run, station_residuals(dataset, run), reviewed)


def test_a_clean_catalogue_needs_no_attention(made):
    assert findings(made.dataset) == []


def test_each_planted_fault_is_named(made):
    faulty = made.delayed(2.0 * ((made.station == 2) & (made.event >= 40)) + 1.0 * (made.station == 7))
    picks = faulty.dataset.picks
    p, s = np.flatnonzero((made.event == 5) & (made.station == 4))
    picks = picks.with_values(s, {"phase": "P"}).with_values(0, {"station": "LOST"})
    dataset = faulty.dataset.replace(
        picks=picks.take((np.arange(len(picks)) != p) & ((made.event != 9) | (made.station == 0)))
    )
    found = {(each.kind, each.subject): each.detail for each in findings(dataset)}
    assert set(found) == {
        ("clock jump", "S02"), ("steady bias", "S07"), ("P/S swap", "e5"), ("not located", "e9"),
        ("unknown station", "LOST"),
    }  # fmt: skip
    assert float(found["clock jump", "S02"].split()[0]) == pytest.approx(2, abs=0.06)
    assert found["P/S swap", "e5"].startswith("S04 P") and found["P/S swap", "e5"].endswith("as S")
    assert "e5" not in {each.subject for each in findings(dataset, ["e5"])}


def test_station_figures_and_corrections_that_add_to_the_runs_own(made):
    dataset = made.delayed(1.0 * (made.station == 7)).dataset
    run = api.locate(dataset, "geiger")
    residuals = station_residuals(dataset, run)
    own = run.arrivals.residual_s[(made.station == 7) & (dataset.picks.phase == "S")]
    assert (residuals.count == 60).all() and residuals.median_s[7, 1] == pytest.approx(np.median(own))
    assert residuals.spread_s[7] == pytest.approx([0.05, 0.1], rel=0.4)
    dataset = dataset.replace(corrections={"first": residuals.as_corrections(5)})
    again = station_residuals(dataset, api.locate(dataset, "geiger", corrections="first"))
    assert abs(again.median_s[7, 0]) < 0.02 and again.as_corrections(5).p_s[7] == pytest.approx(1, abs=0.04)
    assert not len(residuals.as_corrections(61))


@pytest.mark.parametrize(("start", "end"), [(70, None), (12, None), (40, 60)])
def test_a_clock_step_is_dated_among_outliers(start, end):
    rng = np.random.default_rng(start)
    residual_s = rng.normal(0, 0.05, 100) + 3.0 * (np.arange(100) % 23 == 5)
    assert find_jump(np.arange(100), residual_s) is None
    residual_s[start:end] -= 0.8
    order = rng.permutation(100)
    jump = find_jump(order, residual_s[order])
    assert (jump.start_us, jump.end_us) == (start, end) and jump.step_s == pytest.approx(-0.8, abs=0.05)
