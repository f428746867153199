"""One line of styled pieces, some of which can be clicked: tabs, hints and messages."""

from collections.abc import Sequence
from typing import ClassVar, Literal, NamedTuple, get_args

from rich.cells import cell_len
from rich.segment import Segment
from textual import events
from textual.strip import Strip
from textual.widget import Widget

from seisloc_tui.tui.widgets.text import shorten

Look = Literal["plain", "muted", "strong", "key", "chosen", "focused", "good", "warning", "bad"]


class Piece(NamedTuple):
    """`action` is run on the screen when the piece is clicked."""

    text: str
    look: Look = "plain"
    action: str = ""


def width_of(pieces: Sequence[Piece]) -> int:
    return sum(cell_len(piece.text) for piece in pieces)


class Bar(Widget):
    """Repaints only when its pieces change, and never asks for a new layout."""

    ALLOW_SELECT = False
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"bar--{look}" for look in get_args(Look)}

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self._pieces: tuple[Piece, ...] = ()

    @property
    def text(self) -> str:
        return "".join(piece.text for piece in self._pieces)

    def show(self, *pieces: Piece) -> None:
        if pieces != self._pieces:
            self._pieces = pieces
            self.refresh()

    def render_line(self, y: int) -> Strip:
        room, segments = self.size.width, []
        for piece in self._pieces:
            text = shorten(piece.text, room)
            room -= cell_len(text)
            segments.append(Segment(text, self.get_component_rich_style(f"bar--{piece.look}")))
        return Strip([*segments, Segment(" " * room, self.rich_style)], self.size.width)

    def on_click(self, event: events.Click) -> None:
        for count, piece in enumerate(self._pieces, 1):
            if event.x < width_of(self._pieces[:count]):
                if piece.action:
                    self.app.call_later(self.app.run_action, piece.action, self.screen)
                return
