"""Rays in gradients, and later phases, against closed forms, thin constant layers and TauP."""

import numpy as np
import pytest
from obspy.taup import TauPyModel

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.phases import PHASES
from seisloc_tui.catalog.tables import Stations
from seisloc_tui.physics.forward import ForwardModel
from tests import reference_rays
from tests.earths import IASP91, gradient_time_s

CRUST = VelocityModel.of([0, 20, 35], [5.8, 6.5, 8.04], [3.36, 3.75, 4.47])


def random_model(rng):
    """With jumps, slow layers, and gradients of either sign that steepen or weaken."""
    top_km = np.append(0, np.sort(rng.uniform(1, 30, 4)))
    faces = np.clip(np.linspace(4, 7.4, 10) + rng.normal(0, 0.35, 10), 3, 7.5).reshape(5, 2)
    faces[1:, 0] = np.where(rng.random(4) < 0.5, faces[:-1, 1], faces[1:, 0])
    slope = np.append(np.diff(faces[:-1])[:, 0] / np.diff(top_km), 0) * (rng.random(5) < 0.8)
    return VelocityModel.of(
        top_km, faces[:, 0], faces[:, 0] / 1.75, vp_gradient=slope, vs_gradient=slope / 1.75
    )


def test_one_gradient_has_circular_rays():
    rng = np.random.default_rng(0)
    distance_km, source_km, receiver_km = rng.uniform(0, [[120], [25], [4]], (3, 500))
    distance_km[:3], source_km[1:5] = 0, receiver_km[1:5]
    model = VelocityModel.of([0], [3.0], [1.7], vp_gradient=[0.12], vs_gradient=[0.07])
    for phase, speed, slope in (("P", 3.0, 0.12), ("S", 1.7, 0.07)):
        wanted_s = gradient_time_s(
            np.hypot(distance_km, source_km - receiver_km),
            speed + slope * source_km,
            speed + slope * receiver_km,
            slope,
        )
        found = ForwardModel(model).paths(distance_km, source_km, phase, receiver_km)
        np.testing.assert_allclose(found.time_s, wanted_s, atol=1e-6)
        assert (found.branch == -1).all()


