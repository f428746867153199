"""The app: which project is open, which screen is up, and the keys that work everywhere."""

from __future__ import annotations

import asyncio
import contextlib
import os
import signal
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from seisloc_tui.errors import Cancelled
from seisloc_tui.project.edits import Change
from seisloc_tui.project.recent import remember_project
from seisloc_tui.project.store import Edit, Project
from seisloc_tui.tui.background import in_background, outcome
from seisloc_tui.tui.dialogs.base import Dialog, Notice
from seisloc_tui.tui.dialogs.exporting import export_form
from seisloc_tui.tui.dialogs.help import command_palette, help_notice
from seisloc_tui.tui.runner import Runner
from seisloc_tui.tui.screens.attention import AttentionScreen
from seisloc_tui.tui.screens.base import BoardScreen
from seisloc_tui.tui.screens.models import ModelsScreen
from seisloc_tui.tui.screens.network import NetworkScreen
from seisloc_tui.tui.screens.picks import PicksScreen
from seisloc_tui.tui.screens.results import ResultsScreen
from seisloc_tui.tui.screens.start import StartScreen
from seisloc_tui.tui.shell import Shell
from seisloc_tui.tui.views.runs import plugins_text, run_text
from seisloc_tui.tui.widgets.bar import Piece
from seisloc_tui.tui.widgets.text import safe_text
from seisloc_tui.tui.workbench import Workbench, load_shown

if TYPE_CHECKING:
    from seisloc_tui.engine.registry import Registry

Result = TypeVar("Result")

_SCREENS = (StartScreen, NetworkScreen, PicksScreen, ModelsScreen, ResultsScreen, AttentionScreen)
_WAITING_FOR_FILE = "Waiting for the project file, which another process may be writing…"
# How long each of these keys waits its turn behind a plugin. They may only have been typed ahead, as q often is.
_STOP_KEY_PATIENCE_S = {"X": 1.0, "ctrl+c": 1.0, "q": 2.5}


