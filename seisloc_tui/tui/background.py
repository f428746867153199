"""Slow work off the screen's thread."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from seisloc_tui.errors import SeisLocError

Result = TypeVar("Result")

# Most work for a view is done by then, and is drawn with the cursor's move instead of after a blank frame.
BRIEF_WAIT_S = 0.03


def start_thread(work: Callable[[], Result]) -> Future[Result]:
    """On a daemon thread, so that quitting never waits for work whose result nobody will see."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)
        except SystemExit:
            future.set_exception(SeisLocError("A plugin tried to end the program, and was stopped."))

    threading.Thread(target=run, daemon=True).start()
    return future


async def outcome(future: Future[Result]) -> Result:
    loop, done = asyncio.get_running_loop(), asyncio.Event()

    def wake(_: object) -> None:
        # The app may have quit meanwhile.
        with contextlib.suppress(RuntimeError):
            loop.call_soon_threadsafe(done.set)

    if not future.done():
        future.add_done_callback(wake)
        await done.wait()
    return future.result()


async def in_background(work: Callable[[], Result]) -> Result:
    return await outcome(start_thread(work))
