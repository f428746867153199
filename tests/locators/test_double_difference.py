import numpy as np
import pytest
from scipy.spatial import KDTree

import seisloc_tui as seisloc
from seisloc_tui.catalog.tables import DifferentialTimes
from tests.synthetic import CRUST, catalogue, events_at, offsets, place, scattered_stations


def clusters(seed, count=10, size=20, noise_s=0.015, apart_km=30):
    rng = np.random.default_rng(seed)
    centres = np.column_stack([rng.uniform(-apart_km, apart_km, (count, 2)), rng.uniform(4, 18, count)])
    points = np.repeat(centres, size, axis=0) + rng.normal(0, 0.5, (count * size, 3))
    network, sigma_s = scattered_stations(rng, 18, 60, relief_m=1000), {"P": noise_s, "S": 2 * noise_s}
    return (
        catalogue(network, events_at(*points.T), CRUST, rng, sigma_s, {"P": 0.85, "S": 0.6}, stated=False),
        points,
        rng,
    )


def started(made, points, rng, error_km):
    """From the truth, scattered about each cluster's true centroid."""
    error = rng.normal(0, error_km, points.shape)
    rough = points + error - error.mean(axis=0)
    x, y = place((20.0, 40.0), *rough.T[:2])
    return made.dataset.replace(events=made.truth.replace(x=x, y=y, depth_km=rough[:, 2]))


def relocated(data, /, **parameters):
    return seisloc.locate(data, "double-difference", parameters=parameters)


def separation_ratio(seed):
    """The error in the separation of nearest neighbours over geiger's; also the run, and which picks are wrong."""
    made, points, rng = clusters(seed)
    # Each station's delay varies with the source's place, over some tens of km.
    wave, phase = rng.normal(0, 1 / 15, (18, 6, 3)), rng.uniform(0, 2 * np.pi, (18, 6))
    path_s = 0.08 * np.cos(
        np.einsum("nki,ni->nk", wave[made.station], points[made.event]) + phase[made.station]
    ).sum(axis=1)
    wrong_s = (
        (rng.random(len(path_s)) < 0.03) * rng.uniform(0.5, 3, len(path_s)) * rng.choice([-1, 1], len(path_s))
    )
    made = made.delayed(path_s * np.where(made.dataset.picks.phase == "S", 1.7, 1) + wrong_s)
    neighbour = KDTree(points).query(points, 2)[1][:, 1]

    def separation_error_km(run):
        error = np.column_stack(made.errors(run.origins)[:3])
        return np.nanmedian(np.linalg.norm(error - error[neighbour], axis=1))

    run = relocated(made.dataset)
    return (
        separation_error_km(run) / separation_error_km(seisloc.locate(made.dataset, "geiger")),
        run,
        wrong_s != 0,
    )


@pytest.mark.parametrize("seed", range(3))
def test_it_halves_geigers_error_in_separation_despite_path_anomalies_and_outliers(seed):
    ratio, run, wrong = separation_ratio(seed)
    assert run.origins.ok.all() and ratio < 0.5
    assert (run.arrivals.weight[wrong] == 0).mean() > 0.95


@pytest.mark.parametrize("resamples", [0, 100])
def test_errors_relative_to_the_cluster_hold_the_truth(resamples):
    made, points, rng = clusters(3, 1, 200)
    origins = relocated(started(made, points, rng, 0.3), resamples=resamples).origins
    assert all(0.85 <= share <= 0.995 for share in made.coverage(origins)[:2])
    assert origins.flagged("relative_errors").all()


def test_correlation_times_sharpen_it_and_work_without_picks():
    made, points, rng = clusters(4, 1, 30, noise_s=0.04)
    data = started(made, points, rng, 0.3)
    # The catalogue's origin times are wrong, and the measured delays count from them.
    late_s = rng.normal(0, 0.1, 30)
    data = data.replace(
        events=data.events.replace(time_us=data.events.time_us + np.rint(late_s * 1e6).astype(int))
    )
    is_s = data.picks.phase == "S"
    a, b = np.nonzero(
        (made.station[:, None] == made.station)
        & (is_s[:, None] == is_s)
        & (made.event[:, None] != made.event)
    )
    a, b = (each[::7] for each in (a, b))
    travel_s = made.exact_s - late_s[made.event]
    ends = {
        "event_a": data.picks.event_id[a],
        "event_b": data.picks.event_id[b],
        "station": data.picks.station[a],
    }
    delay_s = travel_s[a] - travel_s[b] + rng.normal(0, 0.002, len(a))
    data = data.replace(
        differential_times=DifferentialTimes.of(**ends, phase=data.picks.phase[a], delay_s=delay_s)
    )

    def error_km(run):
        return np.median(np.linalg.norm(made.errors(run.origins)[:3], axis=0))

    assert error_km(relocated(data)) < 0.012 < 0.1 < error_km(relocated(data, data="catalogue"))
    assert error_km(relocated(data.replace(picks=seisloc.Picks()))) < 0.012
    assert relocated(data).record.summary["figures"]["correlation_rms_s"] == pytest.approx(0.002, abs=5e-4)


