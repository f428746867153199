import numpy as np
import pytest
from scipy.optimize import least_squares as reference_fit

import seisloc_tui as seisloc
from locators.geiger.householder import least_squares
from locators.geiger.paper import distance_weight, residual_weight
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.project.samples import find_sample
from tests.reference_rays import travel_time
from tests.synthetic import (
    CRUST,
    catalogue,
    events_at,
    offsets,
    scattered_events,
    scattered_stations,
    stations_at,
)

HILBERT = 2520 / (np.add.outer(np.arange(6), np.arange(5)) + 1)
HILBERT_ANSWER = [6.7221201336, -153.0939371555, 775.0721912565, -1341.5148869665, 739.2308716064]
UNIFORM = VelocityModel.of([0], [6.0], [3.5])


def located(made, preset=None, method="geiger", **parameters):
    return seisloc.locate(getattr(made, "dataset", made), method, preset=preset, parameters=parameters)


def noisy(seed, stations=16, events=600, **how):
    rng = np.random.default_rng(seed)
    network = scattered_stations(rng, stations, 45, relief_m=1800)
    return catalogue(network, scattered_events(rng, events, 20), rng=rng, share={"S": 0.6}, **how), rng


def test_the_hilbert_problem_has_its_exact_answer():
    answer, squares = least_squares(HILBERT, np.full(6, 2520))
    assert answer == pytest.approx(HILBERT_ANSWER, abs=2e-8)
    assert squares == pytest.approx(7.7537988169, abs=1e-8)


def test_householder_equals_svd_and_beats_elimination_on_the_normal_equations():
    right = np.full(6, 2520.0)
    answers = (
        least_squares(HILBERT, right)[0],
        np.linalg.lstsq(HILBERT, right)[0],
        np.linalg.solve(HILBERT.T @ HILBERT, HILBERT.T @ right),
    )
    householder, svd, elimination = (np.abs(each - HILBERT_ANSWER).max() for each in answers)
    assert max(householder, svd) < 1e-7 < elimination / 100


def test_the_published_weights():
    assert [distance_weight(km, 50, 200) for km in (10, 50, 125, 200, 300)] == [1, 1, 0.5, 0, 0]
    assert [residual_weight(s, 0.1) for s in (0.05, 0.1, 0.2, 0.21)] == pytest.approx([1, 1 / 9, 1 / 16, 0])


@pytest.mark.parametrize(("seed", "stations", "stated"), [(1, 16, True), (2, 10, True), (3, 16, False)])
def test_the_default_is_nearly_ideal_and_honest_even_with_wrong_picks(seed, stations, stated):
    made, rng = noisy(seed, stations, stated=stated)
    ideal = np.median(made.ideal_errors(), axis=1)
    origins = located(made).origins
    assert (np.median(made.distance_errors(origins), axis=1) / ideal).max() <= 1.15
    assert all(0.92 <= share <= 0.98 for share in made.coverage(origins))

    wrong = rng.random(len(made.event)) < 0.1
    run = located(made.delayed(wrong * rng.uniform(0.7, 8, len(wrong)) * rng.choice([-1, 1], len(wrong))))
    assert run.origins.ok.all()
    assert (np.median(made.distance_errors(run.origins), axis=1) / ideal).max() <= 1.3
    assert min(made.coverage(run.origins)) > 0.88
    assert (run.arrivals.weight[wrong] == 0).mean() > 0.95 and (
        run.arrivals.weight[~wrong] == 0
    ).mean() < 0.03


