"""Moving a long run of a method written in Python from threads, which share one core, to processes."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from typing import Any

from seisloc_tui.engine.job import Job
from seisloc_tui.engine.progress import Monitor
from seisloc_tui.errors import PluginError
from seisloc_tui.interface.batch import Batch
from seisloc_tui.interface.solution import Solution

# A process takes a second or two to start, so a shorter run is better off without.
WORTHWHILE_S = 8.0


def _start_worker(parent: int) -> None:
    """Keep a plugin's prints off the screen, leave Ctrl-C to the parent, and never outlive it."""
    with open(os.devnull, "w") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), 1)
        os.dup2(nowhere.fileno(), 2)
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def process_solver(
    solve_here: Callable[[Batch], Solution], job: Job, events: int, workers: int, monitor: Monitor
) -> Iterator[tuple[Callable[[Batch], Solution], int]]:
    """A function that solves a batch here until the pace shows that processes would pay, and then in them."""
    pools: list[Any] = []
    lock = threading.Lock()

    def solve(batch: Batch) -> Solution:
        nonlocal events
        if not pools:
            started_s = time.thread_time()
            solution = solve_here(batch)
            with lock:
                events -= len(batch)
                if not pools and (time.thread_time() - started_s) / len(batch) * events > WORTHWHILE_S:
                    from loky import ProcessPoolExecutor

                    pools.append(
                        ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),))
                    )
            return solution
        try:
            future = pools[0].submit(job, batch)
            while True:
                monitor.check()
                with contextlib.suppress(TimeoutError):
                    solved: Solution = future.result(timeout=0.2)
                    return solved
        except BrokenExecutor:
            raise PluginError(
                f"A worker process died while running {job.method}, near event {batch.event_ids[0]}. "
                "Run again with --workers 1 to see why."
            ) from None

    try:
        yield solve, workers
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)
