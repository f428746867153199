"""3-D models in each format. The data are synthetic, except where a test takes `data`."""

import numpy as np
import pytest
from pyproj import Geod

import seisloc_tui as seisloc
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.errors import InputError
from tests.formats.netcdf_files import netcdf
from tests.formats.support import random_dataset, read, run_of, write

AXES = np.array([10, 10.1, 10.5]), np.array([40, 40.3]), np.array([-1, 2, 9.5, 30])
KM_AXES = np.array([-40.0, -10, 0, 5, 40]), np.array([-30.0, 0, 10, 30]), np.array([-2.0, 5, 20])


def tilted(x_km, y_km, depth_km):
    return 5.5 + 0.01 * x_km + 0.02 * y_km + 0.05 * depth_km


def over(axes):
    return tilted(*np.meshgrid(*axes, indexing="ij"))


VP = over(AXES)
MODEL = VelocityModel.of_grid(*AXES, VP, VP / 1.75)


def table(axes=AXES, heading="longitude,latitude,depth_km,vp,vs", values=(VP, VP / 1.75)):
    rows = np.column_stack([each.ravel() for each in (*np.meshgrid(*axes, indexing="ij"), *values)])
    return "\n".join([heading, *(",".join(map(repr, row)) for row in rows.tolist())]) + "\n"


def assert_close(model, wanted=MODEL):
    for name in ("x", "y", "depth_km", "vp", "vs"):
        np.testing.assert_allclose(getattr(model.grid, name), getattr(wanted.grid, name), rtol=1e-6)


def assert_placed(model, x_azimuth_deg, y_azimuth_deg, origin=(8.0, 46.0)):
    """Points that a geodesic finds along the file's axes have the file's velocities."""
    for x_km, y_km in ((20, 0), (0, 20), (-15, 0), (0, -15)):
        azimuth_deg = x_azimuth_deg if x_km else y_azimuth_deg
        x, y, _ = Geod(ellps="WGS84").fwd(*origin, azimuth_deg, 1000 * (x_km + y_km))
        assert model.grid.at(model.grid.vp, x, y, 5) == pytest.approx(tilted(x_km, y_km, 5), abs=0.003)


def test_a_table_in_any_order(saved):
    heading, *rows = table(heading="Lon,Lat,Depth,Vp,Vp/Vs", values=(VP, VP * 0 + 1.75)).split()
    found = read(saved("\n".join([heading, *np.random.default_rng(0).permutation(rows)])), spherical=True)
    assert found.dataset.model() == MODEL.replace(spherical=True) and not found.notes
    assert "3 × 2 × 4 nodes" in found.files[0].remarks


@pytest.mark.parametrize(
    ("given", "wanted"), [((179, -179.5, -178), (179, 180.5, 182)), ((358, 0, 1), (-2, 0, 1))]
)
def test_longitudes_run_on(saved, given, wanted):
    grid = read(saved(table((given, *AXES[1:])))).dataset.model().grid
    assert tuple(grid.x) == wanted and np.array_equal(grid.vp, MODEL.grid.vp)


@pytest.mark.parametrize("name", ["csv", "parquet"])
@pytest.mark.parametrize("local", [False, True])
def test_the_model_of_a_run_reads_back_equal(tmp_path, name, local):
    rng = np.random.default_rng(3)
    vp = rng.uniform(4, 8, (20, 20, 10))
    axes = [
        start + np.cumsum(rng.random(count)) for start, count in zip((175, -40, -2), vp.shape, strict=True)
    ]
    model = VelocityModel.of_grid(*axes, vp, vp / 1.7, local=local, spherical=not local)
    run = run_of(random_dataset(1).replace(models={"m": model}))
    write(Dataset(), name, tmp_path, run=run, inputs=False)
    assert read(tmp_path / f"model.{name}", "model").dataset.model() == model
    assert np.array_equal(seisloc.tables(run)["model"]["vs"], model.grid.vs.ravel())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "\n".join(table().split()[:-2]),
            r"2 nodes of the 3 × 2 × 4 grid are missing, such as 10.5, 40.3, 9.5 km",
        ),
        (table() + table().split()[2], r"line 26: the node 10, 40, 2 km is also on line 3"),
        (table(values=(VP * 1000, VP * 500)), r"node 10, 40, -1 km.* not in m/s"),
        (table((*AXES[:2], AXES[2] * 1000)), "not in metres"),
        (table((*AXES[:2], [0, 500, 1000, 2000]), values=(VP / 2, VP / 4)), "not in metres"),
        (table(heading="longitude,latitude,top_km,vp,vs"), "Give the nodes under depth_km"),
        (table(heading="a,b,depth_km,vp,vs"), "6 rows have the depth -1 km.* For a 3-D model"),
        (table().replace("9.5", "deep", 1), "line 4: .*'deep'"),
        ("x_km,y_km,depth_km,vp\n" + "".join(f"{n},{n},{n},5\n" for n in range(999)), "resample them"),
    ],
    ids=range(9),
)
def test_a_bad_table_names_the_place_and_the_cure(saved, text, message):
    with pytest.raises(InputError, match=message):
        read(saved(text), "model")


