"""Travel times in 3-D, against closed forms and the exact 1-D tracer; and the tables' cache and limits."""

import numpy as np
import pytest

from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.phases import PHASES
from seisloc_tui.catalog.tables import Stations
from seisloc_tui.errors import InputError
from seisloc_tui.physics import tables
from seisloc_tui.physics.forward import ForwardModel
from tests.earths import TILT, tilted_model, tilted_time_s

NETWORK = Stations.of(
    station=["A", "B"], x=[3.3, -21], y=[-7.1, 30], elevation_m=[870, 0], depth_m=[0, 2500], local=True
)


@pytest.fixture(autouse=True)
def small_tables(monkeypatch, tmp_path):
    monkeypatch.setenv("SEISLOC_TABLE_NODES", "200000")
    monkeypatch.setenv("SEISLOC_TABLE_CACHE", str(tmp_path))
    tables._latest.clear()


@pytest.fixture
def built(monkeypatch):
    """A list that grows by one for each table that is solved."""
    solved, solve = [], tables.solve_table
    monkeypatch.setattr(tables, "solve_table", lambda *arguments: solved.append(1) or solve(*arguments))
    return solved


def times_s(model=None, stations=NETWORK):
    tables._latest.clear()
    return (
        ForwardModel(model or tilted_model(), stations)
        .rays(1.0, 2.0, 8.0, np.arange(len(stations)), "P")
        .time_s
    )


@pytest.mark.parametrize("station", [0, 1])
def test_a_tilted_gradient_is_right_from_the_station_outward(station):
    sensor = np.array([NETWORK.x[station], NETWORK.y[station], NETWORK.sensor_depth_km[station]])
    rng = np.random.default_rng(0)
    away = rng.uniform([-25, -25, 0], [25, 25, 15], (2000, 3)) * rng.random((2000, 1)) ** 3
    away[0] = 0
    rays = ForwardModel(tilted_model(), NETWORK).rays(*(sensor + away).T, station, "S")
    wanted_s = tilted_time_s("S", sensor + away, sensor)
    assert (np.abs(rays.time_s - wanted_s) <= np.minimum(0.002, 1e-6 + 0.001 * wanted_s)).all()


def regional_model(spherical):
    """The same at every longitude, across the date line, and wide enough to need boxes inside boxes."""
    depth_km = np.array([-3, 0, 10, 19, 21, 33, 37, 80.0])
    vp = np.broadcast_to([5.2, 5.5, 6.0, 6.1, 6.6, 6.8, 8.0, 8.1], (30, 30, 8))
    return VelocityModel.of_grid(
        np.linspace(176, 184, 30), np.linspace(57, 62, 30), depth_km, vp, vp / 1.75, spherical=spherical
    )


@pytest.mark.parametrize("spherical", [False, True])
def test_every_phase_in_a_level_grid_is_that_of_its_layers(spherical):
    station = Stations.of(station=["A"], x=179.5, y=59.5, elevation_m=400)
    model, rng = regional_model(spherical), np.random.default_rng(1)
    forward = ForwardModel(model, station)
    distance_km, bearing, depth_km = rng.uniform(0, [[1], [7], [30]], (3, 300))[..., None]
    distance_km = 200 * distance_km**2
    source = (
        *forward.move(179.5, 59.5, distance_km * np.sin(bearing), distance_km * np.cos(bearing)),
        depth_km,
    )
    gridded, layered = (
        each.rays(*source, 0, np.arange(len(PHASES)))
        for each in (forward, forward.with_model(model.replace(grid=None)))
    )
    miss = np.abs(gridded.time_s / layered.time_s - 1)
    # These small tables have cells of 7 km, which round off the corner where Pn overtakes Pg.
    assert np.median(miss) < 0.0005 and miss.max() < 0.015
    assert np.median(np.abs(gridded.takeoff_deg - layered.takeoff_deg)) < 2
    assert (forward.medium.tables.boxes["nx"][0, 0] > 0).sum() > 2


