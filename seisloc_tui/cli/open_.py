"""seisloc open, and the way into the TUI for the other commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from seisloc_tui.errors import InputError

AsciiOption = Annotated[bool, typer.Option("--ascii", help="Draw the screens with ASCII alone.")]


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()


def show(path: Path | None, *, ascii_only: bool = False) -> None:
    from seisloc_tui.project.store import Project

    # Opened first, so that a refusal is a plain message on the command line.
    project = None if path is None else Project(path)
    if not has_terminal():
        raise InputError(
            "The screens need a terminal; over SSH, use ssh -t. For scripts, see seisloc --help."
        )
    from seisloc_tui.tui.app import SeisLocApp
    from seisloc_tui.tui.terminal import terminal_to_ourselves

    app = SeisLocApp(project, ascii_only=ascii_only or None)
    with terminal_to_ourselves():
        app.run()
    raise typer.Exit(app.return_code or 0)


def open_project(
    project: Annotated[Path, typer.Argument(metavar="PROJECT")], ascii_only: AsciiOption = False
) -> None:
    """Open a project's screens."""
    show(project, ascii_only=ascii_only)