def test_no_vs_takes_the_ratio(saved):
    path = saved(table(heading="longitude,latitude,depth_km,vp", values=[VP]))
    assert "--vp-vs" in read(path).notes[0]
    assert_close(read(path, vp_vs=1.75).dataset.model())


def test_a_fill_value_is_no_ratio(saved):
    ratio = np.where(np.arange(4) == 1, 9999, VP * 0 + 1.75)
    path = saved(table(heading="longitude,latitude,depth_km,vp,vp_vs", values=[VP, ratio]))
    assert_close(read(path, vp_vs=1.75).dataset.model())


def test_water_takes_the_rock_below_and_a_deep_gap_its_neighbour(saved):
    axes = (*AXES[:2], np.array([0, 2, 50, 100]))
    vp, vs = VP.copy(), VP / 1.75
    vp[0, 0, :2], vs[0, 0, :2] = (0.34, 1.5), (0, 0.001)
    vp[2, :, :3] = vs[2, :, :3] = [[-999], [9999]]
    found = read(saved(table(axes, values=(vp, vs))))
    grid, whole = found.dataset.model().grid, MODEL.grid
    assert (grid.vs[0, 0, :2] == whole.vs[0, 0, 2]).all() and (grid.vp[2, :, :3] == whole.vp[1, :, :3]).all()
    assert "2 nodes of water or air were" in found.notes[0] and "6 nodes with no Vp" in found.notes[1]


def test_a_local_grid_and_geographic_stations_are_refused(saved):
    saved("station,latitude,longitude\nA,40,10\n", "in/stations.csv")
    with pytest.raises(InputError, match=r"grid\.csv local x_km"):
        read(saved(table(heading="x_km,y_km,depth_km,vp,vs"), "in/grid.csv").parent)


def nonlinloc_grid(saved, kind="SLOW_LEN", stored=lambda v: 4 / v, dtype="<f4", transform="NONE"):
    """Cells of 4 km, sampled at their middles as Vel2Grid does."""
    vp = over([np.arange(-38, 40, 4), np.arange(-30, 32, 4), np.arange(0, 20, 4)])
    precision = "DOUBLE" if dtype[-1] == "8" else "FLOAT"
    for wave, velocity in (("S", vp / 1.75), ("P", vp)):
        saved(stored(velocity).astype(dtype).tobytes(), f"m.{wave}.mod.buf")
        path = saved(
            f"20 16 5 -40 -32 -2 4 4 4 {kind} {precision}\nTRANSFORM {transform}\n", f"m.{wave}.mod.hdr"
        )
    return path


@pytest.mark.parametrize(
    ("kind", "stored", "dtype"),
    [
        ("VELOCITY", lambda v: v, ">f4"),
        ("VELOCITY_METERS", lambda v: v * 1000, "<f8"),
        ("SLOWNESS", lambda v: 1 / v, ">f8"),
        ("SLOW_LEN", lambda v: 4 / v, "<f4"),
        ("VEL2", lambda v: v**2, "<f4"),
        ("SLOW2", lambda v: v**-2, ">f4"),
        ("SLOW2_METERS", lambda v: (1000 * v) ** -2, "<f4"),
    ],
)
def test_nonlinloc_grid_types(saved, kind, stored, dtype):
    grid = read(nonlinloc_grid(saved, kind, stored, dtype)).dataset.model().grid
    assert grid.local and grid.at(grid.vs, 3, -7, 5) == pytest.approx(tilted(3, -7, 5) / 1.75)