def test_plain_minimises_the_weighted_squares_as_a_second_solver_does():
    rng = np.random.default_rng(4)
    network = scattered_stations(rng, 9, 40, None, relief_m=1000)
    made = catalogue(network, scattered_events(rng, 6, 15, (15, 20), None), rng=rng, stated=False)
    weight = rng.uniform(0.2, 1, len(made.event))
    origins = located(made.with_picks(weight=weight), "plain").origins
    for event in range(6):
        rows = made.event == event
        observed_s = (made.dataset.picks.time_us[rows] - made.truth.time_us[event]) / 1e6

        def misses(point, rows=rows, observed_s=observed_s):
            ends = np.hypot(network.x - point[0], network.y - point[1]), point[2], network.sensor_depth_km
            return weight[rows] * (
                observed_s
                - point[3]
                - np.column_stack([travel_time(CRUST, each, *ends) for each in "PS"]).ravel()
            )

        best = reference_fit(
            misses, [made.truth.x[event], made.truth.y[event], made.truth.depth_km[event], 0], diff_step=1e-5
        )
        assert (origins.x[event], origins.y[event], origins.depth_km[event]) == pytest.approx(
            best.x[:3], abs=0.003
        )
        assert origins.rms_s[event] == pytest.approx(
            np.sqrt(2 * best.cost / (weight[rows] ** 2).sum()), rel=1e-4
        )


def test_plain_finds_the_lowest_of_the_minima_in_depth():
    made, _ = noisy(5, 7, 150, sigma_s={"P": 0.1, "S": 0.1})
    held = [
        located(made, "plain", fix_depth_km=depth_km).origins.rms_s for depth_km in np.arange(0, 36, 0.75)
    ]
    assert np.mean(located(made, "plain").origins.rms_s <= 1.01 * np.min(held, axis=0)) >= 0.98


@pytest.mark.parametrize("centre", [None, (179.99, -17), (-60, 89.9), (0, -89.95)])
@pytest.mark.parametrize("phases", ["P", "PS"])
def test_exact_times_give_the_source_anywhere_on_earth(centre, phases):
    rng = np.random.default_rng(6)
    made = catalogue(
        scattered_stations(rng, 12, 40, centre, 1500),
        scattered_events(rng, 40, 20, centre=centre),
        sigma_s=dict.fromkeys(phases, 0.05),
    )
    across_km, depth_km = made.distance_errors(located(made).origins)
    assert across_km.max() < 0.05 and np.percentile(depth_km, 90) < 0.005


def test_it_starts_well_far_outside_the_network():
    bearing = np.arange(8) * np.pi / 4
    network = scattered_stations(np.random.default_rng(7), 10, 25)
    made = catalogue(network, events_at(120 * np.sin(bearing), 120 * np.cos(bearing), 12.0), UNIFORM)
    origins = located(made).origins
    assert made.distance_errors(origins)[0].max() < 0.05
    assert origins.flagged("outside_network").all()


def test_stations_in_a_line_leave_the_side_open_and_say_so():
    made = catalogue(
        stations_at(np.linspace(-30, 30, 7), 0, None),
        events_at([5], [12], 8.0, None),
        UNIFORM,
        np.random.default_rng(8),
    )
    origins = located(made, fix_depth_km=8).origins
    assert (origins.x[0], abs(origins.y[0])) == pytest.approx((5, 12), abs=1)
    assert origins.flagged("epicentre_ambiguous")[0] and origins.ellipse_major_km[0] > 22


def test_no_source_is_put_in_the_air_but_one_may_be_above_sea_level_or_its_sensors():
    rng = np.random.default_rng(9)
    east_km, north_km = rng.uniform(-12, 12, (2, 10))
    shallow = scattered_events(rng, 100, 6, (-1.2, -0.8))
    origins = located(
        catalogue(stations_at(east_km, north_km, elevation_m=1200), shallow, UNIFORM, rng)
    ).origins
    assert origins.depth_km.min() == pytest.approx(-1.2) and np.median(origins.depth_km) < -0.5
    assert np.array_equal(origins.flagged("at_surface"), origins.depth_km < -1.199)
    mine = catalogue(
        stations_at(east_km / 4, north_km / 4, elevation_m=rng.uniform(-3000, -1500, 10)),
        scattered_events(rng, 20, 1, (0.3, 1)),
        UNIFORM,
    )
    assert mine.distance_errors(located(mine).origins)[1].max() < 0.01


