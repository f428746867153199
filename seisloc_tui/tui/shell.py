"""The app's manners: keys in order, a message line, waiting without freezing, and errors as notices."""

from __future__ import annotations

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from concurrent.futures import Future
from datetime import UTC, datetime
from typing import Any, TypeVar

from rich.cells import cell_len
from textual import events
from textual.actions import ActionParseResult
from textual.dom import DOMNode
from textual.widgets import Input

from seisloc_tui.engine.faults import describe_fault
from seisloc_tui.errors import SeisLocError
from seisloc_tui.tui.background import outcome, start_thread
from seisloc_tui.tui.dialogs.base import Notice
from seisloc_tui.tui.terminal import TerminalApp
from seisloc_tui.tui.widgets.bar import Look, Piece
from seisloc_tui.tui.widgets.text import safe_text, shorten

Result = TypeVar("Result")

_NOTICEABLE_S = 0.3
_MARKS: dict[Look, str] = {"good": "✓ ", "warning": "! ", "bad": "✗ "}


class Shell(TerminalApp[None]):
    """`messages` holds all that was said; `faults` the errors that were no SeisLocError."""

    def __init__(self, *, ascii_only: bool | None = None) -> None:
        super().__init__(ascii_only=ascii_only)
        self.messages: list[str] = []
        self.faults: list[Exception] = []
        self._said = Piece("")
        self._waits: list[str] = []

    def before_action(self) -> None:
        """Called before every action."""

    def after_action(self) -> None:
        """Called after every action, even one that failed."""

    def show_message(self) -> None:
        """Called when the message line has changed."""

    async def on_event(self, event: events.Event) -> None:
        """Each key is dealt with before the next is looked at.

        Textual sends a key to whichever widget has the focus when it arrives. Over a slow link keys arrive in
        bursts, and would reach the field or dialog that an earlier key of the burst was about to leave.
        """
        if not isinstance(event, events.Key) or event.is_forwarded:
            await super().on_event(event)
            return
        self.app_focus = True
        if isinstance(self.focused, Input) and event.is_printable and event.character:
            self.focused.replace(event.character, *self.focused.selection)
        elif not await self._check_bindings(event.key, priority=True):
            await self._check_bindings(event.key)

    async def run_action(
        self, action: str | ActionParseResult, default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:  # fmt: skip
        try:
            self.before_action()
            return await super().run_action(action, default_namespace, namespaces)
        except Exception as error:
            await self.report(error)
            return True
        finally:
            self.after_action()

    def explain(self, error: Exception) -> str:
        """Any error as a message for the analyst."""
        if isinstance(error, SeisLocError):
            return str(error)
        self.faults.append(error)
        return f"Something unexpected went wrong. Your edits are safe. {describe_fault(error)}"

    async def report(self, error: Exception) -> None:
        text = self.explain(error)
        self._record(text)
        await self.push_screen(Notice("That did not work", text, classes="wrong"))

    def spawn(self, work: Awaitable[Any]) -> None:
        """Let it go on while keys are answered."""

        async def reporting() -> None:
            try:
                await work
            except Exception as error:
                await self.report(error)

        self.run_worker(reporting())

    async def patiently(self, work: Callable[[], Result], message: str) -> Result:
        return await self.waiting_for(start_thread(work), message)

    async def waiting_for(self, future: Future[Result], message: str) -> Result:
        """Shows the message only if the wait is long enough to notice."""
        shown: list[str] = []

        def show() -> None:
            shown.append(message)
            self._waits.append(message)
            self.show_message()

        timer = asyncio.get_running_loop().call_later(_NOTICEABLE_S, show)
        try:
            return await outcome(future)
        finally:
            timer.cancel()
            if shown:
                self._waits.remove(message)
                self.show_message()

    @property
    def awaited(self) -> str:
        """What has kept the analyst waiting for long enough to notice, if anything."""
        return self._waits[-1] if self._waits else ""

    def _record(self, text: str) -> None:
        self.messages.append(f"{datetime.now(UTC):%H:%M:%S}  {text}")

    def say(self, text: str, look: Look = "plain", details: Sequence[str] = ()) -> None:
        """Put a line above the footer. `details` go only to the list of messages."""
        self._said = Piece(_MARKS.get(look, "") + text, look)
        if text:
            self._record("\n".join([text, *(f"! {each}" for each in details)]))
        self.show_message()

    def message_pieces(self, width: int) -> list[Piece]:
        if self.awaited:
            return [Piece(self.awaited, "warning")]
        if cell_len(safe_text(self._said.text)) <= width:
            return [self._said]
        return [
            self._said._replace(text=shorten(self._said.text, width - 8)),
            Piece(" M more", "key", "app.messages"),
        ]

    async def action_messages(self) -> None:
        await self.push_screen(
            Notice("Messages, latest first", "\n".join(reversed(self.messages)) or "None yet.")
        )
