"""geiger's `paper` preset against Zhao et al.'s rule, written out here equation by equation."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.plugin import ForwardModel
from seisloc_tui.project.samples import find_sample
from tests.synthetic import Catalogue, catalogue, offsets, place, scattered_events, scattered_stations

INPUTS = [path for _, path in find_sample("lingwu").inputs]
LINGWU = seisloc.load(*INPUTS)
TRUTH = seisloc.load(events=INPUTS[0].with_name("truth.csv")).events
VP, VS = 5.99, 3.53


def first_estimate(stations, station, is_s, time_s):
    """Equations 1 to 5."""
    both, p_rows, s_rows = np.intersect1d(station[~is_s], station[is_s], return_indices=True)
    p_s = time_s[~is_s][p_rows]
    lag_s = time_s[is_s][s_rows] - p_s
    origin = stations.x[both[lag_s.argmin()]], stations.y[both[lag_s.argmin()]]
    xi, yi = offsets(*origin, stations.x[both], stations.y[both])
    range2 = (VP * VS / (VP - VS) * lag_s) ** 2
    right = xi**2 - np.mean(xi**2) + yi**2 - np.mean(yi**2) - (range2 - range2.mean())
    x, y = np.linalg.lstsq(2 * np.column_stack([xi - xi.mean(), yi - yi.mean()]), right)[0]
    z2 = range2.mean() - np.mean(xi**2) - np.mean(yi**2) + 2 * x * xi.mean() + 2 * y * yi.mean() - x**2 - y**2
    return *place(origin, x, y), np.sqrt(z2) if z2 > 0 else 8.0, np.mean(p_s - VS / (VP - VS) * lag_s)


def published_rule(picks, forward, floor_s):
    """The hypocentre, the number of iterations, and equation 10. The floor under e₀ is the one addition."""
    station, is_s = picks.station.rows_in(forward.stations.station), picks.phase == "S"
    time_s = (picks.time_us - picks.time_us.min()) / 1e6
    x, y, z, t = first_estimate(forward.stations, station, is_s, time_s)
    step, before = np.full(4, np.inf), np.inf
    for iteration in range(60):
        rays = forward.rays(x, y, z, station, is_s.astype(int))
        residual = time_s - rays.time_s - t
        e, e0 = np.abs(residual), max(np.median(np.abs(residual)), floor_s)
        w = np.where(is_s, 0.75, 1) * np.where(rays.distance_km <= 50, 1, (200 - rays.distance_km) / 150)
        if iteration:
            w *= np.select([e < e0, e <= 2 * e0], [1, (e0 / (e + 2 * e0)) ** 2], 0)
        a, variance = rays.jacobian * w[:, None], np.average(residual**2, weights=w**2)
        if (abs(step) < [1, 1, 1, 0.1]).all() and variance <= before + 1e-12 and before < 1.05 * variance:
            break
        step, before = np.linalg.lstsq(a, w * residual)[0], variance
        (x, y), z, t = place((x, y), *step[:2]), z + step[2], t + step[3]
    return x, y, z, iteration, np.linalg.cond(a.T @ a)


def paper(dataset=LINGWU, **parameters):
    return seisloc.locate(dataset, "geiger", preset="paper", parameters=parameters, workers=1)


def table(run, title):
    return next(each for each in run.diagnostics if each.title == title)


@pytest.mark.parametrize("floor_s", [0.05, 1e-9])
def test_paper_agrees_with_the_published_rule_on_lingwu(floor_s):
    run, forward = paper(residual_floor_s=floor_s), ForwardModel(LINGWU.model(), LINGWU.stations)
    x, y, depth_km, iterations, condition = np.transpose([
        published_rule(LINGWU.picks.take(LINGWU.picks.event_id == event_id), forward, floor_s)
        for event_id in run.origins.event_id
    ])  # fmt: skip
    apart_km = np.hypot(
        np.hypot(*offsets(x, y, run.origins.x, run.origins.y)), depth_km - run.origins.depth_km
    )
    print("km from the published rule, at 50%, 99% and most:", np.percentile(apart_km, [50, 99, 100]))
    assert (apart_km < 0.001).mean() >= 0.99 and apart_km.max() < 0.2
    listed = table(run, "Iterations by event").columns
    assert listed["event_id"].tolist() == run.origins.event_id.tolist()
    # Once the steps are down to millimetres, rounding decides whether the variance still falls.
    assert (listed["iterations"] == iterations).mean() > 0.95
    assert listed["condition_number"][apart_km < 0.001] == pytest.approx(
        condition[apart_km < 0.001], rel=0.01
    )
    assert table(run, "Iterations of the run").columns["median"] == pytest.approx(
        [np.median(iterations), np.median(condition)], rel=0.01
    )


def test_stated_uncertainties_do_not_enter_the_published_weights():
    uneven_s = np.random.default_rng(0).uniform(0.01, 0.5, len(LINGWU.picks))
    origins, others = (
        paper(LINGWU.replace(picks=LINGWU.picks.replace(uncertainty_s=each))).origins
        for each in (np.nan, uneven_s)
    )
    assert others.depth_km.tolist() == origins.depth_km.tolist()


def test_a_false_minimum_of_the_published_rule_has_a_region_that_holds_the_truth():
    origins, truth = paper().origins, Catalogue(LINGWU, TRUTH, *[None] * 4)
    across_km, down_km = truth.distance_errors(origins)
    print("coverage:", truth.coverage(origins))
    lost = np.hypot(across_km, down_km) > 3
    assert lost.any() and origins.flagged("depth_unresolved")[lost].all()
    assert (across_km < origins.ellipse_major_km)[lost].all() and (down_km < origins.depth_error_km)[
        lost
    ].all()


def test_paper_starts_without_s_picks():
    rng = np.random.default_rng(1)
    made = catalogue(
        scattered_stations(rng, 14, 45), scattered_events(rng, 100, 20), rng=rng, sigma_s={"P": 0.05}
    )
    origins = paper(made.dataset).origins
    assert origins.ok.all() and np.percentile(made.distance_errors(origins)[0], 90) < 1.5


def test_a_large_run_lists_no_iterations_unless_told_to(monkeypatch):
    monkeypatch.setattr("locators.geiger.MOST_EVENTS_LISTED", 199)
    assert not paper().diagnostics and not seisloc.locate(LINGWU, "geiger").diagnostics
    assert len(table(paper(iteration_table=True), "Iterations by event").columns["event_id"]) == 200
