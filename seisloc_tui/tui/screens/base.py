"""What every screen has: the tabs, a board of panes, the message line and the footer."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

from textual import events, on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.geometry import Size
from textual.screen import Screen

from seisloc_tui.errors import InputError
from seisloc_tui.tui.dialogs.chooser import Chooser
from seisloc_tui.tui.dialogs.exporting import figure_form
from seisloc_tui.tui.widgets import Plot, Table
from seisloc_tui.tui.widgets.bar import Bar, Piece, width_of
from seisloc_tui.tui.widgets.board import Board
from seisloc_tui.tui.widgets.text import shorten
from seisloc_tui.tui.widgets.view import Pane, View
from seisloc_tui.tui.workbench import Workbench

if TYPE_CHECKING:
    from seisloc_tui.tui.app import SeisLocApp

Room = Literal["small", "medium", "large"]
Hint = tuple[str, str]

TABS = ("Network", "Picks", "Models", "Results", "Attention")
_PLOT_HINTS = [("+ -", "Zoom"), ("←↑↓→", "Pan"), ("0", "Reset"), ("z", "Full"), ("F", "Save")]
_LAST_HINTS = [("?", "Help"), ("q", "Quit")]


def room_of(size: Size) -> Room:
    if size.width < 120 or size.height < 32:
        return "small"
    return "medium" if size.width < 190 or size.height < 54 else "large"


class BoardScreen(Screen[None]):
    """Subclasses define `views`, `panes` and `hints`. The first view is the main table."""

    app: SeisLocApp
    AUTO_FOCUS = ""
    TAB: ClassVar[str]
    GUIDE: ClassVar[str]
    """What the screen is for, at the top of its help."""
    SUMMARY_LINES: ClassVar[int] = 0
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("enter", "open_row", "Open the row under the cursor", priority=True),
        Binding("tab", "cycle_pane(1)", "Go to the next pane"),
        Binding("shift+tab", "cycle_pane(-1)", "Go to the previous pane"),
        Binding("right_square_bracket", "cycle_view(1)", "Show the next view in the pane"),
        Binding("left_square_bracket", "cycle_view(-1)", "Show the previous view in the pane"),
        Binding("v", "choose_view", "Choose a view from a list"),
        Binding("z", "zoom", "Fill the screen with this pane, or restore it"),
        Binding("full_stop", "step_main(1)", "Next row of the main table, from any pane"),
        Binding("comma", "step_main(-1)", "Previous row of the main table, from any pane"),
        Binding("escape", "back", "Go back to the main table"),
        Binding("F", "save_figure", "Save the plot as PNG or SVG"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.board = Board(self.app.explain)
        self.focused_view = ""
        self.zoomed = False
        self._tabs, self._message, self._footer = Bar(id="tabs"), Bar(id="message"), Bar(id="footer")
        self._summary = [Bar(classes="summary") for _ in range(self.SUMMARY_LINES)]
        self._redraw_due = False

    def views(self) -> Sequence[View]:
        raise NotImplementedError

    def panes(self, room: Room) -> Sequence[Pane]:
        raise NotImplementedError

    def hints(self) -> list[Hint]:
        """For the footer, the most wanted first."""
        raise NotImplementedError

    def summary(self) -> Sequence[Sequence[Piece]]:
        """Up to SUMMARY_LINES lines about the selection."""
        return ()

    def is_worth_waiting(self) -> bool:
        """Whether a change is so near, and will ask for its own redraw, that drawing now would only delay it."""
        return False

    async def open_row(self, title: str, row: int) -> None:
        """Enter, or a double click, on a row of a table."""

    def arrive(self) -> None:
        """The analyst has asked for this screen."""
        self.action_back()

    @property
    def bench(self) -> Workbench:
        if self.app.bench is None:
            raise InputError("No project is open. Open one, make a new one or try a demo.")
        return self.app.bench

    @property
    def revision(self) -> Hashable:
        return self.app.bench, self.app.bench and self.app.bench.revision

    @property
    def main_title(self) -> str:
        return next(iter(self.board.views))

    @property
    def main_table(self) -> Table:
        return self.board.table(self.main_title)

    def two_panes(self, groups: str, beside: float = 0.45, above: float = 0.4) -> list[Pane]:
        """For a small terminal: a plot goes beside the main table, and another table below it."""
        if self.board.views[self.board.front(self.board.titles_in(groups))].wide:
            return [Pane("main", bottom=above), Pane(groups, top=above)]
        return [Pane("main", right=beside), Pane(groups, left=beside)]

    def compose(self) -> ComposeResult:
        yield from (self._tabs, self.board, *self._summary, self._message, self._footer)

    def on_mount(self) -> None:
        self.redraw()

    @on(events.Resize)
    @on(events.ScreenResume)
    @on(Table.Highlighted)
    def redraw_soon(self) -> None:
        """Keys that arrive together, as over a slow link, cost one drawing."""
        if not self._redraw_due:
            self._redraw_due = True
            self.app.call_later(self._redraw_if_due)

    def _redraw_if_due(self) -> None:
        if (
            self._redraw_due
            and self.board.views
            and self.app.board_screen is self
            and not self.is_worth_waiting()
        ):
            try:
                self.redraw()
            except Exception as error:
                # Not a notice: closing one redraws, which would raise again.
                self.app.say(self.app.explain(error), "bad")
        self._redraw_due = False

    def on_descendant_focus(self) -> None:
        title = self.board.title_of(self.focused)
        if title and title != self.focused_view and self.board.in_sight(title):
            self.focused_view = title
            self.redraw_soon()

    def settle(self) -> None:
        """Bring the leading tables up to date, so that a key acts on the rows that it seems to."""
        self.board.declare(self.views(), self.revision)

    def redraw(self) -> None:
        self._redraw_due = False
        self.settle()
        width, height = self.app.size
        size = Size(width, height - 3 - self.SUMMARY_LINES)
        panes = self.panes(room_of(self.app.size))
        self.focused_view = self.board.lay_out(panes, size, self.revision, self.focused_view, self.zoomed)
        lines = self.summary()
        for number, bar in enumerate(self._summary):
            bar.show(Piece(" "), *(lines[number] if number < len(lines) else ()))
        self._tabs.show(*self._tab_pieces(width))
        self._footer.show(*self._hint_pieces(width))
        self.show_message()

    def show_message(self) -> None:
        self._message.show(Piece(" "), *self.app.message_pieces(self.app.size.width - 1))

    def _tab_pieces(self, width: int) -> list[Piece]:
        pieces = [Piece(" SeisLoc ", "key", "app.start")]
        if self.app.bench is None:
            return [*pieces, Piece(" Locate, inspect and relocate earthquakes", "muted")]
        for number, tab in enumerate(TABS, 1):
            pieces.append(
                Piece(f" {number} {tab} ", "focused" if tab == self.TAB else "plain", f"app.go({tab!r})")
            )
        name = Piece(shorten(self.bench.project.path.stem, width - width_of(pieces) - 2) + " ", "strong")
        return [*pieces, Piece(" " * (width - width_of([*pieces, name]))), name]

    def _hint_pieces(self, width: int) -> list[Piece]:
        def pieces(hints: Sequence[Hint]) -> list[Piece]:
            return [
                piece
                for key, label in hints
                for action in [f"app.simulate_key({key!r})" if key.isalpha() else ""]
                for piece in (Piece(f" {key}", "key", action), Piece(f" {label} ", "plain", action))
            ]

        hints = [*_PLOT_HINTS, ("[ ]", "Views")] if isinstance(self.focused, Plot) else []
        hints += [*self.hints(), ("tab", "Pane")]
        if self.app.bench:
            hints += [("r", "Run"), ("u", "Undo"), ("v", "All views"), ("i", "Import"), ("x", "Export")]
        hints = list(dict([*hints, (":", "Commands")]).items())
        while hints and width_of(pieces(hints + _LAST_HINTS)) > width:
            hints.pop()
        gap = Piece(" " * (width - width_of(pieces(hints + _LAST_HINTS))))
        return [*pieces(hints), gap, *pieces(_LAST_HINTS)]

    def reveal(self, title: str, *, focus: bool = True) -> None:
        self.board.bring_forward(title)
        if focus or self.zoomed or title in self.board.stack_of(self.focused_view):
            self.focused_view = title
        self.redraw()

    def on_table_selected(self) -> None:
        self.app.call_later(self.app.run_action, "open_row", self)

    async def action_open_row(self) -> None:
        if isinstance(self.focused, Table) and self.focused.cursor_row is not None:
            await self.open_row(self.focused_view, self.focused.cursor_row)

    def action_reveal(self, title: str) -> None:
        self.reveal(title)

    def action_cycle_pane(self, step: int) -> None:
        stacks = self.board.stacks
        at = stacks.index(self.board.stack_of(self.focused_view))
        self.reveal(self.board.front(stacks[(at + step) % len(stacks)]))

    def action_cycle_view(self, step: int) -> None:
        """From a pane with a single view, it turns the first pane that has more."""
        stacks = [self.board.stack_of(self.focused_view), *self.board.stacks]
        if stack := next((each for each in stacks if len(each) > 1), None):
            self.reveal(stack[(stack.index(self.board.front(stack)) + step) % len(stack)], focus=False)

    async def action_choose_view(self) -> None:
        titles = {self.board.caption(title): title for stack in self.board.stacks for title in stack}
        await self.app.push_screen(
            Chooser("Show a view", list(titles), lambda caption: self.reveal(titles[caption]))
        )

    def action_zoom(self) -> None:
        self.zoomed = not self.zoomed

    def action_step_main(self, rows: int) -> None:
        self.main_table.action_step(rows)

    def action_back(self) -> None:
        self.zoomed = False
        self.reveal(self.main_title)

    async def action_save_figure(self) -> None:
        titles = [self.focused_view, *(title for title in self.board.views if self.board.in_sight(title))]
        widgets = {self.board.caption(title): self.board.widget(title) for title in titles}
        plots = {
            title: each
            for title, each in widgets.items()
            if isinstance(each, Plot) and not each.spec.is_empty
        }
        if not plots:
            raise InputError("No plot is in sight. Show one with ] or v, then save it.")
        await self.app.push_screen(figure_form(self.app, plots))
