"""Solving batches on Dask workers."""

from __future__ import annotations

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

from seisloc_tui.engine.job import Job
from seisloc_tui.engine.progress import Monitor
from seisloc_tui.errors import InputError, PluginError
from seisloc_tui.interface.batch import Batch
from seisloc_tui.interface.solution import Solution

CONNECT_S = 5
WAIT_FOR_WORKERS_S = 120


@contextlib.contextmanager
def dask_solver(
    address: str, job: Job, monitor: Monitor
) -> Iterator[tuple[Callable[[Batch], Solution], int]]:
    """A function that solves a batch on the cluster, and how many calls to keep under way."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install SeisLoc with its extra: pip install '.[cluster]'."
        ) from None
    # Dask would print a traceback of its own for each fault that we report.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({str(error).splitlines()[0]}). "
            "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        ) from None

    def wait_for_workers() -> int:
        deadline = time.monotonic() + WAIT_FOR_WORKERS_S
        while not (threads := sum(client.nthreads().values())):
            monitor.report(message=f"waiting for a worker to join {address}")
            if time.monotonic() > deadline:
                raise InputError(
                    f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
                )
            time.sleep(0.5)
        return int(threads)

    def solve_there(batch: Batch) -> Solution:
        try:
            future = client.submit(job, batch, pure=False)
            while True:
                monitor.check()
                with contextlib.suppress(TimeoutError):
                    solution: Solution = future.result(timeout=1)
                    return solution
                wait_for_workers()
        except distributed.KilledWorker:
            raise PluginError(
                f"Every worker that tried event {batch.event_ids[0]} died. See their logs."
            ) from None
        except (OSError, RuntimeError, distributed.CancelledError) as error:
            raise InputError(f"The scheduler at {address} was lost ({error}). Run again to resume.") from None

    with client:
        threads = wait_for_workers()
        for worker, obstacle in client.run(job.obstacle, on_error="return").items():
            if obstacle:
                cause = obstacle if isinstance(obstacle, str) else f"cannot load SeisLoc ({obstacle})"
                raise PluginError(f"The worker {worker} {cause}. Install the same plugins on every worker.")
        yield solve_there, 2 * threads
