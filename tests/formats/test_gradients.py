"""Gradients in files, and what the writers make of them and of later phases. The data are synthetic."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.errors import InputError
from seisloc_tui.plugin import ForwardModel
from tests.earths import gradient_time_s
from tests.formats.support import CASES, random_dataset, read, write

SLOPED = VelocityModel.of(
    [0, 30], [4.5, 8], [2.6, 4.6], ["", "moho"], vp_gradient=[0.1 / 1.3, 0.002], vs_gradient=[0.04, 0.001]
)
LATER = ["PmP", "SmS", "pPn", "sPn", "sSn"]


@pytest.mark.parametrize(
    ("model", "options", "depth_km", "noted"),
    [
        ("model.csv", {}, 6.9, "add --gradients"),
        ("model.csv", {"gradients": True}, 5, ""),
        ("vz.txt", {"vp_vs": 1.75}, 5, "with gradients between them"),
    ],
)
def test_gradient_nodes_in_csv(model, options, depth_km, noted):
    folder, notes = CASES / "gradient-nodes-in-csv", []
    files = {name: folder / f"{name}.csv" for name in ("stations", "picks")}
    data = seisloc.load(**files, model=folder / model, notes=notes.append, **options)
    assert seisloc.locate(data, "geiger").origins.depth_km[0] == pytest.approx(depth_km, abs=0.01)
    assert noted in "".join(notes) and bool(notes) == bool(noted)


def test_a_repeated_depth_is_a_jump_and_the_last_node_goes_on(saved):
    path = saved("depth,vp,vs,label\n0,4,2,\n10,6,3,\n10,7,4,moho\n30,8,4.5,\n")
    wanted = VelocityModel.of(
        [0, 10, 30], [4, 7, 8], [2, 4, 4.5], ["", "moho", ""], False, [0.2, 0.05, 0], [0.1, 0.025, 0]
    )
    assert read(path, gradients=True).dataset.model() == wanted
    with pytest.raises(InputError, match=r"line 4: .* add --gradients"):
        read(path)


@pytest.mark.parametrize(
    ("table", "s_slope", "noted"),
    [
        ("top_km,vp,vp_gradient,vp_vs\n0,4,0.1,2\n", 0.05, ""),
        ("top_km,vp,vp_gradient\n0,4,0.1\n", 0.1 / 1.73, "--vp-vs"),
        ("top_km,vp,vs,vp_gradient\n0,4,2.5,0.1\n", 0.0625, "none for Vs"),
        ("top_km,vp,vs,vp_gradient,vs_gradient\n0,4,2.5,0.1,0\n", 0, ""),
    ],
)
def test_the_gradient_of_vs(saved, table, s_slope, noted):
    found = read(saved(table))
    assert found.dataset.model().vs_gradient == pytest.approx([s_slope])
    assert noted in "".join(found.notes) and bool(found.notes) == bool(noted)


def test_an_impossible_gradient_names_its_line(saved):
    with pytest.raises(InputError, match=r"line 2: its gradients give vp 54 .* km/s per km"):
        read(saved("top_km,vp,vp_gradient\n0,4,5\n10,6,0\n"))


def test_taup_gradients_are_exact_unless_layers_are_asked_for(saved):
    path = saved("0 5.4 3 2\n40 9 5 2\n", "linear.nd")
    time_s = ForwardModel(read(path).dataset.model()).paths(60.0, 10.0, "S").time_s
    assert float(time_s) == pytest.approx(gradient_time_s(np.hypot(60, 10), 3.5, 3, 0.05), abs=1e-5)
    assert not read(path, model_error_s=0.05).dataset.model().has_gradients
    with pytest.raises(InputError, match=r"over the limit of 500\. Allow more with --model-error-s"):
        read(path, model_error_s=1e-6)


@pytest.mark.parametrize(
    ("name", "file"), [("csv", "out/model.csv"), ("parquet", "out/model.parquet"), ("nonlinloc", "out.in")]
)
def test_gradients_read_back_equal(tmp_path, name, file):
    write(random_dataset(1).replace(models={"m": SLOPED}), name, tmp_path / "out")
    assert read(tmp_path / file, "model").dataset.model() == SLOPED


@pytest.mark.parametrize(("name", "file", "most"), [("velest", "velest.mod", 100), ("hypoinverse", "", 20)])
def test_layers_for_other_programs_keep_the_stated_error(tmp_path, name, file, most):
    notes = write(random_dataset(1).replace(models={"m": SLOPED}), name, tmp_path / "out")
    error_s = float(notes.partition("first arrivals by up to ")[2].split()[0])
    model = read(tmp_path / "out" / file, "model").dataset.model()
    distance_km = np.linspace(5, 80, 30)
    wanted_s = gradient_time_s(np.hypot(distance_km, 8), 2.92, 2.6, 0.04)
    misfit_s = ForwardModel(model).paths(distance_km, 8.0, "S").time_s - wanted_s
    assert most / 2 < len(model) <= most and np.abs(misfit_s).max() < error_s < 0.5


@pytest.mark.parametrize(
    ("name", "file"), [("velest", "out"), ("hypoinverse", "out"), ("nonlinloc", "out.in")]
)
def test_a_grid_is_written_as_its_average_with_a_note(tmp_path, name, file):
    vp = np.broadcast_to(np.array([4.0, 6.0])[:, None, None], (2, 2, 2))
    grid = VelocityModel.of_grid([10, 11], [40, 41], [0, 20], vp, vp / 2)
    assert "only its 1-D average" in write(
        random_dataset(1).replace(models={"m": grid}), name, tmp_path / "out"
    )
    assert read(tmp_path / file, "model").dataset.model().vp == pytest.approx(4.8)


@pytest.mark.parametrize(
    ("name", "kept"),
    [("hypodd", []), ("hypoinverse", []), ("velest", ["PmP"]), ("nordic", LATER), ("nonlinloc", LATER)],
)
def test_later_phases_never_pass_for_first_arrivals(tmp_path, name, kept):
    dataset = random_dataset(2)
    picks = dataset.picks.take(np.arange(6)).replace(phase=Labels.of(["P", *LATER]))
    times = dataset.differential_times.replace(phase=Labels.of(LATER))
    notes = write(dataset.replace(picks=picks, differential_times=times), name, tmp_path / "out")
    assert sorted(read(tmp_path / "out", "picks").dataset.picks.phase) == sorted(["P", *kept])
    assert kept == LATER or "left out" in notes
    assert name != "hypodd" or not (tmp_path / "out/dt.cc").read_text()
