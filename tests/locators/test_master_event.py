import csv

import numpy as np
import pytest
from scipy.optimize import least_squares, rosen, rosen_der

import seisloc_tui as seisloc
from locators.master_event.dfp import minimise, updated_metric
from seisloc_tui.plugin import CannotLocate, DifferentialTimes, ForwardModel, Picks, VelocityModel
from tests import synthetic
from tests.synthetic import catalogue, events_at, scattered_events, scattered_stations, stations_at

V1, V2, V3, H1 = 5.90, 6.28, 8.08, 16
PAPER_CRUST = VelocityModel.of([0, H1, 33], [V1, V2, V3], [3.41, 3.63, 4.66])


def one_sided(seed, sigma_s, events=30, stations=12, centre=(121.6, 32.5), stated=True):
    """The catalogue without path anomalies, and its data set with 0.6 s of them and event e0 as the master."""
    rng = np.random.default_rng(seed)
    azimuth, distance_km = np.radians(rng.uniform(200, 340, stations)), rng.uniform(130, 400, stations)
    network = stations_at(distance_km * np.sin(azimuth), distance_km * np.cos(azimuth), centre)
    truth = scattered_events(rng, events, 8, (6, 22), centre)
    made = catalogue(network, truth, PAPER_CRUST, rng, sigma_s, stated=stated)
    anomalous = made.delayed(np.tile(rng.normal(0, 0.6, stations * len(sigma_s)), events))
    return made, with_master(anomalous)


def with_master(made):
    return made.dataset.replace(events=made.truth.take(slice(1)))


def others(dataset, **how):
    return seisloc.locate(dataset, "master-event", **how).origins.take(slice(1, None))


def ideal_errors(made, unknowns):
    """Of least squares on differences, which carry the master's noise too."""
    noise_s = (made.dataset.picks.time_us - made.truth.time_us[made.event]) / 1e6 - made.exact_s
    differenced = made.delayed(-np.tile(noise_s[made.event == 0], len(made.truth)))
    return [each[1:] for each in differenced.ideal_errors(unknowns=unknowns)]


def shown(run, title, event_id=None):
    return next(each for each in run.diagnostics if (each.title, each.event_id) == (title, event_id))


def test_pn_check_values():
    times_s = ForwardModel(PAPER_CRUST).paths([200, 205], [10, 20], "Pn").time_s
    assert times_s == pytest.approx([30.7067, 30.2300], abs=5e-5)
    assert times_s[1] - times_s[0] == pytest.approx(-0.4768, abs=5e-5)


@pytest.mark.parametrize(("z0", "zj"), [(20, 10), (10, 20), (5, 12), (18, 30)])
def test_differences_equal_the_four_corrected_closed_forms(z0, zj):
    (cos1, cos2), (tan1, tan2) = (f(np.arcsin([V1 / V3, V2 / V3])) for f in (np.cos, np.tan))
    upper, lower = 1 / (V1 * cos1), 1 / (V2 * cos2)
    expected_s = {
        (True, False): (H1 - zj) * upper + (z0 - H1) * lower + (5 - (H1 - zj) * tan1 - (z0 - H1) * tan2) / V3,
        (False, True): (z0 - H1) * upper + (H1 - zj) * lower + (5 + (H1 - z0) * tan1 + (zj - H1) * tan2) / V3,
        (False, False): (z0 - zj) * upper + (5 + (zj - z0) * tan1) / V3,
        (True, True): (z0 - zj) * lower + (5 + (zj - z0) * tan2) / V3,
    }[z0 > H1, zj > H1]  # fmt: skip
    assert np.diff(ForwardModel(PAPER_CRUST).paths([200, 205], [z0, zj], "Pn").time_s)[0] == pytest.approx(
        expected_s
    )


@pytest.mark.parametrize("analytic", [True, False])
def test_dfp_finds_the_minimum_of_rosenbrocks_valley(analytic):
    starts = np.array([[-1.2, 1.0], [2.0, 2.0], [0.0, 0.0]])
    gradient = (lambda _, points: rosen_der(points.T).T) if analytic else None
    found = minimise(
        lambda _, points: rosen(points.T), gradient, starts, np.tile(np.eye(2), (3, 1, 1)), 1e-7, 300
    )
    assert found.point == pytest.approx(np.ones((3, 2)), abs=1e-3)
    assert found.converged.all() and not (np.diff(found.history) > 0).any()


def test_the_metric_becomes_the_inverse_hessian_after_conjugate_steps():
    hessian = np.array([[4.0, 1, 0], [1, 3, 1], [0, 1, 2]])
    metric, slope = np.eye(3)[None], np.array([1.0, -2, 0.5])
    for _ in range(3):
        direction = -metric[0] @ slope
        step = -direction * (slope @ direction) / (direction @ hessian @ direction)
        metric, slope = updated_metric(metric, step[None], (hessian @ step)[None]), slope + hessian @ step
    assert metric[0] == pytest.approx(np.linalg.inv(hessian))


