"""seisloc demo"""

from pathlib import Path
from typing import Annotated

import typer

from seisloc_tui.cli.open_ import AsciiOption, has_terminal, show
from seisloc_tui.cli.output import say, say_run, say_written, showing_progress


def demo(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A sample; a wrong name lists them.")
    ] = None,
    copy_to: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only copy the sample's files to this new folder.")
    ] = None,
    ascii_only: AsciiOption = False,
) -> None:
    """Locate a sample and open its results. Without a terminal, print the summary."""
    from seisloc_tui.api import demo_project, read_files, run_request
    from seisloc_tui.project.samples import find_sample

    sample = find_sample(name)
    say(f"{sample.name}: {sample.title}\n{sample.description}\n")
    if copy_to is not None:
        say_written(sample.copy_to(copy_to))
    elif has_terminal():
        with showing_progress() as monitor:
            project = demo_project(sample, monitor)
        show(project.path, ascii_only=ascii_only)
    else:
        with showing_progress() as monitor:
            run = run_request(read_files(sample.inputs).dataset, sample.request, monitor=monitor)
        say_run(run)