def test_depth_epicentre_and_time_can_each_be_held():
    made, _ = noisy(10, events=5)
    given = made.dataset.replace(events=made.truth.take(slice(0, 4)))
    origins = located(made, fix_depth_km=7).origins
    assert (
        set(origins.depth_km) == {7}
        and origins.flagged("depth_fixed").all()
        and np.isnan(origins.depth_error_km).all()
    )
    origins = located(given, fix_epicentre=True).origins
    assert origins.x[:4].tolist() == made.truth.x[:4].tolist() and np.isnan(origins.ellipse_major_km).all()
    assert "events table" in origins.message[4]
    origins = located(given, fix_time=True, fix_depth=True).origins.take(slice(0, 4))
    assert origins.time_us.tolist() == made.truth.time_us[:4].tolist() and set(origins.flags) == {
        "depth_fixed time_fixed"
    }
    assert made.distance_errors(origins)[0].max() < 0.5
    with pytest.raises(seisloc.InputError, match="--events FILE"):
        located(made, fix_time=True)


def test_a_positive_correction_undoes_a_late_site():
    rng = np.random.default_rng(11)
    made = catalogue(scattered_stations(rng, 8, 30), scattered_events(rng, 10, 10))
    p_s, s_s = rng.uniform(0, 0.6, (2, 8))
    delay_s = np.where(made.dataset.picks.phase == "P", p_s[made.station], s_s[made.station])
    sites = {"sites": seisloc.Corrections.of(station=made.dataset.stations.station, p_s=p_s, s_s=s_s)}
    run = seisloc.locate(
        made.delayed(delay_s).dataset.replace(corrections=sites), "geiger", corrections="sites"
    )
    assert np.max(made.distance_errors(run.origins)) < 0.01
    assert (
        run.arrivals.correction_s == pytest.approx(delay_s) and np.abs(run.arrivals.residual_s).max() < 1e-3
    )


def test_pn_alone_leaves_depth_unresolved():
    bearing = np.arange(9) * 0.7
    made = catalogue(
        stations_at(250 * np.sin(bearing), 300 * np.cos(bearing)),
        events_at([3], [4], 10.0),
        sigma_s={"Pn": 0.1},
    )
    origins = located(made).origins
    assert made.distance_errors(origins)[0][0] < 0.1 and origins.flagged("depth_unresolved")[0]


def test_the_paper_preset_tapers_with_distance_and_drops_a_wrong_pick():
    bearing, range_km = np.arange(9) * 2.4, np.array([8, 15, 20, 30, 40, 45, 48, 125, 230])
    made = catalogue(
        stations_at(range_km * np.sin(bearing), range_km * np.cos(bearing)),
        events_at([0], [0], 12.0),
        UNIFORM,
        stated=False,
    )
    run = located(made.delayed(2.0 * (np.arange(18) == 7)), "paper")
    assert np.max(made.distance_errors(run.origins)) < 0.05
    expected = np.tile([1, 0.75], 9) * np.repeat([1] * 7 + [0.5, 0], 2) * (np.arange(18) != 7)
    assert run.arrivals.weight == pytest.approx(expected, abs=0.002)
    assert "twice the median" in run.arrivals.reason[7] and "taper_far_km" in run.arrivals.reason[17]


def test_max_distance_leaves_out_far_stations_with_the_reason():
    arrivals = located(noisy(12, events=3)[0], max_distance_km=40).arrivals
    far = arrivals.distance_km > 40.5
    assert far.any() and not arrivals.weight[far].any() and "max_distance_km" in arrivals.reason[far][0]
    assert "max_distance_km" in located(noisy(12, events=3)[0], max_distance_km=1).origins.message[0]