@pytest.mark.parametrize(
    "transform",
    [
        "SIMPLE LatOrig 46 LongOrig {} RotCW 30",
        "SDC LatOrig 46 LongOrig {} RotCW 30",
        "LAMBERT RefEllipsoid WGS-84 LatOrig 46 LongOrig {} FirstStdParal 45 SecondStdParal 47 RotCW 30",
        "TRANS_MERC RefEllipsoid WGS-84 LatOrig 46 LongOrig {} RotCW 30 UseFalseEasting 0 FalseEasting 9 ScaleFactor 1",
    ],
)
@pytest.mark.parametrize("longitude", [8, 179.9])
def test_a_nonlinloc_grid_is_placed_by_its_transform(saved, transform, longitude):
    found = read(nonlinloc_grid(saved, transform=transform.format(longitude)))
    assert_placed(found.dataset.model(), 60, -30, (longitude, 46))
    assert "were resampled" in found.notes[-1]


def test_a_nonlinloc_folder_gives_one_model_and_no_times(saved):
    path = nonlinloc_grid(saved)
    times = saved("2 9 9 0 0 0 1 1 1 TIME2D FLOAT\nA 0 0 0\n", "m.P.A.time.hdr")
    assert list(read(path.parent).dataset.models) == ["m.P.mod"]
    with pytest.raises(InputError, match="TIME2D grid, which holds no velocities"):
        read(times)
    saved(b"1234", "m.S.mod.buf")
    with pytest.raises(InputError, match=r"m\.S\.mod\.buf has 4 bytes.* need 6,400"):
        read(path)
    path.unlink()
    with pytest.raises(InputError, match="holds S velocities"):
        read(path.with_name("m.S.mod.hdr"))


def test_a_nonlinloc_slab_is_a_layered_model(saved):
    saved(np.broadcast_to(1 / np.float32([4, 4, 6, 6]), (2, 3, 4)).tobytes(), "m.buf")
    model = read(saved("2 3 4 0 0 -1 1 1 1 SLOW_LEN\n", "m.hdr")).dataset.model()
    assert (model.grid, model.top_km.tolist(), model.vp.tolist()) == (None, [-1, 1], [4, 6])


@pytest.mark.parametrize(
    "text",
    [
        "9000 9000 900 0 0 0 1 1 1 VELOCITY\n",
        "1.0 900 900 900\n1 2 3\n",
        "ncols 90000\nnrows 90000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1\n",
    ],
)
def test_too_many_nodes_are_refused_from_the_header(saved, text):
    with pytest.raises(InputError, match="over the limit of 50,000,000"):
        read(saved(text))


def simul(axes=KM_AXES, lists="", blocks=None, cell="%6.3f"):
    blocks = blocks or [over(axes), over(axes) * 0 + 1.75]
    rows = ["".join(cell % each for each in row) for block in blocks for level in block.T for row in level]
    heading = "\n".join(" ".join(map(str, each)) for each in ([1.0, *map(len, axes)], *axes))
    return f"{heading}\n{lists}" + "\n".join(rows) + "\n"


@pytest.mark.parametrize(
    ("lists", "words", "x_deg", "y_deg"),
    [
        ("", "", 120, 30),
        ("  2  2  2\n  0  0  0\n\n", "", 240, 330),
        ("  0  0  0\n", ",tm", 240, 330),
        ("\n\n", ",tomodd", 120, 30),
    ],
)
def test_simul_and_tomodd_frames(saved, lists, words, x_deg, y_deg):
    found = read(saved(simul(lists=lists), "MOD"), model_frame=f"46,8,30{words}")
    assert_placed(found.dataset.model(), x_deg, y_deg)
    assert f"x points to the azimuth {x_deg}° and y to {y_deg}°" in found.notes[0]


def test_a_frame_is_guessed_only_where_it_is_evident(saved):
    assert_close(read(saved(simul(AXES, cell="%10.7f"))).dataset.model())
    wide = (KM_AXES[0], KM_AXES[1] * 4, KM_AXES[2])
    assert read(saved(simul(wide))).dataset.model().grid.local
    for text, frame in (
        (simul(), None),
        (simul(wide, "  0  0  0\n"), None),
        (simul(lists="\n"), "46,8,0"),
        (simul(), "46,8"),
    ):
        with pytest.raises(InputError, match="--model-frame"):
            read(saved(text), model_frame=frame)