@pytest.mark.parametrize("preset", [None, "paper"])
def test_pn_from_one_side_is_as_good_as_ideal_least_squares_and_flags_every_depth(preset):
    for seed in range(3):
        made, dataset = one_sided(seed, {"Pn": 0.1})
        origins = others(dataset, preset=preset)
        found_km, ideal_km = np.median(
            [made.distance_errors(origins)[0], ideal_errors(made, (0, 1, 3))[0]], axis=1
        )
        print(f"median epicentre error {found_km:.3f} km; ideal {ideal_km:.3f} km")
        assert found_km <= 1.2 * ideal_km
        assert origins.flagged("depth_unresolved").all() and np.isnan(origins.depth_error_km).all()
        assert (origins.depth_km == made.truth.depth_km[0]).all()
        assert "relative to the master" in origins.message[0]


def test_adding_pg_recovers_depth():
    made, dataset = one_sided(1, {"Pn": 0.05, "Pg": 0.05})
    origins = others(dataset)
    assert not origins.flagged("depth_unresolved").any()
    found_km, ideal_km = np.median(
        [made.distance_errors(origins)[1], ideal_errors(made, range(4))[1]], axis=1
    )
    print(f"median depth error {found_km:.3f} km; ideal {ideal_km:.3f} km")
    assert found_km < min(0.5, 1.2 * ideal_km)


def test_paper_minimises_equation_5_with_its_own_distances():
    made, dataset = one_sided(2, {"Pn": 0.1, "Pg": 0.1}, events=2)
    run = seisloc.locate(dataset, "master-event", preset="paper")
    stations, master = dataset.stations, made.truth.row(0)
    observed_s = np.diff(dataset.picks.time_us[dataset.picks.phase == "Pn"].reshape(2, -1), axis=0)[0] / 1e6

    def distance_km(x, y):
        return 111.199 * np.hypot(y - stations.y, (x - stations.x) * np.cos(np.radians((y + stations.y) / 2)))

    def residuals_s(unknowns):
        return (
            unknowns[2]
            + (distance_km(*unknowns[:2]) - distance_km(master["x"], master["y"])) / V3
            - observed_s
        )

    best = least_squares(residuals_s, [master["x"], master["y"], 600], xtol=1e-14, ftol=1e-14)
    assert [run.origins.x[1], run.origins.y[1]] == pytest.approx(best.x[:2], abs=2e-5)
    r_s = shown(run, "Offsets from the master").columns["R_s"]
    assert r_s == pytest.approx([np.sqrt(2 * best.cost / (12 - 3))], rel=1e-4)
    assert shown(run, "DFP convergence", "e1").series[0].y[-1] == pytest.approx(
        np.log10(2 * best.cost), abs=1e-4
    )
    pg = run.arrivals.take((run.arrivals.phase == "Pg") & (run.arrivals.event_id == "e1"))
    # A path anomaly can make a Pg look like Pb, and the run then says that first.
    assert not pg.weight.any() and {each.split("; ")[-1] for each in pg.reason} == {
        "not Pn: set phases=all to use it"
    }


@pytest.mark.parametrize(
    ("sigma_s", "how"),
    [
        ({"Pn": 0.05, "Pg": 0.1}, {}),
        ({"Pn": 0.01, "Pg": 0.02}, {"stated": False, "centre": (179.99, -20), "stations": 7}),
        ({"Pn": 0.25, "Pg": 0.2, "Sg": 0.4}, {"stated": False, "centre": None}),
    ],
)
def test_regions_cover_the_truth_whatever_the_noise(sigma_s, how):
    # The master's own noise is shared by a run's events, so it takes many small runs.
    runs = [one_sided(seed, sigma_s, events=10, **how) for seed in range(16)]
    shares = np.mean([made.coverage(others(dataset)) for made, dataset in runs], axis=0)
    print("coverage of epicentre, depth and time:", shares.round(3))
    assert (shares >= 0.9).all() and shares.mean() <= 0.99


def test_wrong_picks_are_dropped_and_a_wrong_master_pick_is_named():
    made, dataset = one_sided(3, {"Pn": 0.05, "Pg": 0.05})
    late = np.isin(np.arange(len(made.event)), [2, 31, 85, 130])
    run = seisloc.locate(
        dataset.replace(picks=dataset.picks.replace(time_us=dataset.picks.time_us + late * 2_000_000)),
        "master-event",
    )
    assert (run.arrivals.weight[[31, 85, 130]] == 0).all()
    assert any("Pn at S01" in warning for warning in run.record.warnings)
    assert made.distance_errors(run.origins)[0].max() < 2 * made.distance_errors(others(dataset))[0].max()


