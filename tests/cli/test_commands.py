import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands import LINGWU, SEISLOC, inputs, rows, seisloc

ORIGIN_COLUMNS = (
    "event_id,status,time,latitude,longitude,depth_km,rms_s,picks_used,gap_deg,nearest_km,ellipse_major_km,"
    "ellipse_minor_km,ellipse_azimuth_deg,depth_error_km,time_error_s,magnitude,flags,message"
)
ARRIVAL_COLUMNS = (
    "event_id,station,phase,distance_km,azimuth_deg,takeoff_deg,residual_s,correction_s,weight,reason"
)


def test_locate_writes_the_contracts_files_and_they_read_back(tmp_path):
    out = tmp_path / "out"
    done = seisloc(
        "locate",
        *inputs(),
        "--method",
        "geiger",
        "--preset",
        "plain",
        "--set",
        "fix_depth_km=17",
        "--out",
        out,
    )
    assert "located 200 of 200 events" in done.stdout
    assert (out / "origins.csv").read_text().startswith(ORIGIN_COLUMNS) and (
        out / "arrivals.csv"
    ).read_text().startswith(ARRIVAL_COLUMNS)
    first, record = rows(out / "origins.csv")[0], json.loads((out / "run.json").read_text())
    assert (first["status"], first["depth_km"], first["flags"]) == ("ok", "17", "depth_fixed")
    assert record["parameters"]["weighting"] == "plain" and set(record["checksums"]) == {
        "stations.csv",
        "picks.csv",
        "model.csv",
    }

    again = (
        "--model",
        out / "model.csv",
        "--corrections",
        out / "corrections.csv",
        "--events",
        out / "origins.csv",
    )
    held = "--set", "fix_epicentre=true", "--only", "syn001", "--no-arrivals"
    seisloc("locate", *inputs()[:4], *again, *held, "--method", "geiger", "--out", tmp_path / "again")
    assert [each["latitude"] for each in rows(tmp_path / "again" / "origins.csv")] == [first["latitude"]]
    assert not (tmp_path / "again" / "arrivals.csv").exists()


def test_calaveras_from_its_original_files_by_way_of_a_project(data, tmp_path):
    folder, project = data / "calaveras", tmp_path / "cal.seisloc"
    done = seisloc(
        "import", project, "--stations", folder / "station.dat", "--picks", folder / "Calaveras.pha"
    )
    assert "13769 picks, 308 events" in done.stdout and "30 picks at 10 unknown stations" in done.stderr
    assert "no velocity model" in seisloc("locate", project, "--method", "geiger", expect=2).stderr
    done = seisloc("locate", project, "--method", "geiger", "--model", folder / "model.csv")
    assert "located 308 of 308" in done.stdout and "30 picks at 10 unknown stations" in done.stderr
    assert "308/308" in seisloc("runs", project).stdout
    assert (
        "has no run 7"
        in seisloc("export", project, "--format", "csv", "--out", tmp_path, "--run", 7, expect=2).stderr
    )
    seisloc("export", project, "--format", "csv", "--out", tmp_path / "out")
    assert (
        sum(each["reason"].startswith("unknown station") for each in rows(tmp_path / "out" / "arrivals.csv"))
        == 30
    )


def test_a_project_with_picks_alone_exports_them(tmp_path):
    seisloc("import", tmp_path / "p", "--picks", LINGWU / "picks.csv")
    seisloc("export", tmp_path / "p.seisloc", "--format", "csv", "--out", tmp_path / "out")
    assert len(rows(tmp_path / "out" / "picks.csv")) == len(rows(LINGWU / "picks.csv"))


@pytest.mark.parametrize(
    ("name", "line", "text", "words"),
    [
        ("stations.csv", 3, "STJ,95.0,106.3,1410", ("stations.csv, line 3", "latitude")),
        ("model.csv", 3, "-1,6.44,3.81,", ("model.csv, line 3", "increasing depth")),
        ("picks.csv", 5, "syn001,STJ,P,noon\x1b[31m,0.05", ("picks.csv, line 5", "--skip-bad-rows")),
    ],
)
def test_a_bad_line_is_named_and_nothing_is_imported(tmp_path, name, line, text, words):
    folder = shutil.copytree(LINGWU, tmp_path / "data")
    lines = (folder / name).read_text().splitlines()
    lines[line - 1] = text
    (folder / name).write_text("\n".join(lines))
    errors = seisloc("import", tmp_path / "p.seisloc", *inputs(folder), expect=2).stderr
    assert (
        all(word in errors for word in words)
        and "\x1b" not in errors
        and not (tmp_path / "p.seisloc").exists()
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["locate", "--method", "geiger"], "--out DIR"),
        (["locate", "--method", "geiger", "--out", "o", "--set", "depth"], "write KEY=VALUE"),
        (
            ["locate", "--method", "geiger", "--out", "o", "--picks", "missing.csv"],
            "missing.csv cannot be read",
        ),
        (
            ["locate", "--method", "geiger", "--out", "o", *inputs(), "--only", "@missing"],
            "missing cannot be read",
        ),
        (["locate", "p", "--method", "geiger", "--model", "typo.csv"], "typo.csv cannot be read"),
        (["runs", "missing"], "There is no project missing.seisloc"),
        (["demo", "nowhere"], "Choose from: lingwu"),
        ([], "need a terminal"),
    ],
)
def test_bad_usage_exits_2_with_the_cure(tmp_path, arguments, words):
    assert words in seisloc(*arguments, expect=2, cwd=tmp_path, stdin=subprocess.DEVNULL).stderr


def test_methods_as_json_describe_every_parameter():
    described = {each["name"]: each for each in json.loads(seisloc("methods", "--json").stdout)}
    assert described["geiger"]["parameters"]["fix_depth_km"]["unit"] == "km"
    assert described["master-event"]["parameters"]["master"]["kind"] == "event"
    assert all(each["help"] for method in described.values() for each in method["parameters"].values())


def test_the_demo_without_a_terminal_prints_its_summary():
    assert "geiger: located 200 of 200 events" in seisloc("demo").stdout


def test_help_version_and_completion_load_no_heavy_library():
    script = "import sys, seisloc_tui.cli; print(list({'numpy', 'pydantic', 'textual', 'rich'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
    assert seisloc("--version").stdout.startswith("seisloc 1.")
    completing = {"_SEISLOC_COMPLETE": "complete_bash", "COMP_WORDS": "seisloc lo", "COMP_CWORD": 1}
    assert seisloc(env=completing).stdout.split() == ["locate"]


def test_results_are_written_though_nobody_reads_the_output(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*SEISLOC, "locate", *inputs(), "--method", "geiger", "--only", "syn001", "--out", tmp_path]
    status = subprocess.run(command, stdout=writer, stderr=writer).returncode
    os.close(writer)
    assert status == 0 and [row["status"] for row in rows(tmp_path / "origins.csv")] == ["ok"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_log_on_a_full_disk_is_explained_and_costs_no_results(tmp_path):
    command = [*SEISLOC, "locate", *inputs(), "--method", "virtual-velocity", "--out", tmp_path]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and len(rows(tmp_path / "origins.csv")) == 200
    assert done.stderr.splitlines()[-1].startswith("Error: The standard output cannot be written: No space")


def test_a_seed_is_passed_over_by_a_method_that_has_none(tmp_path):
    done = seisloc("locate", *inputs(), "--method", "virtual-velocity", "--set", "seed=3", "--out", tmp_path)
    assert "takes no seed" in done.stderr and "as csv: 1 model\n" in done.stderr
    assert "seed" not in json.loads((tmp_path / "run.json").read_text())["parameters"]