def test_virtual_velocity_is_exact_in_a_uniform_crust_and_honest_with_noise():
    rng = np.random.default_rng(13)
    network, truth = scattered_stations(rng, 10, 40), scattered_events(rng, 400, 15, (8, 20))
    exact = catalogue(network, truth, UNIFORM)
    assert np.abs(exact.errors(located(exact, method="virtual-velocity").origins)).max() < 0.01
    held = located(exact, method="virtual-velocity", fix_depth_km=3).origins
    assert set(held.depth_km) == {3} and exact.distance_errors(held)[0].max() < 0.01
    made = catalogue(network, truth, UNIFORM, rng)
    assert min(made.coverage(located(made, method="virtual-velocity").origins)) > 0.92


@pytest.mark.parametrize("preset", [None, "paper"])
def test_virtual_velocity_takes_its_velocities_from_the_model_and_names_them(preset):
    shots = seisloc.load(*(path for _, path in find_sample("near-field-shots").inputs))
    run = located(shots, preset, "virtual-velocity")
    miss_km = np.hypot(run.origins.x - [0, 1], run.origins.y)
    print(
        "the shots are missed by",
        miss_km.round(2),
        "km; semi-major axes",
        run.origins.ellipse_major_km.round(2),
    )
    assert miss_km.max() < 1
    assert (run.record.parameters["vp"], run.record.parameters["vs"]) == pytest.approx((1.96, 0.76))
    assert "Vp 1.96 and Vs 0.76 km/s: the model's mean" in run.record.warnings[0]
    (warning,) = located(shots, preset, "virtual-velocity", vp=6, vs=3.53).record.warnings
    assert "Vp 6.00 and Vs 3.53 km/s, as set" in warning and "Vp 1.96" in warning


def test_virtual_velocity_says_what_it_lacks():
    truth = events_at([0], [9], 8.0, None)
    line = stations_at([-20, 0, 15, 30], 0, None)
    assert "lie in a line" in located(catalogue(line, truth), method="virtual-velocity").origins.message[0]
    with pytest.raises(seisloc.InputError, match="needs S-P times"):
        located(catalogue(line, truth, sigma_s={"P": 0.1}), method="virtual-velocity")


def test_plain_agrees_with_nonlinloc_on_calaveras(data):
    folder = data / "calaveras"
    origins = located(
        seisloc.load(*(folder / f"{stem}.csv" for stem in ("stations", "picks", "model"))), "plain"
    ).origins
    peer = seisloc.load(events=folder / "reference" / "nlloc.csv").events
    peer = peer.take(origins.event_id.rows_in(peer.event_id))
    assert origins.ok.sum() == 308
    assert (
        np.percentile(np.hypot(*offsets(peer.x, peer.y, origins.x, origins.y)), [50, 90]) <= [0.03, 0.11]
    ).all()
    assert (np.percentile(np.abs(origins.depth_km - peer.depth_km), [50, 90]) <= [0.08, 0.5]).all()


@pytest.mark.parametrize("method", ["geiger", "minimum-1d", "emergence-angle"])
def test_a_station_listed_far_from_its_place_is_dropped_and_named(method):
    rng = np.random.default_rng(14)
    made = catalogue(scattered_stations(rng, 7, 45), scattered_events(rng, 60, 15), rng=rng, stated=False)
    run = located(
        made.dataset.replace(stations=made.dataset.stations.with_values(2, {"y": 45.5})), method=method
    )
    assert (
        np.percentile(made.distance_errors(run.origins)[0], 95) < 3
        and not run.arrivals.weight[made.station == 2].any()
    )
    assert any(
        "120 of 120 picks at S02" in each and "coordinates and clock" in each for each in run.record.warnings
    )


def test_jinggu_lands_near_its_bulletin_despite_a_misplaced_station(data):
    given = seisloc.load(data / "jinggu", timezone="Asia/Shanghai", notes=print)
    origins = located(given.replace(events=seisloc.Events())).origins
    across_km = np.hypot(
        *offsets(given.catalogue.x, given.catalogue.y, *np.nan_to_num([origins.x, origins.y]))
    )
    assert np.median(across_km) <= 1.5 and np.percentile(across_km, 98) < 10
