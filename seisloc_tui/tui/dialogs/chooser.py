"""Choosing one of many by typing part of it."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from seisloc_tui.tui.dialogs.base import Dialog, LineInput, finish
from seisloc_tui.tui.widgets import Column, Table


class Chooser(Dialog):
    """`notes` go beside the options, and are searched too."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", "Previous"),
        Binding("down", "step(1)", "Next"),
        Binding("pageup", "step(-10)", "Page up"),
        Binding("pagedown", "step(10)", "Page down"),
    ]

    def __init__(
        self, title: str, options: Sequence[str], choose: Callable[[str], object], *, notes: Sequence[str] = (),
        current: str = "", headers: tuple[str, str] = ("", ""),
    ) -> None:  # fmt: skip
        super().__init__(title, "↑↓ Move · enter Choose · esc Back")
        self._options, self._notes, self._choose = options, notes, choose
        self._search, self._searched = LineInput(placeholder="Type to search"), ""
        self._table = Table(empty_message="Nothing matches")
        self._table.can_focus = False
        width = min(max(map(len, options), default=1) + 1, 58)
        self._columns = [Column(headers[0], options.__getitem__, width=width, expand=not notes)]
        if notes:
            self._columns.append(Column(headers[1], notes.__getitem__, width=6, expand=True))
        self._current = options.index(current) if current in options else 0

    def body(self) -> ComposeResult:
        yield from (self._search, self._table)

    def on_mount(self) -> None:
        self._table.styles.height = max(min(len(self._options) + 1, self.app.size.height - 5), 3)
        self._table.set_data(self._columns, len(self._options))
        self._table.move_to_row(self._current)
        self.set_focus(self._search)

    def on_input_changed(self) -> None:
        wanted = self._search.value.lower().strip()
        if wanted == self._searched:
            return
        self._searched, words = wanted, wanted.split()
        texts = [each.lower() for each in self._options]
        notes = [each.lower() for each in self._notes] or [""] * len(texts)
        rows = [
            row for row, text in enumerate(texts) if all(word in text or word in notes[row] for word in words)
        ]
        rows.sort(
            key=lambda row: (
                texts[row] != wanted,
                not texts[row].startswith(wanted),
                wanted not in texts[row],
            )
        )
        self._table.set_filter(rows)
        self._table.action_first_row()

    def action_step(self, rows: int) -> None:
        self.on_input_changed()
        self._table.action_step(rows)

    def on_table_selected(self) -> None:
        self.app.call_later(self.app.run_action, "submit", self)

    async def action_submit(self) -> None:
        self.on_input_changed()
        if (row := self._table.cursor_row) is not None:
            self.action_close()
            await finish(self._choose(self._options[row]))
