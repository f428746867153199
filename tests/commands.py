"""Running the real `seisloc` command."""

import csv
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

SEISLOC = [sys.executable, "-m", "seisloc_tui"]
LINGWU = Path(__file__).resolve().parents[1] / "sample_data" / "lingwu"


def inputs(folder=LINGWU):
    return [word for kind in ("stations", "picks", "model") for word in (f"--{kind}", folder / f"{kind}.csv")]


def seisloc(*arguments, expect=0, env=None, **how):
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    done = subprocess.run(
        [*SEISLOC, *map(str, arguments)], capture_output=True, text=True, env=environment, timeout=300, **how
    )
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def _heed_signals():
    """A shell starts a background job with SIGINT ignored, and nohup ignores SIGHUP. Children inherit both."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def started(*arguments, env=None):
    environment = os.environ | {name: str(value) for name, value in (env or {}).items()}
    return subprocess.Popen(
        [*SEISLOC, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        preexec_fn=_heed_signals,
    )


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_until(condition, process=None, within_s=180):
    deadline = time.monotonic() + within_s
    while not condition():
        assert time.monotonic() < deadline and (process is None or process.poll() is None), (
            process and process.communicate()
        )
        time.sleep(0.005)
