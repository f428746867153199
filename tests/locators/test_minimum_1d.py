import numpy as np
import pytest
from scipy.optimize import minimize

import seisloc_tui as seisloc
from locators.minimum_1d.system import least_within
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.project.samples import find_sample
from tests.synthetic import CRUST, catalogue, offsets, scattered_events, scattered_stations, stations_at

VP = np.array([4.9, 5.6, 6.0, 6.3, 8.0])
TRUE = VelocityModel.of([0, 4, 9, 15, 40], VP, VP / 1.73)
QUICK = {"varied_starts": 0, "subdivisions": 0, "shift_test_km": 0}


def survey(seed, wrong_km_s, model=TRUE, events=300, phases="PS"):
    """The catalogue, with a wrong model in place of the true one, and the true P delays."""
    rng = np.random.default_rng(seed)
    network, truth = (
        scattered_stations(rng, 22, 55, relief_m=1200),
        scattered_events(rng, events, 28, (1, 22)),
    )
    made = catalogue(
        network,
        truth,
        model,
        rng,
        {wave: {"P": 0.03, "S": 0.06}[wave] for wave in phases},
        {"S": 0.7},
        stated=False,
    )
    delays_s = rng.normal(0, 0.15, 22)
    delays_s -= delays_s.mean()
    made = made.delayed(delays_s[made.station] * np.where(made.dataset.picks.phase == "S", 1.73, 1))
    start = model.replace(vp=model.vp + wrong_km_s, vs=model.vs + np.array(wrong_km_s) / 1.73)
    return made, made.dataset.replace(models={"start": start}), delays_s


def inverted(data, preset=None, **parameters):
    return seisloc.locate(data, "minimum-1d", preset=preset, parameters=parameters)


def table(run, title):
    return next(each for each in run.diagnostics if each.title == title).columns


@pytest.mark.parametrize(
    ("seed", "wrong_km_s"),
    [(0, [0.4, -0.3, 0.5, -0.2, 0]), (1, [-0.5, -0.4, -0.3, -0.2, 0]), (2, [0.3, 0.5, 0.2, 0.4, 0])],
)
def test_a_wrong_model_and_the_site_delays_are_recovered(seed, wrong_km_s):
    made, data, delays_s = survey(seed, wrong_km_s)
    run = inverted(data)
    assert run.model.vp[:4] == pytest.approx(TRUE.vp[:4], abs=0.05) and run.model.vs[:4] == pytest.approx(
        TRUE.vs[:4], abs=0.05
    )
    assert run.corrections.p_s == pytest.approx(delays_s, abs=0.02)
    assert np.mean(np.abs(run.corrections.p_s - delays_s) < run.corrections.p_error_s) > 0.75
    selected = (~run.origins.flagged("not_in_inversion")).sum()
    assert set(run.corrections.p_picks) == {selected} and selected > 250 and not run.record.warnings
    # Origin times share one error, that of the top layer, so one catalogue cannot test their coverage.
    assert min(made.coverage(run.origins)[:2]) > 0.88

    layers = table(run, "Layers")
    # No ray reaches the mantle, so it stays as given, and is shown to be unresolved.
    assert (layers["p_rays"][4], layers["vp"][4]) == pytest.approx((0, 8.0), abs=0.05)
    assert layers["p_resolution"][4] < 0.05 < 0.95 < layers["p_resolution"][:4].min()
    assert len(table(run, "Starts")["start"]) >= 5 and table(run, "Starts")["chosen"].sum() == 1
    assert table(run, "Shift test")["median_left_in_depth_km"].max() < 0.1
    # The solved model and corrections serve a later run as they are.
    again = seisloc.locate(
        data.replace(models={"m": run.model}, corrections={"c": run.corrections}), "geiger", corrections="c"
    )
    assert np.median(np.abs(again.origins.depth_km - run.origins.depth_km)) < 0.03


def test_a_slow_layer_is_found_unless_forbidden():
    data = survey(3, [0.2, -0.25, 0.3, 0.2, 0, 0], CRUST, 200)[1]
    # No head wave runs in a slow layer, so its own velocity is the least well known.
    assert (np.abs(inverted(data, **QUICK).model.vp - CRUST.vp)[1:4] < [0.05, 0.15, 0.05]).all()
    assert (np.diff(inverted(data, slow_layers="forbid", **QUICK).model.vp) >= 0).all()


def test_layers_are_halved_where_the_earth_has_more():
    data = survey(4, 0.0, events=150)[1]
    coarse = VelocityModel.of([0, 4, 26], [4.9, 6.0, 6.3], np.array([4.9, 6.0, 6.3]) / 1.73)
    run = inverted(data.replace(models={"coarse": coarse}), **QUICK | {"subdivisions": 1})
    assert (
        15 in run.model.top_km
        and run.model.vp[run.model.layer_at(18)] - run.model.vp[run.model.layer_at(10)] > 0.2
    )


