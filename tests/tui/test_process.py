"""The program as a process on a terminal."""

import signal
import subprocess
import sys

from benchmarks.terminal import Terminal


def test_a_hang_up_ends_the_program_and_loses_no_edit(project):
    # The program leaves SIGHUP ignored if it finds it so, as it would be were the tests run under nohup.
    inherited = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        with Terminal(project.path, (80, 24), {}) as terminal:
            terminal.seconds_until("RMS s")
            terminal.send("n p")
            terminal.seconds_until("Kept the origin")
            assert terminal.hang_up() == 128 + signal.SIGHUP
    finally:
        signal.signal(signal.SIGHUP, inherited)
    project.refresh()
    assert [edit.summary for edit in project.history()] == [
        "Switched off S03 P of e7",
        "Kept the origin of e7",
    ]


def test_the_first_screen_needs_none_of_the_slow_libraries():
    script = (
        "import sys, seisloc_tui.tui.app; print(*{'numba', 'scipy', 'obspy', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
