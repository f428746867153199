import numpy as np
import pytest
from scipy.optimize import minimize

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.physics.forward import ForwardModel
from tests.reference_rays import direct_time, travel_time
from tests.synthetic import CRUST, stations_at

TWO_LAYERS = VelocityModel.of([0, 30], [6.0, 8.0], [3.5, 4.6])


def random_model(rng):
    """Velocities in any order, so slow layers and fast lids abound."""
    vp = rng.uniform(2, 7.5, rng.integers(1, 9))
    return VelocityModel.of(
        np.cumsum(rng.uniform(0.3, 9, len(vp))) - 2, vp, vp / rng.uniform(1.6, 2.2, len(vp))
    )


def test_a_half_space_gives_straight_rays():
    paths = ForwardModel(VelocityModel.of([0], [5.0], [3.0])).paths(
        [0, 3, 12, 7], [4, 2, -1, 0], "P", [0, -2, 4, 0]
    )
    assert paths.time_s == pytest.approx([0.8, 1.0, 2.6, 1.4], abs=1e-9)
    assert paths.takeoff_deg == pytest.approx([180, 143.1301, 67.3801, 90], abs=1e-3)
    assert paths.incidence_deg == pytest.approx([0, 36.8699, 112.6199, 90], abs=1e-3)


def test_the_head_wave_follows_its_closed_form_and_overtakes_the_direct_wave():
    distance_km = np.array([20.0, 100, 200, 400])
    head_s = distance_km / 8 + 50 * np.sqrt(1 / 36 - 1 / 64)
    direct_s = np.hypot(distance_km, 10) / 6
    forward = ForwardModel(TWO_LAYERS)
    assert forward.paths(distance_km, 10, "P").time_s == pytest.approx(np.minimum(head_s, direct_s))
    assert forward.paths(distance_km, 10, "P").branch.tolist() == [-1, -1, 1, 1]
    assert forward.paths(distance_km, 10, "Pg").time_s == pytest.approx(direct_s)
    assert forward.paths(distance_km, 10, "Pn").time_s == pytest.approx(head_s)
    assert forward.paths(distance_km, 10, "Pn").exists.tolist() == [False, True, True, True]
    assert forward.paths(400, 10, "P").takeoff_deg == pytest.approx(np.degrees(np.arcsin(6 / 8)))


def test_pb_runs_along_the_mid_crust():
    model = VelocityModel.of([0, 2, 18, 35], [4, 6, 6.8, 8], [2.3, 3.5, 3.9, 4.6])
    delay_s = 2 * np.sqrt(4**-2 - 6.8**-2) + (16 + 8) * np.sqrt(6**-2 - 6.8**-2)
    assert ForwardModel(model).paths(300, 10, "Pb").time_s == pytest.approx(300 / 6.8 + delay_s)


@pytest.mark.parametrize("seed", range(12))
def test_times_match_a_second_tracer_between_any_two_depths(seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng)
    distance_km = rng.choice([0, 0.01, 1, 10, 300], 400) * rng.uniform(0.5, 1, 400)
    # A third of the ends lie on an interface, or a hair from one, or level with each other.
    source_km, receiver_km = np.where(
        rng.random((2, 400)) < 0.3,
        rng.choice(model.top_km, (2, 400)) + rng.choice([0, 1e-7, -1e-7], (2, 400)),
        rng.uniform(-3, 45, (2, 400)),
    )
    forward = ForwardModel(model)
    for phase in "PS":
        time_s = forward.paths(distance_km, source_km, phase, receiver_km).time_s
        assert time_s == pytest.approx(
            travel_time(model, phase, distance_km, source_km, receiver_km), abs=2e-6
        )
        assert forward.paths(distance_km, receiver_km, phase, source_km).time_s == pytest.approx(
            time_s, abs=1e-8
        )