def test_each_cluster_is_solved_alone_and_a_lone_event_is_named():
    made, points, _ = clusters(5, 3, 15)
    points[30:] += [[0, 0, 0]] * 14 + [[0, 0, 20]]
    made = catalogue(
        made.dataset.stations, events_at(*points.T), CRUST, np.random.default_rng(0), {"P": 0.02, "S": 0.04}
    )
    run = relocated(made.dataset)
    assert np.flatnonzero(~run.origins.ok).tolist() == [44] and run.origins.message[44].startswith("no link")
    assert (
        any("e44" in each for each in run.record.warnings) and run.record.summary["figures"]["clusters"] == 3
    )
    alone = seisloc.locate(
        made.dataset, "double-difference", events=made.truth.event_id[:15].tolist()
    ).origins
    assert alone.depth_km == pytest.approx(run.origins.depth_km[:15], abs=0.01)


def test_origin_times_that_start_late_end_up_fitting_the_picks():
    made, points, rng = clusters(7, 1, 20)
    data = started(made, points, rng, 0.2)
    origins = relocated(
        data.replace(events=data.events.replace(time_us=data.events.time_us + 600_000))
    ).origins
    assert np.abs(made.errors(origins)[3]).max() < 0.03 and origins.rms_s.max() < 0.04


@pytest.mark.parametrize(
    ("grid_km", "off_km"),
    [(100, 0), (100, 8), (2, 1), (0.5, 0)],
    ids=["centroid", "elsewhere", "2 km", "0.5 km"],
)
def test_starts_at_one_point_or_on_a_grid_do_as_well_as_good_ones(grid_km, off_km):
    made, points, rng = clusters(8, 1, 150)
    good = relocated(started(made, points, rng, 0.3))
    middle = points.mean(axis=0) + np.array([off_km, off_km, 0])
    run = relocated(started(made, middle + ((points - middle) / grid_km).round() * grid_km, rng, 0))

    def scatter_km(origins):
        errors = np.column_stack(made.errors(origins)[:3])
        return np.median(np.linalg.norm(errors - errors.mean(axis=0), axis=1))

    assert run.record.summary["figures"]["clusters"] == 1
    assert scatter_km(run.origins) < 1.2 * scatter_km(good.origins)
    for name in ("ellipse_major_km", "depth_error_km"):
        assert np.median(getattr(run.origins, name) / getattr(good.origins, name)) == pytest.approx(
            1, abs=0.15
        )
    assert np.median(made.distance_errors(run.origins)[0]) < 0.2
    assert "at one epicentre, or on a coarse grid" in run.record.warnings[0] and not good.record.warnings


def test_rounded_starts_keep_their_centroid():
    made, points, rng = clusters(9, 1, 30)
    data = started(made, np.tile(points.mean(axis=0) + 0.5, (30, 1)), rng, 0)
    origins = relocated(data).origins
    assert np.mean(made.errors(origins)[:3], axis=1) == pytest.approx([0.5] * 3, abs=0.06)


def test_it_says_what_it_lacks():
    data = clusters(6, 1, 5)[0].dataset
    with pytest.raises(seisloc.InputError, match="--differential-times"):
        relocated(data, data="correlation")
    with pytest.raises(seisloc.InputError, match=r"no events link.*Raise max_separation_km"):
        relocated(data, max_separation_km=0.01)


@pytest.mark.parametrize(
    ("kind", "reference", "within_km"),
    [("both", "correlation", (0.03, 0.08)), ("catalogue", "catalogue", (0.05, 0.15))],
)
def test_calaveras_agrees_with_hypodd(data, kind, reference, within_km):
    folder = data / "calaveras"
    run = relocated(
        seisloc.load(*(folder / name for name in ("station.dat", "Calaveras.pha", "model.csv", "dt.cc"))),
        data=kind,
    )
    peer = seisloc.load(events=folder / "reference" / f"hypodd_{reference}.csv").events
    ours = run.origins.take(peer.event_id.rows_in(run.origins.event_id))
    shift = np.array([*offsets(peer.x, peer.y, ours.x, ours.y), ours.depth_km - peer.depth_km])
    shift -= shift.mean(axis=1, keepdims=True)
    assert np.median(np.hypot(*shift[:2])) <= within_km[0] and np.median(np.abs(shift[2])) <= within_km[1]
    if kind == "both":
        figures = run.record.summary["figures"]
        assert figures["correlation_rms_s"] <= 0.007 and figures["correlation_share_used"] > 0.9