def test_simul_columns_may_touch_and_a_second_file_holds_vs(saved):
    vp = np.round(over(KM_AXES) * 1.6, 2)
    saved(simul(blocks=[vp / 2]), "m_S.inp")
    path = saved(simul(blocks=[vp], cell="%5.2f"), "m_P.inp")
    assert_close(read(path, model_frame="local").dataset.model(), VelocityModel.of_grid(*KM_AXES, vp, vp / 2))
    with pytest.raises(InputError, match="there are 119 values after line 4"):
        read(saved(simul()[:-7]))


def test_gansu(data):
    grid = read(data / "gansu/MOD").dataset.model().grid
    words = (data / "gansu/MOD").read_text().split("\n")[5].split()
    assert grid.vp.shape == (38, 26, 21) and not grid.local
    assert grid.vp[:, 1, 0] == pytest.approx(np.array(words, float))


def test_new_zealand_has_its_slab_and_its_alpine_root(data):
    grid = (
        read(data / "nz3d/donna_nz3d_2.2_P.inp", model_frame="-41.7638,172.9037,140,tm").dataset.model().grid
    )
    places = {"slab": (176.1, -38.6, 130), "back-arc": (174.5, -37.5, 130), "root": (169.5, -44.3, 34)}
    vp = {name: grid.at(grid.vp, *place) for name, place in places.items()}
    assert vp["slab"] > 8.5 > 8.1 > vp["back-arc"] and vp["root"] < 7


def emc(**velocities):
    """Depth in metres, with latitude falling."""
    axes = {
        "depth": (("depth",), AXES[2] * 1000, {"units": "m", "positive": "down"}),
        "latitude": (("latitude",), np.float32(AXES[1][::-1]), {"units": "degrees_north"}),
        "longitude": (("longitude",), np.float32(AXES[0]), {"units": "degrees_east"}),
    }
    return axes | {name: (tuple(axes), each.T[:, ::-1], more) for name, (each, more) in velocities.items()}


@pytest.mark.parametrize("classic", [True, False])
def test_emc_netcdf(tmp_path, classic):
    vs = np.where(np.arange(4) == 0, 7777.0, VP / 1.75)
    variables = emc(Vp=(VP * 1000, {"units": "m.s-1"}), vsv=(vs, {"units": "km/s", "missing_value": 7777.0}))
    found = read(netcdf(tmp_path / "m.nc", variables, classic), vp_vs=1.75)
    assert_close(found.dataset.model())
    assert found.dataset.model().grid.x.tolist() == AXES[0].tolist() and "vsv is used as vs" in found.notes[0]
    (tmp_path / "m.nc").write_bytes((tmp_path / "m.nc").read_bytes()[:-60])
    with pytest.raises(InputError, match="netCDF file cannot be read"):
        read(tmp_path / "m.nc")


def test_anisotropic_vs_alone(tmp_path):
    found = read(netcdf(tmp_path / "m.nc", emc(vsv=(VP * 0 + 3, {}), vsh=(VP * 0 + 4, {}))), vp_vs=2)
    assert found.dataset.model().grid.vp == pytest.approx(2 * np.sqrt((2 * 9 + 16) / 3))
    assert "only Vs" in found.notes[1]


@pytest.mark.parametrize("velocities", [{"dvs": (VP, {})}, {"vp": (VP, {"units": "%"})}])
def test_perturbations_are_refused(tmp_path, velocities):
    with pytest.raises(InputError, match="only perturbations"):
        read(netcdf(tmp_path / "m.nc", emc(**velocities)))


def test_a_projected_netcdf_is_placed_by_its_longitudes_and_latitudes(tmp_path):
    x, y = np.meshgrid(*KM_AXES[:2], indexing="ij")
    azimuth_deg = 20 + np.degrees(np.arctan2(x, y))
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(
        x * 0 + 8, x * 0 + 46, azimuth_deg, 1000 * np.hypot(x, y)
    )
    names = ("x", "y", "depth")
    variables = {name: ((name,), axis, {"units": "km"}) for name, axis in zip(names, KM_AXES, strict=True)}
    variables |= {"longitude": (names[:2], longitude, {}), "latitude": (names[:2], latitude, {})}
    assert_placed(
        read(netcdf(tmp_path / "m.nc", variables | {"vp": (names, over(KM_AXES), {})})).dataset.model(),
        110,
        20,
    )
