import numpy as np
import pytest
from typer.testing import CliRunner

import seisloc_tui as seisloc
from seisloc_tui.cli import app
from seisloc_tui.errors import InputError
from seisloc_tui.project.store import Project
from tests.synthetic import offsets
from tests.waveforms.records import record, saved

HYPO71 = 21.9708, 38.4035, 7.11


def run(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture
def files(tmp_path):
    """An event at a back-azimuth of 90° from two stations, of which FLIP has a reversed vertical."""
    texts = {
        "picks": "event_id,station,phase,time\n"
        + "".join(f"e1,{code},P,2020-01-01T00:00:10Z\n" for code in ("STA", "FLIP", "GONE")),
        "stations": "station,latitude,longitude\nSTA,0,0\nFLIP,0,0.01\nGONE,1,1\n",
        "events": "event_id,time,latitude,longitude,depth_km\ne1,2020-01-01T00:00:05Z,0,0.2,10\n",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    saved(record(90) + record(90, gains=(-1, 1, 1), station="FLIP"), tmp_path / "records")
    return [word for name in texts for word in (f"--{name}", tmp_path / f"{name}.csv")]


def test_files_in_and_picks_out(files, tmp_path):
    result = run(
        "angles", *files, "--waveforms", *(tmp_path / "records").iterdir(), "--out", tmp_path / "out.csv"
    )
    picks = seisloc.load(picks=tmp_path / "out.csv").picks
    assert picks.back_azimuth_deg == pytest.approx([90, 270, np.nan], abs=1, nan_ok=True)
    assert picks.emergence_deg[0] == pytest.approx(40, abs=1) and picks.snr[0] > 100
    assert 0 < picks.emergence_error_deg[0] < 1 and 0 < picks.back_azimuth_error_deg[0] < 1
    assert "Measured 2 of 3" in result.stdout
    assert "FLIP looks flipped" in result.stderr and "STA looks" not in result.stderr
    assert "GONE refused in event e1, no waveforms" in result.stderr


def test_a_project_takes_the_angles_as_one_edit(files, tmp_path):
    path = tmp_path / "p.seisloc"
    run("import", path, *files)
    run("angles", path, "--waveforms", tmp_path / "records", "--way", "peak", "--band", 2, 20)
    project = Project(path)
    assert project.dataset.picks.back_azimuth_deg[:2] == pytest.approx([90, 270], abs=1)
    assert project.undo().summary == "Measure the angles of 2 picks (peak)"
    assert np.isnan(project.dataset.picks.snr).all() and project.undo() is None


def test_bad_usage_says_what_would_work(files, tmp_path):
    records = "--waveforms", tmp_path / "records"
    for words, message in (
        ((*files, *records), "--out FILE"),
        ((*files, *records, "--out", tmp_path / "picks.csv"), "never written over"),
        ((*files, "--waveforms", tmp_path / "none", "--out", tmp_path / "o.csv"), "not a file or a folder"),
        (
            (*files, *records, "--inventory", tmp_path / "picks.csv", "--out", tmp_path / "o.csv"),
            "must be StationXML",
        ),
        ((*files, *records, "--skip", "STA,FLIP", "--out", tmp_path / "o.csv"), "nothing was saved"),
    ):
        with pytest.raises(InputError, match=message):
            run("angles", *words)
    assert not (tmp_path / "o.csv").exists()


def test_corinth_from_cards_and_sac_to_locations(data, tmp_path):
    folder, path = data / "corinth", tmp_path / "corinth.seisloc"
    run(
        "import",
        path,
        "--picks",
        *folder.glob("*.phs"),
        "--stations",
        folder / "stations.csv",
        "--model",
        folder / "model.csv",
    )
    run("locate", path, "--method", "geiger")
    told = run("angles", path, "--waveforms", folder / "waveforms", "--band", 1, 15, "--window", 0.1).stderr
    project = Project(path)
    picks = project.dataset.picks.take(project.dataset.picks.phase == "P")
    bearing_deg = dict(zip(picks.station, picks.back_azimuth_deg, strict=True))
    assert [bearing_deg[code] for code in ("EFP", "SERG", "ROD")] == pytest.approx([104, 264, 49], abs=1)
    assert np.isnan(bearing_deg["LAKK"]) and "dead: HHN and HHE" in told
    assert all(f"{code} looks flipped" in told for code in ("PAN", "PSA", "PYR"))
    assert not any(f"{code} looks flipped" in told for code in ("EFP", "SERG", "ROD"))

    for method, across_km, down_km in (("weighted-azimuth", 1.5, 2.5), ("emergence-angle", 1.5, 2.5)):
        origins = seisloc.locate(project, method).origins
        assert np.hypot(*offsets(*HYPO71[:2], origins.x, origins.y)) < across_km
        assert abs(origins.depth_km[0] - HYPO71[2]) < down_km
    assert any("steeper than predicted" in warning for warning in project.run().record.warnings)


def test_miniseed_with_its_inventory(data, tmp_path):
    folder = data / "formats" / "quakeml"
    result = run(
        "angles", "--picks", *folder.glob("cdsa*.xml"), "--waveforms", *folder.glob("*.mseed"),
        "--inventory", folder / "inventory.xml", "--window", 0.5, "--out", tmp_path / "picks.csv",
    )  # fmt: skip
    dataset = seisloc.load(folder / "inventory.xml", events=next(folder.glob("cdsa*.xml")), notes=print)
    picks = seisloc.load(picks=tmp_path / "picks.csv").picks
    station = dataset.stations.take(dataset.stations.station == "DHS")
    true_deg = np.degrees(
        np.arctan2(*offsets(station.x[0], station.y[0], dataset.events.x, dataset.events.y))
    )
    assert np.nanmax(picks.back_azimuth_deg[picks.station == "DHS"]) == pytest.approx(true_deg[0], abs=20)
    assert "WI.DHS.00.HH?, by inventory" in result.stdout
