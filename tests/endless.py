"""A plugin that hangs as badly as one can: in C, holding the GIL, with a program of its own running."""

import contextlib
import os
import signal

from tests.commands import is_running

# It hangs in the step that the file `hang` names, or in `locate` if that file is empty.
SOURCE = """
import collections, itertools, os, pathlib, subprocess
from seisloc_tui.plugin import *

HERE = pathlib.Path(__file__).parent
os.write(1, b"chatter on loading")
os.write(2, b"chatter on loading")

def step(name):
    os.write(1, b"chatter")
    os.write(2, b"chatter")
    if (HERE / "hang").exists() and ((HERE / "hang").read_text() or "locate") == name:
        for pid in (subprocess.Popen(["sleep", "300"]).pid, os.getpid()):
            (HERE / f"{pid}.stuck").touch()
        collections.deque(itertools.repeat(0), 0)

class Steps:
    summary = "A test"
    def prepare(self, parameters, survey):
        step("prepare")
        if survey.events == 2:
            raise CannotLocate("two will not do")
        return parameters
    def locate(self, batch, parameters, context):
        step("locate")
        return context.locate("geiger", batch)
    def summarize(self, diagnostics, parameters):
        step("summarize")
        return ["summarized"]

class Joint(Steps, JointLocator):
    name = "endless-joint"

class Single(Steps, IndependentLocator):
    name = "endless-single"

@hookimpl
def seisloc_locators():
    return [Joint(), Single()]
"""


def stuck_processes(folder):
    pids = [int(path.stem) for path in folder.glob("*.stuck")]
    return pids if len(pids) > 1 else []


def forget_processes(folder):
    for path in folder.glob("*.stuck"):
        if is_running(int(path.stem)):
            os.kill(int(path.stem), signal.SIGKILL)
        path.unlink()


@contextlib.contextmanager
def plugin(folder, step=""):
    """Gives the environment that loads it. A test that fails leaves nothing running."""
    (folder / "endless.py").write_text(SOURCE)
    (folder / "hang").write_text(step)
    try:
        yield {"SEISLOC_PLUGIN_PATH": str(folder)}
    finally:
        forget_processes(folder)