def test_held_layers_a_reference_station_and_further_starts():
    _, data, delays_s = survey(5, [0, 0.3, 0, -0.3, 0], events=100, phases="P")
    data = data.replace(models={**data.models, "true": TRUE})
    run = inverted(data, fixed_layers=[1, 3], reference_station="S04", starting_models=["true"], **QUICK)
    assert run.model.vp[[0, 2]].tolist() == [4.9, 6.0] and run.model.vp / run.model.vs == pytest.approx(
        1.73, abs=1e-3
    )
    assert run.corrections.p_s[4] == pytest.approx(0, abs=1e-5)
    assert run.corrections.p_s == pytest.approx(delays_s - delays_s[4], abs=0.04)
    assert table(run, "Starts")["start"][:2].tolist() == ["given", "true"]


def test_given_corrections_are_replaced_and_not_added_to():
    _, data, delays_s = survey(6, 0.0, events=80)
    given = seisloc.Corrections.of(station=data.stations.station, p_s=delays_s / 2, s_s=delays_s)
    run = inverted(data.replace(corrections={"old": given}, default_corrections="old"), **QUICK)
    assert run.corrections.p_s == pytest.approx(delays_s, abs=0.03) and np.median(run.origins.rms_s) < 0.05


@pytest.mark.parametrize("solve", [True, False])
def test_given_corrections_with_no_usable_pick_are_kept(solve):
    _, data, delays_s = survey(6, 0.0, events=30)
    picks = data.picks
    idle = (picks.station == "S03") | ((picks.station == "S05") & (picks.phase == "S"))
    codes, p_s = [*data.stations.station, "GONE"], np.append(delays_s, 0.3)
    given = seisloc.Corrections.of(station=codes, p_s=p_s, s_s=1.73 * p_s)
    data = data.replace(
        picks=picks.replace(used=~idle), corrections={"old": given}, default_corrections="old"
    )
    run = inverted(data, solve_corrections=solve, **QUICK)
    found = run.corrections
    assert found.station.tolist() == codes and not any("out of step" in each for each in run.record.warnings)
    kept = [3, 22] if solve else slice(None)
    assert found.p_s[kept] == pytest.approx(given.p_s[kept], abs=1e-6)
    assert found.s_s[[3, 5, 22]] == pytest.approx(given.s_s[[3, 5, 22]], abs=1e-6)
    if solve:
        late = data.replace(corrections={"old": given.replace(p_s=p_s + 0.4, s_s=given.s_s + 0.4)})
        assert any("such as that of S03" in each for each in inverted(late, **QUICK).record.warnings)


def test_each_sensor_of_a_station_gets_its_own_correction():
    made, data, delays_s = survey(6, 0.0, events=60)
    codes, location = np.array(data.stations.station.tolist()), np.array(["", "10", "20"] + [""] * 19)
    codes[:3] = "S00"
    stations = data.stations.replace(station=codes, location=location)
    picks = data.picks.replace(
        station=codes[made.station], location=location[made.station], used=made.station != 2
    )
    found = inverted(data.replace(stations=stations, picks=picks), **QUICK).corrections
    assert found.location.tolist() == location.tolist() and found.p_s[2] == 0
    assert found.p_s[1] - found.p_s[0] == pytest.approx(delays_s[1] - delays_s[0], abs=0.03)


def test_a_top_layer_that_p_alone_cannot_resolve_has_no_error_and_a_warning():
    folder = find_sample("jin-ji-yu").folder
    data = seisloc.load(*(folder / f"{stem}.csv" for stem in ("stations", "picks", "model")))
    run = inverted(data.replace(picks=data.picks.take(data.picks.phase == "P")), "paper", shift_test_km=0)
    layers, truth = table(run, "Layers"), seisloc.load(model=folder / "truth-model.csv").model()
    assert np.isnan(layers["vp_error"][0]) and layers["vp_status"][0] == "unresolved"
    assert any("unresolved: Vp of the layers from 0," in each for each in run.record.warnings)
    solved = layers["vp_status"] == "solved"
    miss = np.abs(layers["vp"] - truth.vp[truth.layer_at(layers["top_km"] + 0.01)])
    assert solved.sum() >= 4 and np.mean(miss[solved] < layers["vp_error"][solved]) > 0.7
    assert np.isnan(layers["vs_error"]).all()