def test_named_phases_match_the_second_tracer():
    distance_km, depth_km = np.meshgrid([120.0, 200, 500], [0.0, 3, 11, 30])
    for phase in ("Pg", "Sg", "Pn", "Sn"):
        expected_s = travel_time(CRUST, phase, distance_km, depth_km, -1.0)
        assert ForwardModel(CRUST).paths(distance_km, depth_km, phase, -1.0).time_s == pytest.approx(
            expected_s, abs=1e-6
        )
    ends = np.broadcast_arrays(distance_km, depth_km, -1.0)
    direct = ForwardModel(CRUST).paths(distance_km, depth_km, "P", -1.0, direct=True)
    assert direct.time_s == pytest.approx(direct_time(CRUST.top_km, CRUST.vp, *ends), abs=1e-6)


def test_the_direct_ray_is_fermats_minimum():
    thickness_km = np.array([3, 6, 5, 4])

    def time_s(crossings_km):
        return (np.hypot(np.diff([0, *crossings_km, 25]), thickness_km) / CRUST.vp[:4]).sum()

    least = minimize(time_s, [5, 10, 15], tol=1e-12).fun
    assert ForwardModel(CRUST).paths(25, 18, "P", direct=True).time_s == pytest.approx(least, abs=1e-8)


@pytest.mark.parametrize("spherical", [False, True])
@pytest.mark.parametrize("centre", [None, (20, 40), (179.9, -16), (30, 89.9)])
def test_derivatives_match_finite_differences(centre, spherical):
    rng = np.random.default_rng(3)
    model = CRUST.replace(spherical=spherical)
    # Some sensors lie in the slow layer, under a faster one.
    network = stations_at(
        *rng.uniform(-150, 150, (2, 30)),
        centre,
        elevation_m=rng.uniform(0, 900, 30),
        depth_m=np.resize([0, 0, 11_000], 30),
    )
    forward, (x, y) = ForwardModel(model, network), centre or (0, 0)
    depth_km, station, phase = (
        np.array([1.0, 12.5, 20.0, 40.0])[:, None, None],
        np.arange(30)[:, None],
        [0, 1],
    )
    rays, step = forward.rays(x, y, depth_km, station, phase), 1e-3

    def slope(trace):
        return (trace(step).time_s - trace(-step).time_s) / (2 * step)

    assert rays.d_east == pytest.approx(
        slope(lambda h: forward.rays(*forward.move(x, y, h, 0), depth_km, station, phase)), abs=2e-5
    )
    assert rays.d_north == pytest.approx(
        slope(lambda h: forward.rays(*forward.move(x, y, 0, h), depth_km, station, phase)), abs=2e-5
    )
    assert rays.d_depth == pytest.approx(
        slope(lambda h: forward.rays(x, y, depth_km + h, station, phase)), abs=2e-5
    )
    for layer, only in enumerate(np.eye(len(model)) / 10):

        def changed(h, only=only):
            other = forward.with_model(model.replace(vp=model.vp + h * only, vs=model.vs + h * only))
            return other.rays(x, y, depth_km, station, phase)

        # Where one branch overtakes another there is no derivative.
        smooth = changed(step).branch == changed(-step).branch
        assert smooth.mean() > 0.98
        assert rays.d_velocity[smooth, layer] == pytest.approx(10 * slope(changed)[smooth], abs=2e-3)


def test_spherical_pn_matches_taup_and_flat_pn_is_late():
    from obspy.taup import TauPyModel

    crust = VelocityModel.of([0, 20, 35], [5.8, 6.5, 8.04], [3.36, 3.75, 4.47], spherical=True)
    distance_km, taup = np.array([150, 300, 450, 600, 800]), TauPyModel("iasp91")
    for depth_km in (0, 10, 25):
        expected_s = [
            taup.get_travel_times(depth_km, np.degrees(each / 6371), ["Pn"])[0].time for each in distance_km
        ]
        assert ForwardModel(crust).paths(distance_km, depth_km, "Pn").time_s == pytest.approx(
            expected_s, abs=0.005
        )
        flat_s = ForwardModel(crust.replace(spherical=False)).paths(distance_km, depth_km, "Pn").time_s
        assert (flat_s - expected_s)[1:].min() > 0.15


def test_a_phase_that_is_not_predicted_is_refused():
    with pytest.raises(ValueError, match="only P, S"):
        ForwardModel(CRUST).paths(10, 5, "PKP")