@pytest.mark.parametrize("spherical", [False, True])
def test_derivatives_match_finite_differences_and_time_has_no_jump(spherical):
    level = regional_model(spherical).grid
    ripple = 1 + 0.04 * np.sin(5 * level.x)[:, None, None] * np.cos(7 * level.y)[:, None]
    model = VelocityModel.of_grid(
        level.x, level.y, level.depth_km, level.vp * ripple, level.vs * ripple, spherical=spherical
    )
    forward = ForwardModel(model, Stations.of(station=["A"], x=179.5, y=59.5))
    rng, step, phases = np.random.default_rng(2), 1e-4, np.array(["P", "Pg", "Pn", "sPn", "PmP"])
    x, y, depth_km = rng.uniform([[176], [57], [1]], [[184], [62], [30]], (3, 300))[..., None]
    rays = forward.rays(x, y, depth_km, 0, phases)
    for name, (east, north, down) in zip(("d_east", "d_north", "d_depth"), step * np.eye(3), strict=True):
        ahead, behind = (
            forward.rays(
                *forward.move(x, y, side * east, side * north), depth_km + side * down, 0, phases
            ).time_s
            for side in (1, -1)
        )
        # A few points lie on a face of a cell, where the slope changes.
        assert np.quantile(np.abs(getattr(rays, name) - (ahead - behind) / (2 * step)), 0.99) < 1e-4, name
    along_km = np.linspace(0, 900, 90_001)
    time_s = forward.rays(*forward.move(179.5, 59.5, 0.8 * along_km, 0.6 * along_km), 10.0, 0, "P").time_s
    assert np.abs(np.diff(time_s)).max() < 0.01 / 5


def test_beyond_the_grid_its_edge_goes_on():
    x = np.array([-10, 10.0])
    vp = np.broadcast_to([4.0, 5.0, 5.0], (2, 2, 3))
    model = VelocityModel.of_grid(x, x, [0, 5, 10], vp, vp / 1.7, local=True)
    forward = ForwardModel(model, Stations.of(station=["A"], x=0, y=0, local=True))
    source = [[0, 25, 12], [0, -3, 12], [16, 6, 3]]
    np.testing.assert_allclose(
        forward.rays(*source, 0, "P").time_s,
        forward.with_model(model.replace(grid=None)).rays(*source, 0, "P").time_s,
        rtol=0.005,
    )


def test_a_table_is_built_once_for_each_model_and_place(built):
    first = times_s()
    assert len(built) == 2 and (times_s() == first).all() and len(built) == 2
    times_s(stations=NETWORK.with_values(1, {"depth_m": 100}))
    assert len(built) == 3
    assert (times_s(tilted_model(1.01 * TILT)) != first).all() and len(built) == 5


def test_s_has_tables_of_its_own_only_where_vp_vs_varies(built):
    grid = tilted_model().grid
    vs = grid.vs.copy()
    vs[0, 0, -1] *= 1.0001
    varying = VelocityModel.of_grid(grid.x, grid.y, grid.depth_km, grid.vp, vs, local=True)
    rays = []
    for model, total in ((tilted_model(), 2), (varying, 2 + 4)):
        rays.append(ForwardModel(model, NETWORK).rays(1.0, 2.0, 8.0, [[0], [1]], ["P", "S"]))
        assert len(built) == total
    assert rays[0].time_s == pytest.approx(rays[1].time_s, abs=1e-4)
    assert rays[0].jacobian == pytest.approx(rays[1].jacobian, abs=1e-4)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda old: b"",
        lambda old: old[:-9],
        lambda old: old + b"x",
        lambda old: old[:999] + b"\xff" + old[1000:],
    ],
)
def test_a_damaged_table_is_built_again(tmp_path, built, spoil):
    first, file = times_s(), min(tmp_path.glob("*.table"))
    sound = file.read_bytes()
    file.write_bytes(spoil(sound))
    assert (times_s() == first).all() and len(built) == 3 and file.read_bytes() == sound


def test_the_cache_keeps_to_its_limit_and_may_be_unwritable(tmp_path, monkeypatch):
    monkeypatch.setenv("SEISLOC_TABLE_CACHE_GB", "0.001")
    first = times_s()
    assert len(list(tmp_path.iterdir())) == 1
    monkeypatch.setenv("SEISLOC_TABLE_CACHE", str(next(tmp_path.iterdir()) / "below a file"))
    assert (times_s() == first).all()


def test_tables_that_will_not_fit_are_refused_before_any_is_built(monkeypatch, built):
    monkeypatch.setenv("SEISLOC_TABLE_MEMORY_GB", "0.01")
    with pytest.raises(InputError, match=r"2 travel-time tables .* set SEISLOC_TABLE_NODES to fewer"):
        times_s()
    assert not built


def test_a_cancelled_build_can_be_taken_up_again():
    def cancel(done, count):
        raise KeyboardInterrupt

    forward = ForwardModel(tilted_model(), NETWORK)
    with pytest.raises(KeyboardInterrupt):
        forward.build_tables(np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), 1, cancel)
    assert (forward.rays(1.0, 2.0, 8.0, [0, 1], "P").time_s == times_s()).all()
