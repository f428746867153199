"""Timing whole processes."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SEISLOC = [sys.executable, "-m", "seisloc_tui"]


@dataclass(frozen=True)
class Usage:
    wall_s: float
    peak_mb: float
    cpu_s: float


def timed(
    command: Sequence[object], folder: Path, *, stdin: str = "", cores: int | None = None, **env: str
) -> Usage:
    """Run in `folder`, with the output in its log.txt. `cores` confines the process to that many."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    # An installed copy has its bytecode, so a checkout must be allowed to keep its own.
    env |= {"PYTHONDONTWRITEBYTECODE": ""}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "stdin.txt").write_text(stdin)
    with (folder / "log.txt").open("w") as log, (folder / "stdin.txt").open() as feed:
        started = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), cwd=folder, stdin=feed, stdout=log, stderr=log, env=os.environ | env,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )  # fmt: skip
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise SystemExit(f"{command[0]} failed:\n{(folder / 'log.txt').read_text(errors='replace')[-2000:]}")
    return Usage(wall_s, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime)


def fastest_s(repeats: int, command: Sequence[object], folder: Path, **how: object) -> float:
    return min(timed(command, folder, **how).wall_s for _ in range(repeats))
