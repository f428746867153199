"""The light and dark themes, and the colours that plots take from them."""

from typing import Literal, get_args

from textual.theme import Theme

Ink = Literal["text", "muted", "primary", "secondary", "tertiary", "good", "warning", "bad", "cursor"]
"""What a colour is for. The theme says what it looks like, in its variable `plot-<ink>`."""

INKS: tuple[Ink, ...] = get_args(Ink)

# The bands of an image, from low to high, in every theme: slow is red and fast blue, as in tomography.
# They stay apart when rounded to 16 colours.
SHADES = ("#a01818", "#f05545", "#fad45c", "#e8e8e4", "#6fdcea", "#5a78f5", "#1828a8")

# Each colour also stays apart from its background when rounded to a 16-colour palette.
_DARK_INKS: dict[Ink, str] = {
    "text": "#e6eaf0",
    "muted": "#909aa6",
    "primary": "#4cc9f0",
    "secondary": "#ffa94d",
    "tertiary": "#dd88ff",
    "good": "#5fdd7f",
    "warning": "#ffc247",
    "bad": "#ff6b6b",
    "cursor": "#ffff66",
}
_LIGHT_INKS: dict[Ink, str] = {
    "text": "#1a1f26",
    "muted": "#5a636e",
    "primary": "#0848b8",
    "secondary": "#b35400",
    "tertiary": "#007f8c",
    "good": "#0f7d1f",
    "warning": "#946200",
    "bad": "#c01818",
    "cursor": "#b8009e",
}


def _theme(
    name: str, inks: dict[Ink, str], *, dark: bool, background: str, surface: str, panel: str
) -> Theme:
    return Theme(
        name=name,
        dark=dark,
        primary=inks["primary"],
        secondary=inks["tertiary"],
        accent=inks["secondary"],
        success=inks["good"],
        warning=inks["warning"],
        error=inks["bad"],
        foreground=inks["text"],
        background=background,
        surface=surface,
        panel=panel,
        variables={
            **{f"plot-{ink}": colour for ink, colour in inks.items()},
            "block-cursor-foreground": background,
            "border-blurred": inks["muted"],
            "scrollbar": inks["muted"],
        },
    )


DARK = _theme("seisloc-dark", _DARK_INKS, dark=True, background="#0f1318", surface="#171c23", panel="#212832")
LIGHT = _theme(
    "seisloc-light", _LIGHT_INKS, dark=False, background="#fcfcfa", surface="#f2f3f2", panel="#e2e6ea"
)
THEMES = (DARK, LIGHT)


def ink_colours(theme: Theme) -> dict[Ink, str]:
    """The colour of every ink. A theme that sets none borrows our dark or light ones."""
    fallback = _DARK_INKS if theme.dark else _LIGHT_INKS
    return {ink: theme.variables.get(f"plot-{ink}", fallback[ink]) for ink in INKS}