@pytest.mark.parametrize("seed", range(12))
def test_first_arrivals_lie_between_those_of_faster_and_slower_thin_layers(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    top_km = np.union1d(np.linspace(0, model.top_km[-1], 490), model.top_km)
    faces = model.velocities_at(top_km, below=True)[0], model.velocities_at(np.append(top_km[1:], 99))[0]
    ends = rng.uniform([[0], [0], [0]], [[150], [32], [12]], (3, 300))
    earliest, found, latest = (
        ForwardModel(each).paths(ends[0], ends[1], "P", ends[2]).time_s
        for each in (
            VelocityModel.of(top_km, np.maximum(*faces), faces[0] / 2),
            model,
            VelocityModel.of(top_km, np.minimum(*faces), faces[0] / 2),
        )
    )
    assert (earliest - 1e-6 <= found).all() and (found <= latest + 1e-6).all()
    assert np.median(latest - earliest) < 0.05


@pytest.mark.parametrize("phase", ["P", "Sg", "Pb", "Pn"])
def test_a_vanishing_gradient_gives_the_rays_of_constant_layers(phase):
    ends = np.random.default_rng(1).uniform([[0], [-1], [-1]], [[400], [45], [3]], (3, 500))
    constant, nearly = (
        ForwardModel(each).paths(ends[0], ends[1], phase, ends[2])
        for each in (CRUST, CRUST.replace(vp_gradient=[1e-10, 0, 0]))
    )
    for name in ("time_s", "d_depth", "branch", "exists", "incidence_deg", "length_km", "d_velocity"):
        np.testing.assert_allclose(
            getattr(nearly, name), getattr(constant, name), atol=2e-3 if name[0] != "i" else 0.1, err_msg=name
        )


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize("gradients", [False, True])
def test_derivatives_match_finite_differences(spherical, gradients):
    slope = np.array([0.02, 0.01, 0.004]) * gradients
    model = CRUST.replace(spherical=spherical, vp_gradient=slope, vs_gradient=slope / 1.8)
    rng = np.random.default_rng(2)
    stations = Stations.of(
        station=list("ABCD"),
        x=[5, 40, -120, 200],
        y=[3, -30, 60, 200],
        elevation_m=[0, 900, 300, 50],
        local=True,
    )
    forward, step = ForwardModel(model, stations), 1e-4
    source = rng.uniform([[-5], [-5], [1]], [[5], [5], [33]], (3, 20))[..., None, None]
    ends = np.arange(4)[:, None], np.arange(len(PHASES))
    rays = forward.rays(*source, *ends)
    for axis, name in enumerate(("d_east", "d_north", "d_depth")):
        shift = step * np.eye(3)[axis, :, None, None, None]
        slopes = (
            forward.rays(*source + shift, *ends).time_s - forward.rays(*source - shift, *ends).time_s
        ) / (2 * step)
        np.testing.assert_allclose(getattr(rays, name), slopes, atol=2e-4, err_msg=name)
    for layer, wave in np.ndindex(3, 2):
        name = ("vp", "vs")[wave]
        faster, slower = (
            forward.with_model(model.replace(**{name: getattr(model, name) + each * np.eye(3)[layer]}))
            .rays(*source, *ends)
            .time_s
            for each in (step, -step)
        )
        own = np.array(
            [
                each
                in (
                    ("P", "Pg", "Pb", "Pn", "PmP", "pPn", "sPn"),
                    ("S", "Sg", "Sb", "Sn", "SmS", "sSn", "Lg"),
                )[wave]
                for each in PHASES
            ]
        )
        np.testing.assert_allclose(
            rays.d_velocity[..., own, layer], ((faster - slower) / (2 * step))[..., own], rtol=0.01, atol=0.01
        )


def test_later_phases_in_one_crustal_layer_have_closed_forms():
    vp, vs, mantle_vp, mantle_vs, moho_km, depth_km = 6.0, 3.5, 8.0, 4.6, 32.0, 11.0
    forward = ForwardModel(VelocityModel.of([0, moho_km], [vp, mantle_vp], [vs, mantle_vs]))
    distance_km = np.array([10.0, 150, 400])

    def delay(speed, refractor):
        return np.sqrt(speed**-2 - refractor**-2)

    from_surface = {
        "P": distance_km / mantle_vp + 2 * moho_km * delay(vp, mantle_vp),
        "S": distance_km / mantle_vs + 2 * moho_km * delay(vs, mantle_vs),
    }
    for phase, wanted_s in {
        "PmP": np.hypot(distance_km, 2 * moho_km - depth_km) / vp,
        "SmS": np.hypot(distance_km, 2 * moho_km - depth_km) / vs,
        "pPn": from_surface["P"] + depth_km * delay(vp, mantle_vp),
        "sPn": from_surface["P"] + depth_km * delay(vs, mantle_vp),
        "sSn": from_surface["S"] + depth_km * delay(vs, mantle_vs),
        "Lg": np.hypot(distance_km, depth_km) / vs,
    }.items():
        paths = forward.paths(distance_km, depth_km, phase)
        np.testing.assert_allclose(paths.time_s, wanted_s, atol=1e-5, err_msg=phase)
        assert paths.exists.tolist() == [not phase.endswith("n"), True, True]
        assert ((paths.takeoff_deg > 90) == (phase[0].islower() or phase == "Lg")).all()


@pytest.mark.parametrize(
    "model", [IASP91, CRUST.replace(spherical=True)], ids=["with gradients", "three layers"]
)
def test_later_phases_agree_with_taup_in_iasp91(model):
    taup, forward = TauPyModel("iasp91"), ForwardModel(model)
    names = {"PmP": "PvmP", "SmS": "SvmS", "pPn": "pPn", "sPn": "sPn", "sSn": "sSn", "Pn": "Pn"}
    compared = 0
    for depth_km in (4.0, 27.0):
        for distance_km in (40, 130, 250, 600):
            arrivals = taup.get_travel_times(depth_km, distance_km / 111.195, list(names.values()))
            for ours, theirs in names.items():
                for arrival in [each for each in arrivals if each.name == theirs][:1]:
                    compared += 1
                    assert forward.paths(distance_km, depth_km, ours).time_s == pytest.approx(
                        arrival.time, abs=0.01
                    ), (ours, distance_km)
    assert compared > 30


def test_first_arrivals_agree_with_taup_in_iasp91():
    taup, forward = TauPyModel("iasp91"), ForwardModel(IASP91)
    for depth_km, distance_km, wave in ((10, 100, "S"), (10, 900, "P"), (30, 700, "S"), (100, 300, "P")):
        first = taup.get_travel_times(depth_km, distance_km / 111.195, [wave, wave.lower(), f"{wave}n"])[0]
        assert forward.paths(distance_km, depth_km, wave).time_s == pytest.approx(first.time, abs=0.003)


def test_pn_dives_where_the_mantle_has_a_real_gradient():
    forward = ForwardModel(CRUST.replace(vp_gradient=[0, 0, 0.01], vs_gradient=[0, 0, 0.005]))
    first, named = forward.paths(500.0, 10.0, ["P", "Pn"]).time_s
    assert named == first < reference_rays.travel_time(CRUST, "Pn", 500, 10, 0) - 0.3


@pytest.mark.parametrize(
    ("top_km", "vp", "lower_crust_km"),
    [
        ([0, 20, 36], [5.9, 6.5, 8.0], 20),
        ([0, 16, 33], [5.9, 6.28, 8.08], 16),
        ([0, 2, 5, 25, 35], [3.5, 5.0, 5.9, 6.7, 8.0], 25),
        ([0, 12, 25, 45], [6.1, 6.3, 6.8, 8.1], 25),
        ([0, 3, 30], [4.0, 6.3, 8.0], None),
        ([0, 12, 34], [5.9, 6.1, 8.0], None),
        ([0, 2, 7], [5.0, 6.8, 8.0], None),
    ],
)
def test_pg_stays_above_the_lower_crust_if_there_is_one(top_km, vp, lower_crust_km):
    model = VelocityModel.of(top_km, vp, np.array(vp) / 1.73)
    assert (model.lower_crust and top_km[model.lower_crust]) == lower_crust_km
    speed = 1 / ForwardModel(model).paths(900.0, 1.0, "Pg").ray_parameter_s_km
    assert speed == pytest.approx(vp[(model.lower_crust or model.moho) - 1], abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_cutting_gradients_into_layers_keeps_its_stated_error(seed):
    model = VelocityModel.of(
        [0, 4, 30], [3.5, 5.8, 8], [2, 3.3, 4.5], vp_gradient=[0.4, 0.03, 0], vs_gradient=[0.25, 0.02, 0]
    )
    distance_km, depth_km = np.random.default_rng(seed).uniform(0, [[200], [35]], (2, 1000))
    error_s = [0.1, 0.03, 0.01][seed]
    exact, cut = (
        ForwardModel(each).paths(distance_km, depth_km, "S").time_s
        for each in (model, model.in_constant_layers(error_s))
    )
    assert error_s / 20 < np.abs(cut - exact).max() < error_s
