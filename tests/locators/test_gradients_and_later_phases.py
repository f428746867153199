"""The methods other than geiger in gradients, in 3-D, and with reflections and depth phases."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from locators.emergence_angle.sampling import perturbed
from locators.losses import robust_loss
from seisloc_tui.plugin import PHASES, ForwardModel, Observations, VelocityModel
from tests.earths import gradient_time_s, tilted_model, tilted_time_s, timed
from tests.synthetic import (
    catalogue,
    events_at,
    measured_times,
    scattered_events,
    scattered_stations,
    stations_at,
)

V0, GRADIENT, VP_VS = 4.0, 0.12, 1.75
ONE_CRUST = VelocityModel.of([0, 32], [6.0, 8.0], [3.5, 4.6])
QUICK = {"varied_starts": 0, "shift_test_km": 0, "max_gap_deg": 360}


def in_pieces(top_km):
    """One gradient, from 2 km above the sea, given by several nodes."""
    vp, slope = V0 + GRADIENT * np.array(top_km), np.full(len(top_km), GRADIENT)
    return VelocityModel.of(top_km, vp, vp / VP_VS, vp_gradient=slope, vs_gradient=slope / VP_VS)


def gradient_s(phase, source, sensor):
    speeds = (V0 + GRADIENT * each[:, 2] for each in (source, sensor))
    time_s = gradient_time_s(np.linalg.norm(source - sensor, axis=1), *speeds, GRADIENT)
    return time_s * (VP_VS if phase == "S" else 1)


def in_a_gradient(seed, events, model):
    rng = np.random.default_rng(seed)
    network = scattered_stations(rng, 10, 45, None).replace(depth_m=np.full(10, 500.0))
    return timed(network, scattered_events(rng, events, 15, (2, 14), None), model, gradient_s)


def with_angles(made):
    """A ray is an arc of a circle, centred at the height where the velocity would be zero."""
    truth, stations = made.truth.take(made.event), made.dataset.stations.take(made.station)
    east_km, north_km = truth.x - stations.x, truth.y - stations.y
    range_km = np.hypot(east_km, north_km)
    source_km, sensor_km = (each + V0 / GRADIENT for each in (truth.depth_km, stations.sensor_depth_km))
    radius_km = np.hypot((range_km**2 + source_km**2 - sensor_km**2) / (2 * range_km), sensor_km)
    emergence_deg = 90 - 2 * np.degrees(np.arcsin(sensor_km / radius_km / VP_VS))
    return made.with_picks(
        emergence_deg=np.where(made.dataset.picks.phase == "P", emergence_deg, np.nan),
        back_azimuth_deg=np.degrees(np.arctan2(east_km, north_km)) % 360,
    )


def worst_miss_km(made, run):
    return np.linalg.norm(made.errors(run.origins)[:3], axis=0).max()


def table(run, title):
    return [each for each in run.diagnostics if each.title == title]


@pytest.mark.parametrize("kind", ["one layer", "nodes", "3-D"])
def test_emergence_angles_in_a_gradient_match_the_closed_form(kind, monkeypatch):
    monkeypatch.setenv("SEISLOC_TABLE_NODES", "60000")
    model = in_pieces([-2.0] if kind == "one layer" else [-2.0, 3, 7, 12, 20])
    if kind == "3-D":
        vp = np.broadcast_to(V0 + GRADIENT * np.array([-2.0, 10, 40]), (2, 2, 3))
        model = VelocityModel.of_grid([-60, 60], [-60, 60], [-2, 10, 40], vp, vp / VP_VS, local=True)
    made = in_a_gradient(0, 4, model)
    run = seisloc.locate(with_angles(made), "emergence-angle", workers=1)
    residual_deg = np.concatenate([each.columns["residual_deg"] for each in table(run, "Angle residuals")])
    assert len(residual_deg) == 40 and np.abs(residual_deg).max() < 0.1 and worst_miss_km(made, run) < 0.05
    assert ("those of the model's 1-D average" in "".join(run.record.warnings)) == (kind == "3-D")


def test_sampled_velocities_keep_their_gradients_joined_and_are_refused_in_3d():
    model, depth_km = in_pieces([-2.0, 3, 7, 12]), np.linspace(-2, 30, 65)
    other = perturbed(ForwardModel(model), 0.05, np.random.default_rng(0)).model
    above, below = (np.array(other.velocities_at(depth_km, below=side)) for side in (False, True))
    assert above == pytest.approx(below) and above[0] / above[1] == pytest.approx(VP_VS)
    assert 0.01 < np.abs(above[0] / model.velocities_at(depth_km)[0] - 1).max() <= 0.05
    with pytest.raises(seisloc.InputError, match=r"not of a 3-D model\. Set velocity_spread=0"):
        seisloc.locate(with_angles(in_a_gradient(0, 2, tilted_model())), "emergence-angle", preset="paper")


def test_weighted_azimuth_in_a_gradient():
    made = in_a_gradient(1, 8, in_pieces([-2.0]))
    assert worst_miss_km(made, seisloc.locate(with_angles(made), "weighted-azimuth")) < 0.01
    run = seisloc.locate(with_angles(made), "weighted-azimuth", preset="paper")
    columns, vp = table(run, "Each station's epicentre")[0].columns, V0 + GRADIENT * 0.5
    assert columns["distance_km"] == pytest.approx(columns["s_minus_p_s"] * vp / (VP_VS - 1))


def test_the_papers_distances_take_3d_times(monkeypatch):
    monkeypatch.setenv("SEISLOC_TABLE_NODES", "60000")
    rng, degree_km, grid = np.random.default_rng(2), np.array([111.319, 110.574]), tilted_model().grid
    made = timed(
        scattered_stations(rng, 7, 35, None),
        scattered_events(rng, 6, 8, (4, 12), None),
        tilted_model(),
        tilted_time_s,
    )

    def on_the_equator(places):
        return places.replace(x=places.x / degree_km[0], y=places.y / degree_km[1], local=False)

    model = VelocityModel.of_grid(
        grid.x / degree_km[0], grid.y / degree_km[1], grid.depth_km, grid.vp, grid.vs
    )
    made.truth = on_the_equator(made.truth)
    data = seisloc.Dataset(
        stations=on_the_equator(made.dataset.stations),
        picks=made.dataset.picks,
        events=made.truth.take(slice(1)),
    )

    def miss_km(model):
        run = seisloc.locate(
            data.replace(models={"m": model}), "master-event", parameters={"numerics": "paper"}
        )
        return worst_miss_km(made, run)

    in_3d, in_average = miss_km(model), miss_km(model.replace(grid=None))
    # The paper's degree is 0.6% too long from north to south here.
    assert in_3d < 0.15 and in_average > 2 * in_3d


@pytest.mark.parametrize("given", [True, False])
def test_minimum_1d_starts_from_gradients(given):
    made, true = in_a_gradient(3, 30, in_pieces([-2.0])), in_pieces([-2.0])
    data = made.dataset if given else made.dataset.replace(models={"poor": ONE_CRUST, "true": true})
    starts = {} if given else {"starting_models": ["true"]}
    run = seisloc.locate(data, "minimum-1d", parameters=QUICK | starts | {"subdivisions": 0}, workers=1)
    assert 8 <= len(run.model) <= 13 and not run.model.has_gradients
    assert f"It was cut into {len(run.model)} layers" in "".join(run.record.warnings)
    middle_km = (run.model.top_km[1:] + run.model.top_km[:-1])[1:6] / 2
    assert run.model.vp[1:6] == pytest.approx(true.velocities_at(middle_km)[0], rel=0.03)
    assert np.median(made.distance_errors(run.origins), axis=1).max() < 0.15 * np.diff(middle_km).mean()


def test_fixed_layers_count_the_layers_as_they_were_given():
    data = in_a_gradient(3, 12, in_pieces([-2.0, 8.0])).dataset
    run = seisloc.locate(data, "minimum-1d", parameters=QUICK | {"fixed_layers": [1]}, workers=1)
    layers = table(run, "Layers")[0].columns
    assert (layers["vp_status"] == "held").tolist() == (layers["top_km"] < 8).tolist()
    assert (layers["top_km"] < 8).sum() > 1


@pytest.mark.parametrize(("start_vp", "true_vp", "conrad"), [(6.2, 6.4, None), (6.3, 6.15, 1)])
def test_the_conrad_neither_appears_nor_vanishes_while_minimum_1d_solves(start_vp, true_vp, conrad):
    def crust(vp, labels=()):
        return VelocityModel.of([0, 12, 35], [5.8, vp, 8.0], np.array([5.8, vp, 8.0]) / 1.73, labels)

    rng = np.random.default_rng(4)
    true = crust(true_vp, ("", "conrad", "") if conrad else ("no conrad", "", ""))
    network, truth = scattered_stations(rng, 14, 200), scattered_events(rng, 25, 60, (2, 10))
    made = catalogue(network, truth, true, rng, {"P": 0.02, "Pg": 0.02, "Sg": 0.04})
    run = seisloc.locate(made.dataset.replace(models={"m": crust(start_vp)}), "minimum-1d", parameters=QUICK)
    assert run.model.lower_crust == conrad and run.model.vp[:2] == pytest.approx([5.8, true_vp], abs=0.03)


def regional_s(phase, source, sensor):
    distance_km, depth_km = np.hypot(*(source - sensor).T[:2]), source[:, 2]
    crust, mantle = (6.0, 8.0) if "P" in phase else (3.5, 4.6)
    if "m" in phase:
        return np.hypot(distance_km, 64 - depth_km) / crust
    if "n" not in phase:
        return np.hypot(distance_km, depth_km) / crust
    first = {"s": 3.5, "p": 6.0}.get(phase[0])
    own_s = depth_km * (np.sqrt(first**-2 - mantle**-2) if first else -np.sqrt(crust**-2 - mantle**-2))
    return distance_km / mantle + 64 * np.sqrt(crust**-2 - mantle**-2) + own_s


def regional(phases, events=10, reach_km=(200, 450), radius_km=3, seed=5):
    rng = np.random.default_rng(seed)
    reach, bearing = rng.uniform(*reach_km, 8), np.arange(8) * 0.8
    network = stations_at(reach * np.sin(bearing), reach * np.cos(bearing), None)
    return timed(
        network, scattered_events(rng, events, radius_km, (6, 14), None), ONE_CRUST, regional_s, phases
    )


@pytest.mark.parametrize("phases", [("Pn", "sPn"), ("PmP", "SmS")])
@pytest.mark.parametrize("method", ["emergence-angle", "master-event", "double-difference"])
def test_later_phases_fix_the_depth(method, phases):
    made = regional(phases, reach_km=(40, 120) if "PmP" in phases else (200, 450))
    wrong_km = np.resize([1.0, -1.0], 10) * (method == "double-difference")
    data = made.dataset.replace(events=made.truth.replace(depth_km=made.truth.depth_km + wrong_km))
    parameters = {"master-event": {"master": "e0"}, "double-difference": {"max_distance_km": 500}}.get(method)
    run = seisloc.locate(data, method, parameters=parameters, workers=1)
    assert worst_miss_km(made, run) < 0.02 and (run.origins.picks_used == 16).all()


def test_pn_alone_leaves_the_depth_of_master_event_held_in_a_mantle_gradient():
    made = regional(("Pn",))
    model = ONE_CRUST.replace(vp_gradient=[0, 0.001], vs_gradient=[0, 0.0005])
    data = made.dataset.replace(events=made.truth.take(slice(1)), models={"m": model})
    origins = seisloc.locate(data, "master-event").origins.take(slice(1, None))
    assert origins.flagged("depth_unresolved").all() and (origins.depth_km == made.truth.depth_km[0]).all()


def test_exact_pn_alone_gives_emergence_angle_an_epicentre_and_no_depth():
    made = regional(("Pn",))
    origins = seisloc.locate(made.dataset, "emergence-angle", workers=1).origins
    assert made.distance_errors(origins)[0].max() < 0.05 and origins.flagged("depth_unresolved").all()


def test_spn_checks_the_depths_of_emergence_angle():
    made = regional(("Pn", "sPn"), events=100)
    noisy = made.delayed(np.random.default_rng(6).normal(0, 0.1, len(made.event)))
    picks = noisy.dataset.picks.replace(
        emergence_deg=np.where(noisy.dataset.picks.phase == "sPn", 5.0, np.nan)
    )
    with_spn, without = (
        seisloc.locate(
            noisy.dataset.replace(picks=each), "emergence-angle", parameters={"cloud_points": 0}
        ).origins
        for each in (picks, picks.take(picks.phase == "Pn"))
    )
    # sPn - Pn grows by 0.37 s a km, so eight pairs with 0.1 s of noise give the depth to 0.14 km.
    assert np.median(made.distance_errors(with_spn)[1]) < 0.2 and made.coverage(with_spn)[1] >= 0.8
    assert with_spn.flagged("times_only").all() and without.flagged("depth_unresolved").all()


def test_minimum_1d_solves_with_reflections_and_sets_spn_aside():
    made = regional(("Pg", "Sg", "PmP", "SmS", "sPn"), 20, (90, 140), 30)
    wrong = ONE_CRUST.replace(vp=[5.8, 8.0], vs=[3.6, 4.6])
    parameters = QUICK | {"solve_corrections": False, "subdivisions": 0}
    run = seisloc.locate(made.dataset.replace(models={"m": wrong}), "minimum-1d", parameters=parameters)
    assert [run.model.vp[0], run.model.vs[0]] == pytest.approx([6.0, 3.5], abs=0.003)
    assert ((run.arrivals.weight == 0) == (run.arrivals.phase == "sPn")).all() and worst_miss_km(
        made, run
    ) < 0.05


def test_the_sign_of_a_later_phase_is_checked_against_its_own_picks():
    """Along one vertical line, Pn comes earlier from a deeper source and sPn later."""
    made = regional(("Pn", "sPn"), radius_km=0.01)
    times = measured_times(made, np.random.default_rng(7))
    data = made.dataset.replace(events=made.truth, differential_times=times.take(times.phase == "sPn"))
    run = seisloc.locate(data, "double-difference", parameters={"max_distance_km": 500})
    assert worst_miss_km(made, run) < 0.02 and not run.record.warnings
    with pytest.raises(seisloc.InputError, match="opposite sign to the picks' own"):
        seisloc.locate(data, "double-difference", parameters={"max_distance_km": 500, "flip_sign": True})


def test_s_pairs_with_p_before_lg_does_and_no_reflection_pairs():
    names, station = ["P", "Lg", "S", "SmS", "Pn", "sPn", "sSn", "Pg", "Lg"], [0, 0, 0, 0, 1, 1, 1, 2, 2]
    picks = Observations.of(
        event=[0] * 9, station=station, phase=list(map(PHASES.index, names)), time_s=range(9)
    )
    assert np.array(picks.s_minus_p_rows()).T.tolist() == [[0, 2], [7, 8]]


def test_a_first_arrival_ties_to_the_masters_pg_only_where_pg_is_first():
    crust = VelocityModel.of([0, 12, 45], [5.6, 6.7, 8.0], [3.2, 3.9, 4.6])
    reach_km, bearing = np.array([10, 15, 20, 25, 100, 110, 120.0]), np.arange(7) * 2.4
    network = stations_at(reach_km * np.sin(bearing), reach_km * np.cos(bearing))
    made = catalogue(network, events_at([0, 1], [0, 1], [5, 6]), crust, sigma_s={"Pg": 0.1, "P": 0.1})
    picks = made.dataset.picks
    data = made.dataset.replace(
        picks=picks.take((picks.phase == "Pg") == (made.event == 0)), events=made.truth
    )
    run = seisloc.locate(data, "master-event", parameters={"master": "e0", "weighting": "equal"})
    assert worst_miss_km(made, run) < 0.01 and run.origins.picks_used[1] == 4


@pytest.mark.parametrize(("full", "reject"), [(2.5, 5.5), (1.0, np.inf), (np.inf, np.inf)])
def test_the_robust_weight_gives_the_slope_of_the_loss(full, reject):
    size = np.linspace(0, 8, 8001)
    weight, loss = robust_loss(size, full, reject)
    assert np.gradient(loss, size)[1:-1] == pytest.approx((2 * weight * size)[1:-1], abs=2e-3)
    assert (weight[size <= full] == 1).all() and not weight[size >= reject].any() and loss[0] == 0
