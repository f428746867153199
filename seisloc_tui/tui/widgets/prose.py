"""Scrolling text."""

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from seisloc_tui.tui.widgets.text import literal


class Prose(VerticalScroll):
    """A plain string is shown as it stands, never as markup."""

    def __init__(self, text: str | Content = "", *, id: str | None = None) -> None:
        super().__init__(id=id)
        self._shown = literal(text) if isinstance(text, str) else text
        self._body = Static(self._shown)

    @property
    def text(self) -> str:
        return self._shown.plain

    def compose(self) -> ComposeResult:
        yield self._body

    def show(self, text: str | Content) -> None:
        content = literal(text) if isinstance(text, str) else text
        if content.plain != self.text:
            self._shown = content
            self._body.update(content)
