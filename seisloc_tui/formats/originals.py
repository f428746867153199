"""Writing an event back into the text that it was imported from: finding what the analyst has changed."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

from seisloc_tui.catalog.wording import counted
from seisloc_tui.formats.base import Export


class Original(NamedTuple):
    text: str
    timezone: str


def pair_picks(
    original: Sequence[Any], current: Sequence[Any], *keys: Callable[[Any], Hashable]
) -> list[int | None]:
    """For each current pick, the position of the original one that it still is, or None if it is new or changed.

    Two picks are one if they agree in a key. The keys are tried in turn, and no pick is paired twice.
    """
    paired: list[int | None] = [None] * len(current)
    for key in keys:
        free: dict[Hashable, deque[int]] = defaultdict(deque)
        for position in sorted(set(range(len(original))) - set(paired)):
            free[key(original[position])].append(position)
        for row, pick in enumerate(current):
            if paired[row] is None and (same := free.get(key(pick))):
                paired[row] = same.popleft()
    return paired


def note_originals_left_behind(export: Export, title: str, format_name: str) -> None:
    """Say which events had more in their source than a format of another kind is given."""
    for name, count in Counter(export.dataset.originals.format).items():
        if name != format_name:
            events = counted(count, f"event[s] came as {name}")
            export.note(
                f"{title}: {events}. Other origins, and whatever SeisLoc does not use, go only to {name}."
            )
