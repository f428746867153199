"""seisloc demo"""

from typing import Annotated

import typer

from seisloc_tui.cli.open_ import AsciiOption, has_terminal, show
from seisloc_tui.cli.output import say, say_run, showing_progress


def demo(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A sample; a wrong name lists them.")
    ] = None,
    ascii_only: AsciiOption = False,
) -> None:
    """Locate a sample and open its results. Without a terminal, print the summary."""
    from seisloc_tui.api import demo_project, read_files, run_request
    from seisloc_tui.project.samples import find_sample

    sample = find_sample(name)
    say(f"{sample.name}: {sample.title}\n{sample.description}\n")
    if has_terminal():
        with showing_progress() as monitor:
            project = demo_project(sample, monitor)
        show(project.path, ascii_only=ascii_only)
    else:
        with showing_progress() as monitor:
            run = run_request(read_files(sample.inputs).dataset, sample.request, monitor=monitor)
        say_run(run)