@pytest.mark.parametrize("centre", [None, (20.0, 40.0)])
def test_sources_at_depth_zero_under_stations_at_elevation_zero(centre):
    rng = np.random.default_rng(4)
    network, truth = scattered_stations(rng, 10, 30, centre), scattered_events(rng, 20, 2, (0, 0), centre)
    exact, noisy = catalogue(network, truth), catalogue(network, truth, rng=rng)
    assert np.max(exact.distance_errors(others(with_master(exact)))) < 0.005
    origins = others(with_master(noisy))
    assert origins.ok.all() and origins.depth_km.min() == 0
    assert noisy.distance_errors(origins)[0].max() < 0.6


def test_measured_differences_locate_events_that_have_no_picks():
    made, dataset = one_sided(5, {"Pn": 1e-9, "Pg": 1e-9}, events=5)
    slave, picks = made.event > 0, dataset.picks
    delay_s = (made.exact_s - np.tile(made.exact_s[~slave], 5))[slave]
    ids, turned = np.array(picks.event_id[slave].tolist()), made.event[slave] % 2 == 0
    differences = DifferentialTimes.of(
        event_a=np.where(turned, "e0", ids), event_b=np.where(turned, ids, "e0"), station=picks.station[slave],
        phase=picks.phase[slave], delay_s=np.where(turned, -delay_s, delay_s),
    )  # fmt: skip
    blank = np.where(np.arange(5) == 0, 0, np.nan)
    timed = made.truth.replace(x=made.truth.x + blank, y=made.truth.y + blank)
    origins = others(dataset.replace(picks=Picks(), events=timed, differential_times=differences))
    assert np.abs(made.errors(origins)).max() < 0.005


def test_p_on_one_event_ties_to_pn_on_the_master():
    made, dataset = one_sided(6, {"Pn": 0.05}, events=4)
    far = dataset.picks.take(made.exact_s[made.station] > 34)
    renamed = far.replace(phase=np.where(far.event_id == "e0", "Pn", "P"))
    assert others(dataset.replace(picks=renamed)).x == pytest.approx(
        others(dataset.replace(picks=far)).x, abs=1e-4
    )


def test_a_fixed_depth_holds_for_all_but_the_master():
    made, dataset = one_sided(1, {"Pn": 0.05, "Pg": 0.05}, events=4)
    origins = seisloc.locate(dataset, "master-event", parameters={"fix_depth_km": 9}).origins
    assert origins.depth_km.tolist() == [made.truth.depth_km[0], 9, 9, 9]
    assert origins.flagged("depth_fixed").tolist() == [False, True, True, True]


def test_what_is_lacking_is_said_with_its_cure():
    made, dataset = one_sided(7, {"Pn": 0.1}, events=3)
    crust = {"crust": VelocityModel.of([0], [6], [3.5])}
    for changed, words in (
        (made.dataset, "--set master=ID"),
        (dataset.replace(events=made.truth), "such as e0"),
        (dataset.replace(models=crust), "no Moho"),
        (
            dataset.replace(picks=dataset.picks.take((made.event == 0) == (made.station < 6))),
            "no event shares",
        ),
    ):
        with pytest.raises(CannotLocate, match=words):
            seisloc.locate(changed, "master-event")
    origins = others(dataset.replace(picks=dataset.picks.take((made.event != 1) | (made.station < 2))))
    assert origins.ok.tolist() == [False, True] and "at 2 stations, and it takes 3" in origins.message[0]


def test_an_uncatalogued_master_is_located_first():
    rng = np.random.default_rng(8)
    made = catalogue(scattered_stations(rng, 10, 30), events_at([0, 1], [0, -1], [6, 7]))
    run = seisloc.locate(made.dataset, "master-event", parameters={"master": "e1"})
    assert np.max(made.distance_errors(run.origins)) < 0.01 and "geiger located it" in run.record.warnings[0]


@pytest.mark.parametrize("preset", [None, "paper"])
def test_punggye_ri_is_within_400_m_of_the_reference(data, preset):
    folder = data / "punggye_ri"
    dataset = seisloc.load(
        **{kind: folder / f"{kind}.csv" for kind in ("stations", "picks", "model", "events")}
    )
    origins = seisloc.locate(dataset, "master-event", preset=preset).origins
    with (folder / "reference.csv").open() as file:
        reference = {
            row["event_id"]: (float(row["east_km"]), float(row["north_km"])) for row in csv.DictReader(file)
        }
    found = np.transpose(synthetic.offsets(dataset.events.x, dataset.events.y, origins.x, origins.y))
    miss_km = np.hypot(*(found - [reference[each] for each in origins.event_id]).T)
    print("km from the reference:", miss_km.round(3))
    assert len(found) == 5 and miss_km.max() < 0.4
