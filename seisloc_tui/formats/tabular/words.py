"""Columns that hold one of a few words, in whatever way a table spells them."""

from collections.abc import Mapping

from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.vocabulary import MODES, ONSETS, POLARITIES, STATUSES
from seisloc_tui.formats.tabular.sheet import Sheet
from seisloc_tui.formats.values import MISSING, is_number, number, shown


def _spellings(words: tuple[str, ...], **others: str) -> dict[str, str]:
    return {word: word for word in words} | {
        each: word for word, its in others.items() for each in its.split()
    }


_SPELLINGS: Mapping[str, Mapping[str, str]] = {
    "polarity": _spellings(
        POLARITIES, positive="+ u up c compression", negative="- d down dilatation dilation"
    ),
    "onset": _spellings(ONSETS, impulsive="i", emergent="e", questionable="q"),
    "mode": _spellings(MODES, manual="m", automatic="a auto"),
    "status": _spellings(STATUSES, preliminary="automatic", rejected="deleted"),
}
# origins.csv has ok and failed under status.
_NOTHING = {*MISSING, "?", ".", "ok", "failed"}


def standard_words(sheet: Sheet, name: str, given: Labels | None = None) -> Labels:
    """The column in QuakeML's words. What is none of them is left blank, with a note."""
    given = sheet.labels(name) if given is None else given
    strange: list[str] = []

    def standard(text: str) -> str:
        if word := _SPELLINGS[name].get(text.lower()):
            return word
        if name == "polarity" and is_number(text):
            # Pickers give a signed score.
            score = number(text, name)
            return "positive" if score > 0 else "negative" if score < 0 else ""
        if text.lower() not in _NOTHING:
            strange.append(text)
        return ""

    words = given.map(standard)
    if strange:
        known = ", ".join(dict.fromkeys(_SPELLINGS[name].values()))
        sheet.source.note(f"{name} values such as {shown(strange[0])} were left blank. Known are: {known}.")
    return words
