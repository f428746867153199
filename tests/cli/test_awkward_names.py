"""Names that a shell, a flag or a list could mistake for something else."""

import shlex

from typer.testing import CliRunner

import seisloc_tui as seisloc
from seisloc_tui import cli
from seisloc_tui.analysis.command import command_line
from seisloc_tui.engine.request import Request
from tests.commands import LINGWU
from tests.commands import seisloc as command


def project_with(folder, model, first_event="syn001"):
    data = seisloc.load(*(LINGWU / f"{kind}.csv" for kind in ("stations", "picks", "model")))
    renamed = data.picks.event_id.map(lambda name: first_event if name == "syn001" else name)
    project = seisloc.open_project(folder / "p.seisloc", create=True)
    project.add_inputs(
        seisloc.Dataset(
            stations=data.stations, picks=data.picks.replace(event_id=renamed), models={model: data.model()}
        )
    )
    return project


def test_the_repeat_command_takes_names_that_look_like_files(tmp_path):
    project = project_with(tmp_path, "crust/2.mod", "@one")
    command = command_line(project.path, Request("geiger", model="crust/2.mod", events=["@one", "syn002"]))
    done = CliRunner().invoke(cli.app, shlex.split(command)[1:])
    assert done.exit_code == 0, done.exception
    project.refresh()
    assert project.run().origins.event_id.tolist() == ["@one", "syn002"]


def test_control_characters_never_split_a_list(tmp_path):
    project = project_with(tmp_path, "a\nb\tc\u2028d\x1b")
    seisloc.locate(project, "geiger", events=["syn001"])
    heading, row = CliRunner().invoke(cli.app, ["runs", str(project.path)]).stdout.splitlines()
    assert r"a\nb\tc\u2028d\x1b" in row and row.index("1/1") == heading.index("located")


def test_one_of_a_thing_is_in_the_singular(tmp_path):
    (tmp_path / "picks.csv").write_text("event_id,station,phase,time,weight\ne,A,P,2020-01-01T00:00:01Z\n")
    done = command("import", tmp_path / "p", "--picks", tmp_path / "picks.csv")
    assert "1 row has fewer cells" in done.stderr and "1 pick, 1 event" in done.stdout