def test_the_direct_p_can_be_used_alone():
    rng = np.random.default_rng(10)
    distance_km, bearing = np.append(rng.uniform(5, 60, 12), [300, 320]), np.arange(14) * 2.4
    network = stations_at(distance_km * np.sin(bearing), distance_km * np.cos(bearing))
    made = catalogue(network, scattered_events(rng, 60, 20, (1, 22)), TRUE, rng, {"P": 0.02, "S": 0.04})
    is_p = made.dataset.picks.phase == "P"
    named = np.where(
        is_p & (made.station < 6),
        "Pg",
        np.where(is_p & (made.station == 13), "Pn", made.dataset.picks.phase.tolist()),
    )
    data = made.with_picks(phase=named).replace(models={"slow": TRUE.replace(vp=TRUE.vp - 0.2)})
    run = inverted(data, "paper", phases="Pg", **QUICK)
    direct = is_p & (made.station < 12)
    assert ((run.arrivals.weight > 0) == direct).all()
    assert set(run.arrivals.reason[~direct]) == {"not Pg: set phases=all to use it"}
    assert run.model.vp[1:4] == pytest.approx(TRUE.vp[1:4], abs=0.1)
    assert ((inverted(data, "paper", phases="P", **QUICK).arrivals.weight > 0) == is_p).all()
    with pytest.raises(seisloc.InputError, match=r"no such pick\. Set phases=all"):
        inverted(data.replace(picks=data.picks.take(~is_p)), phases="Pg")


def test_events_left_out_are_relocated_in_the_final_model():
    made, data, _ = survey(7, 0.3, events=120)
    run = inverted(data, max_gap_deg=60, **QUICK)
    others = run.origins.take(run.origins.flagged("not_in_inversion"))
    assert 10 < len(others) < 110 and np.median(made.distance_errors(others)[0]) < 0.2


def test_a_large_catalogue_is_searched_on_a_sample_and_then_inverted_whole():
    _, data, delays_s = survey(8, 0.3, events=150)
    run = inverted(data, search_events=40, **QUICK)
    assert run.record.summary["figures"]["events_inverted"] == run.corrections.p_picks.min() > 140
    assert run.corrections.p_s == pytest.approx(delays_s, abs=0.025)


def test_it_says_what_it_lacks():
    data = survey(9, 0.0, events=8)[1]
    with pytest.raises(seisloc.InputError, match="too few events: it has 3"):
        seisloc.locate(data, "minimum-1d", events=["e0", "e1", "e2"])
    with pytest.raises(seisloc.InputError, match="Raise max_gap_deg"):
        inverted(data, max_gap_deg=5)
    with pytest.raises(seisloc.InputError, match="numbers from 1 to 5"):
        inverted(data, fixed_layers=[6])


@pytest.mark.parametrize("seed", range(4))
def test_the_bounded_solver_matches_slsqp(seed):
    rng = np.random.default_rng(seed)
    root, right, rows = rng.normal(size=(9, 6)), rng.normal(size=6) * 3, rng.normal(size=(8, 6))
    matrix, floors = root.T @ root, -rng.uniform(0, 0.2, 8)
    limit = {"type": "ineq", "fun": lambda x: rows @ x - floors}
    expected = minimize(lambda x: x @ matrix @ x / 2 - right @ x, np.zeros(6), constraints=limit, tol=1e-13).x
    assert least_within(matrix, right, rows, floors) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("picks", "preset", "rms_s"),
    [("picks_clean", None, 0.032), ("picks", None, 0.045), ("picks_clean", "paper", 0.032)],
)
def test_calaveras_converges_and_warns_of_its_trade_off(data, picks, preset, rms_s):
    given = seisloc.load(*(data / "calaveras" / f"{stem}.csv" for stem in ("stations", picks, "model")))
    run = inverted(given, preset)
    # With the picks' own weights, so that dropping a pick gains nothing.
    event, square = given.picks.event_id.codes, given.picks.weight**2
    assert (
        np.median(
            np.sqrt(np.bincount(event, square * run.arrivals.residual_s**2) / np.bincount(event, square))
        )
        <= rms_s
    )
    assert run.origins.ok.all() and not run.origins.flagged("not_converged").any()
    assert any("Depth trades off against the model" in each for each in run.record.warnings)


def test_velests_example_agrees_with_velest(data):
    folder = data / "velest_example"
    run = inverted(
        seisloc.load(
            stations=folder / "ca1vel.sta",
            picks=folder / "calarea7.cnv",
            model=folder / "ca1d11.mod",
            notes=print,
        )
    )
    peer = seisloc.load(
        events=folder / "VELMOD11area7.CNV", corrections=folder / "mod11area7sta.OUT", notes=print
    )
    shift = np.array(
        [
            *offsets(peer.events.x, peer.events.y, run.origins.x, run.origins.y),
            run.origins.depth_km - peer.events.depth_km,
        ]
    )
    assert np.hypot(*shift[:2].mean(axis=1)) < 1
    assert np.median(np.linalg.norm(shift.T - shift.mean(axis=1), axis=1)) < 0.2
    ours, theirs = run.corrections.take(run.corrections.p_picks > 5), peer.correction_set()
    assert np.corrcoef(ours.p_s, theirs.p_s[ours.station.rows_in(theirs.station)])[0, 1] > 0.9
