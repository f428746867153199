"""A project of each released format must open whole. The fixtures are synthetic, and never change."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.project.database import FORMAT_VERSION
from seisloc_tui.project.store import Project

HERE = Path(__file__).parent


def test_there_is_a_fixture_of_every_format_version():
    assert [
        each for each in range(1, FORMAT_VERSION + 1) if not (HERE / f"version-{each}.seisloc").exists()
    ] == []


def test_version_1_opens_whole_and_can_be_worked_on(tmp_path, monkeypatch):
    project = Project(shutil.copy(HERE / "version-1.seisloc", tmp_path))
    snapshot, data = project.snapshot, project.dataset
    assert (len(data.stations), len(data.picks), len(data.events), len(data.differential_times)) == (
        7,
        96,
        8,
        1,
    )
    assert (
        list(data.models) == ["true", "run-2", "edited"]
        and data.model_name() == "edited"
        and data.model().spherical
    )
    assert list(data.corrections) == ["sites", "run-2", "edited"] and data.corrections[
        "sites"
    ].p_s.tolist() == [0.02]
    assert (data.stations.elevation_m[0], data.stations.names[6]) == (123, "XX.台站")
    assert (data.picks.used[0], data.picks.phase[1], data.picks.back_azimuth_deg[2]) == (False, "Sg", 45)
    assert (data.picks.station[95], data.picks.time_us[95]) == ("台站", 1_600_000_003_000_001)
    assert snapshot.reviews.held_depth_km == {"e1": 6.5} and list(snapshot.reviews.kept) == ["e1"]
    assert [(each.who, each.summary) for each in project.history()][-1] == ("analyst", "review")

    assert [(each.record.method, project.is_out_of_date(each)) for each in snapshot.runs] == [
        ("geiger", True),
        ("minimum-1d", True),
    ]
    first = project.run(1)
    assert len(first.arrivals) == 96 and np.abs(first.origins.depth_km - data.events.depth_km).max() < 1
    assert "Layers" in [each.title for each in project.run(2).diagnostics]
    assert project.preferred().origins.row(1)["depth_km"] == pytest.approx(6.5)

    monkeypatch.setenv("LOGNAME", "analyst")
    assert project.redo().summary == "undone" and project.dataset.picks.weight[5] == 0.25
    assert seisloc.locate(project, "geiger").run_id == 3
