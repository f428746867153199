"""Every key, read from the bindings themselves: as help, and as the command palette."""

from __future__ import annotations

from typing import TYPE_CHECKING

from textual.binding import Binding
from textual.content import Content
from textual.dom import DOMNode
from textual.keys import key_to_character

from seisloc_tui.tui.dialogs.base import Notice
from seisloc_tui.tui.dialogs.chooser import Chooser
from seisloc_tui.tui.screens.base import BoardScreen
from seisloc_tui.tui.widgets import Plot, Table, literal

if TYPE_CHECKING:
    from seisloc_tui.tui.app import SeisLocApp

_KEY_NAMES = {
    "left": "←",
    "right": "→",
    "up": "↑",
    "down": "↓",
    "escape": "esc",
    "space": "space",
    "slash": "/",
    "delete": "del",
    "backspace": "bksp",
    "pageup": "pgup",
    "pagedown": "pgdn",
    "plus": "+",
    "minus": "-",
}
_UNBOUND = [
    Binding("", "reload_plugins", "Reload plugins"),
    Binding("", "plugins", "List the methods, formats and plugin problems"),
]


def key_text(binding: Binding) -> str:
    def name(key: str) -> str:
        character = key_to_character(key)
        return _KEY_NAMES.get(key) or (character if character and character.isprintable() else key)

    return " ".join(name(key) for key in binding.key.split(",") if key)


def declared(kind: type[DOMNode]) -> list[Binding]:
    return [each for each in vars(kind).get("BINDINGS", ()) if isinstance(each, Binding)]


def _own_bindings(screen: BoardScreen) -> list[Binding]:
    kinds = [
        kind for kind in type(screen).__mro__ if issubclass(kind, BoardScreen) and kind is not BoardScreen
    ]
    return [binding for kind in reversed(kinds) for binding in declared(kind)]


def help_notice(app: SeisLocApp, screen: BoardScreen) -> Notice:
    sections = {
        screen.TAB: _own_bindings(screen),
        "Everywhere": declared(type(app)),
        "Panes": declared(BoardScreen),
        "In a table": declared(Table),
        "In a plot": declared(Plot),
    }
    lines = [literal(screen.GUIDE)]
    for heading, bindings in sections.items():
        lines += [Content(), literal(heading, "bold underline")]
        lines += [
            literal(f"{key_text(each):>10}  ", "bold $primary") + literal(each.tooltip or each.description)
            for each in bindings
        ]
    return Notice("Help", Content("\n").join(lines))


def command_palette(app: SeisLocApp, screen: BoardScreen) -> Chooser:
    bindings = [*_own_bindings(screen), *declared(type(app)), *_UNBOUND, *declared(BoardScreen)]
    bindings += [
        Binding("", f"reveal({title!r})", f"Show the view {screen.board.caption(title)}")
        for title in screen.board.views
    ]
    commands = {each.description: each for each in bindings if each.action != "commands"}
    on_app = {each.action for each in (*declared(type(app)), *_UNBOUND)}

    async def run(description: str) -> None:
        action = commands[description].action
        await app.run_action(action, app if action in on_app else screen)

    keys = [key_text(each) for each in commands.values()]
    return Chooser("Commands", list(commands), run, notes=keys, headers=("Command", "Key"))
