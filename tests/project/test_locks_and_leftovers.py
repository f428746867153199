"""Nothing but SQLite opens a project, and a killed writer leaves nothing behind for long."""

import contextlib
import os
import sqlite3
import subprocess
import sys

import pytest

import seisloc_tui as seisloc
from seisloc_tui.formats.base import Source
from seisloc_tui.waveforms.archive import Archive
from tests.commands import LINGWU

TRY_TO_WRITE = "import sqlite3, sys; sqlite3.connect(sys.argv[1], 0).execute('BEGIN IMMEDIATE')"
# Exports, and is killed at the given rename, or in the middle of writing if that is 0.
KILLED_EXPORT = """
import os, pathlib, signal, sys
import seisloc_tui as seisloc

sample, out, fatal = sys.argv[1], sys.argv[2], int(sys.argv[3])
data = seisloc.load(*(f"{sample}/{kind}.csv" for kind in ("stations", "picks", "model")))
replace, renames = pathlib.Path.replace, iter(range(1, 99))
die = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
pathlib.Path.replace = lambda *paths: die() if next(renames) == fatal else replace(*paths)
if not fatal:
    os.fsync = die
seisloc.export(data, out)
"""


@pytest.fixture(scope="module")
def sample():
    return seisloc.load(*(LINGWU / f"{kind}.csv" for kind in ("stations", "picks", "model")))


@pytest.mark.parametrize("name", ["p.seisloc", "renamed.db"])
@pytest.mark.parametrize(
    "look",
    [seisloc.open_project, lambda path: Source(path).head, seisloc.load, lambda path: seisloc.load(path.parent),
     lambda path: Archive([path.parent])],
    ids=["open", "preview", "import", "import its folder", "index waveforms"],
)  # fmt: skip
def test_looking_at_a_project_keeps_the_lock_of_a_write_that_is_under_way(tmp_path, look, name):
    path = seisloc.open_project(tmp_path / name, create=True).path
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        with contextlib.suppress(seisloc.InputError):
            look(path)
        other = subprocess.run([sys.executable, "-c", TRY_TO_WRITE, path], capture_output=True, text=True)
    assert "database is locked" in other.stderr


def test_a_project_given_as_an_input_is_named_as_one(tmp_path):
    with pytest.raises(seisloc.InputError, match="this is a SeisLoc project"):
        seisloc.load(picks=seisloc.open_project(tmp_path / "p", create=True).path)


@pytest.mark.parametrize("fatal_rename", [0, 2, 6])
def test_the_next_export_clears_away_a_killed_one_and_completes_its_exchange(tmp_path, sample, fatal_rename):
    seisloc.export(sample.replace(picks=sample.picks.take(slice(9))), tmp_path)
    subprocess.run([sys.executable, "-c", KILLED_EXPORT, LINGWU, tmp_path, str(fatal_rename)])
    assert [name for name in os.listdir(tmp_path) if name.startswith(".")]  # noqa: PTH208
    seisloc.export(sample, tmp_path / "other.xml", format="quakeml", notes=lambda note: None)
    assert sorted(each.name for each in tmp_path.iterdir()) == [
        "events.csv", "model.csv", "other.xml", "picks.csv", "stations.csv",
    ]  # fmt: skip
    assert len(seisloc.load(picks=tmp_path / "picks.csv").picks) == (len(sample.picks) if fatal_rename else 9)


def test_an_export_leaves_alone_one_that_is_under_way(tmp_path, sample, monkeypatch):
    sync = os.fsync

    def export_meanwhile(descriptor):
        monkeypatch.setattr(os, "fsync", sync)
        seisloc.export(sample, tmp_path / "second")

    monkeypatch.setattr(os, "fsync", export_meanwhile)
    seisloc.export(sample, tmp_path / "first")
    assert (tmp_path / "first" / "picks.csv").read_bytes() == (tmp_path / "second" / "picks.csv").read_bytes()