class SeisLocApp(Shell):
    """With no project it opens on Start, and with a run on Results."""

    TITLE = "SeisLoc"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False
    SCREENS: ClassVar[dict[str, Callable[[], Any]]] = {screen.TAB: screen for screen in _SCREENS}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("1", "go('Network')", "Network: stations and their residuals"),
        Binding("2", "go('Picks')", "Picks: events and their picks"),
        Binding("3", "go('Models')", "Models: velocities and corrections"),
        Binding("4", "go('Results')", "Results: runs, origins and review"),
        Binding("5", "go('Attention')", "Attention: what looks wrong"),
        Binding("r", "run", "Run a method"),
        Binding("X", "cancel_run", "Cancel the run"),
        Binding("I", "run_info", "Run information: warnings and command line"),
        Binding("u,ctrl+z", "undo", "Undo"),
        Binding("U,ctrl+y", "redo", "Redo"),
        Binding("H", "history", "History of edits"),
        Binding("i", "import_files", "Import files"),
        Binding("x", "export", "Export"),
        Binding("o", "start", "Open another project or a demo"),
        Binding("M", "messages", "Messages in full"),
        Binding("t", "toggle_dark", "Switch between the dark and light themes"),
        Binding("colon,ctrl+p", "commands", "Command palette"),
        Binding("question_mark,f1", "help", "Help"),
        Binding("q,ctrl+c", "quit", "Quit"),
    ]

    def __init__(self, project: Project | None = None, *, ascii_only: bool | None = None) -> None:
        self._queued_stop_keys: list[str] = []
        self._stop_was_heeded = False
        self._heed: Callable[[str], None] | None = None
        super().__init__(ascii_only=ascii_only)
        self.bench = Workbench(project, self._defer) if project else None
        self.runner = Runner(self)
        self.import_folder = Path.cwd()

    @property
    def board_screen(self) -> BoardScreen | None:
        """The screen that is up, under any dialogs."""
        return next((each for each in reversed(self.screen_stack) if isinstance(each, BoardScreen)), None)

    def post_message(self, message: Message) -> bool:
        if (
            isinstance(message, events.Key)
            and message.key in _STOP_KEY_PATIENCE_S
            and not message.is_forwarded
        ):
            self._queued_stop_keys.append(message.key)
            if self._heed:
                self._heed(message.key)
        return super().post_message(message)

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key) and event.key in self._queued_stop_keys:
            self._queued_stop_keys.remove(event.key)
        await super().on_event(event)

    @contextlib.contextmanager
    def heeding_stop_keys(self, stop: Callable[[], object]) -> Iterator[None]:
        """Keys are taken in order, so while one waits for a plugin, those that cancel or quit must jump the queue."""
        loop, timers = asyncio.get_running_loop(), []

        def heed(key: str) -> None:
            timers.append(loop.call_later(_STOP_KEY_PATIENCE_S[key], stop))

        self._heed = heed
        for key in self._queued_stop_keys:
            heed(key)
        try:
            yield
        finally:
            self._heed = None
            for timer in timers:
                timer.cancel()

    async def report(self, error: Exception) -> None:
        if isinstance(error, Cancelled):
            # A notice would swallow the key that did it.
            self.say(str(error), "warning")
            self._stop_was_heeded = "X" in self._queued_stop_keys
        else:
            await super().report(error)

    async def on_mount(self) -> None:
        if not self.is_headless and threading.current_thread() is threading.main_thread():
            self._catch_signals()
        await self.push_screen(self._first_tab())
        self.call_after_refresh(self._after_opening)

    def _first_tab(self) -> str:
        if self.bench is None:
            return "Start"
        return "Results" if self.bench.run else "Network"

    def _after_opening(self) -> None:
        if self.bench:
            remember_project(self.bench.project.path)
        self.spawn(self._mention_problems())
        self.spawn(self.runner.warm_up())

    async def _mention_problems(self) -> None:
        await outcome(self.runner.engine)
        if (problems := (await self.runner.registry()).problems) and not self.messages:
            self.say(str(problems[0]), "warning", details=[str(each) for each in problems[1:]])

    def _catch_signals(self) -> None:
        loop = asyncio.get_running_loop()

        def hang_up(number: int, frame: object) -> None:
            # Every edit is on disk already. Textual's own exit would block on the terminal that has gone.
            self.runner.stop()
            os._exit(128 + number)

        def terminate(number: int, frame: object) -> None:
            self.runner.relocator.cancel()
            loop.call_soon_threadsafe(self.exit, None, 128 + number)

        signal.signal(signal.SIGTERM, terminate)
        if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
            signal.signal(signal.SIGHUP, hang_up)

    def on_unmount(self) -> None:
        self.runner.stop()

    def _defer(self, work: Callable[[], Result], store: Callable[[Result], None]) -> None:
        async def work_and_show() -> None:
            store(await in_background(work))
            self.redraw()

        # The screen is drawn first, so that the work does not compete with it.
        self.call_after_refresh(lambda: self.spawn(work_and_show()))

    def before_action(self) -> None:
        if not isinstance(self.screen, BoardScreen):
            return
        if bench := self.bench:
            known = len(bench.snapshot.runs)
            bench.take_in(bench.project.glance())
            if len(bench.snapshot.runs) > known and not self.runner.is_running:
                entry = bench.snapshot.runs[-1]
                self.say(f"{entry.who} has made run {entry.run_id}, with {entry.record.method}.")
                if bench.shown is None:
                    bench.show(load_shown(bench.project, entry.run_id))
        self.screen.settle()

    def after_action(self) -> None:
        if self.screen_stack and isinstance(self.screen, BoardScreen):
            self.screen.redraw_soon()

    def redraw(self) -> None:
        if self.board_screen:
            self.board_screen.redraw_soon()

    def show_message(self) -> None:
        if self.board_screen:
            self.board_screen.show_message()
        # A dialog may hide the message line.
        for screen in self.screen_stack:
            if isinstance(screen, Dialog):
                screen.show_wait(self.awaited)

    def message_pieces(self, width: int) -> list[Piece]:
        if self.runner.is_running and not self.awaited:
            return self.runner.progress_pieces()
        return super().message_pieces(width)

    def _open_bench(self) -> Workbench:
        assert self.board_screen is not None
        return self.board_screen.bench

    async def open_path(self, path: Path, *, create: bool = False) -> None:
        await self.open_project(lambda: Project(path, create=create), f"Opening {path.name}…")

    async def open_project(self, obtain: Callable[[], Project], message: str) -> None:
        self.runner.refuse_if_running()
        self.bench = await self.patiently(lambda: Workbench(obtain(), self._defer), message)
        await self.action_go(self._first_tab())
        self._after_opening()

    async def write(self, work: Callable[[], Result], message: str = _WAITING_FOR_FILE) -> Result:
        """Change the project. The screens learn of it only once it is on disk."""
        bench = self._open_bench()

        def write_and_read() -> Result:
            result = work()
            _ = bench.project.snapshot.dataset.pick_index
            return result

        result = await self.patiently(write_and_read, message)
        bench.take_in(bench.project.snapshot)
        self.redraw()
        return result

    async def edit(self, summary: str, *changes: Change) -> None:
        """Make one step of undo."""
        project = self._open_bench().project
        await self.write(lambda: project.edit(summary, *changes))
        self.say(summary, "good")

    async def action_go(self, tab: str) -> None:
        if tab != "Start":
            self._open_bench()
        while self.screen is not self.board_screen:
            self.pop_screen()
        if self.screen is not self.get_screen(tab):
            self.say("")
            await self.switch_screen(tab)
        if self.board_screen:
            self.board_screen.arrive()

    async def action_start(self) -> None:
        await self.action_go("Start")

    async def action_run(self) -> None:
        bench = self._open_bench()
        self.runner.refuse_if_running()
        registry = await self.runner.registry()
        from seisloc_tui.tui.dialogs.run_form import RunForm

        await self.push_screen(RunForm(bench, registry))

    def action_cancel_run(self) -> None:
        if self.runner.relocator.cancel():
            self.say("Cancelled the relocation.", "warning")
        elif not (self.runner.is_running or self._stop_was_heeded):
            self.say("Nothing is running.")
        self._stop_was_heeded = False
        self.runner.cancel()

    async def action_run_info(self) -> None:
        bench = self._open_bench()
        await self.push_screen(Notice("The run on show", run_text(bench, await self.runner.registry())))

    async def action_undo(self) -> None:
        self._restated(await self.write(self._open_bench().project.undo), "Undone", "undo")

    async def action_redo(self) -> None:
        self._restated(await self.write(self._open_bench().project.redo), "Redone", "redo")

    def _restated(self, edit: Edit | None, done: str, verb: str) -> None:
        bench = self._open_bench()
        self.say(f"{done}: {edit.summary}" if edit else f"You have nothing to {verb}.")
        if edit:
            bench.event_id = bench.event_of(edit) or bench.event_id

    async def action_history(self) -> None:
        edits = reversed(self._open_bench().project.history())
        lines = [safe_text(f"{edit.at[:16].replace('T', ' ')}  {edit.who}  {edit.summary}") for edit in edits]
        await self.push_screen(Notice("Edits in force, latest first (UTC)", "\n".join(lines) or "None yet."))

    async def action_import_files(self) -> None:
        if self.bench is None:
            await self.run_action("new_project", self.screen)
            return
        registry = await self.runner.registry()
        from seisloc_tui.tui.dialogs.importing import ImportBrowser

        await self.push_screen(ImportBrowser(self.bench, registry, self.import_folder))

    async def action_export(self) -> None:
        await self.push_screen(export_form(self, self._open_bench(), await self.runner.registry()))

    async def reload_registry(self) -> Registry:
        await self.runner.registry()
        from seisloc_tui.engine.registry import load_registry

        return await self.patiently(lambda: load_registry(reload=True), "Reloading the plugins…")

    async def show_plugins(self, registry: Registry) -> None:
        await self.push_screen(Notice("Plugins", plugins_text(registry)))

    async def action_reload_plugins(self) -> None:
        await self.show_plugins(await self.reload_registry())

    async def action_plugins(self) -> None:
        await self.show_plugins(await self.runner.registry())

    async def action_commands(self) -> None:
        if self.board_screen:
            await self.push_screen(command_palette(self, self.board_screen))

    async def action_help(self) -> None:
        if self.board_screen:
            await self.push_screen(help_notice(self, self.board_screen))
