"""Deciding which events of two data sets are the same event, and renaming those that only share an id."""

from collections.abc import Callable
from typing import Any

import numpy as np

from seisloc_tui.catalog.arrays import Ints
from seisloc_tui.catalog.dataset import TABLES, Dataset
from seisloc_tui.catalog.tables import Picks
from seisloc_tui.catalog.times import NO_TIME, US_PER_S, format_time
from seisloc_tui.catalog.wording import counted
from seisloc_tui.errors import InputError

_ONE_EVENT_US = 600 * US_PER_S
_EVENT_COLUMNS = ("event_id", "event_a", "event_b")


def with_event_ids(dataset: Dataset, rename: Callable[[str], str]) -> Dataset:
    """The data set with its events renamed in every table."""
    tables: dict[str, Any] = {}
    for name in TABLES:
        table = getattr(dataset, name)
        ids = {each: getattr(table, each).map(rename) for each in _EVENT_COLUMNS if hasattr(table, each)}
        tables[name] = table.replace(**ids)
    return dataset.replace(**tables)


def _first_times_us(dataset: Dataset) -> Ints:
    """Of each event: its origin time, or else its first pick's."""
    first_us = np.full(len(dataset.event_ids), np.iinfo(np.int64).max)
    np.minimum.at(first_us, dataset.picks.event_id.rows_in(dataset.event_ids), dataset.picks.time_us)
    return np.where(dataset.catalogue.time_us != NO_TIME, dataset.catalogue.time_us, first_us)


def aligned_by_public_id(old: Dataset, new: Dataset, note: Callable[[str], None]) -> Dataset:
    """`new`, with ids that tell its events from the old ones wherever their public ids do.

    An event's id is the last part of its public id, which .../2023/0001 and .../2024/0001 share.
    """
    if not (old.events.given("public_id") and new.events.given("public_id")):
        return new
    before, after = old.catalogue, new.catalogue
    old_us, new_us = _first_times_us(old).tolist(), _first_times_us(new).tolist()
    twins, namesakes = after.public_id.rows_in(before.public_id), after.event_id.rows_in(before.event_id)
    own = set(after.event_id)
    taken = {*before.event_id, *own}
    renamed: dict[str, str] = {}
    for row in np.flatnonzero((after.public_id != "") & ((twins >= 0) | (namesakes >= 0))).tolist():
        twin, namesake, public_id = twins[row], namesakes[row], after.public_id[row]
        if twin >= 0:
            if before.event_id[twin] not in own and abs(old_us[twin] - new_us[row]) <= _ONE_EVENT_US:
                renamed[after.event_id[row]] = before.event_id[twin]
        elif before.public_id[namesake] and abs(old_us[namesake] - new_us[row]) > _ONE_EVENT_US:
            parts = public_id.split("/")
            tails = ("/".join(parts[-count:]) for count in range(2, len(parts) + 1))
            renamed[after.event_id[row]] = longer = next(
                (each for each in tails if each not in taken), public_id
            )
            taken.add(longer)
    if not renamed:
        return new
    short, longer = next(iter(renamed.items()))
    events = counted(len(renamed), "event[s] [is|are] told from others by more of [its|their] public id")
    note(f"{events}: {short} is called {longer}.")
    return with_event_ids(new, lambda event_id: renamed.get(event_id, event_id))


def refuse_reused_ids(old: Picks, new: Picks) -> None:
    """Associators number events from 0 in every file, and one id would make one event of two."""
    if not len(old) or not len(new):
        return
    ids = old.event_id.values
    # The extra entry is for ids that are new.
    first_us, last_us = np.full(len(ids) + 1, 2**62), np.full(len(ids) + 1, -(2**62))
    np.minimum.at(first_us, old.event_id.codes, old.time_us)
    np.maximum.at(last_us, old.event_id.codes, old.time_us)
    event = new.event_id.rows_in(ids.tolist())
    near = (first_us[event] - _ONE_EVENT_US <= new.time_us) & (new.time_us <= last_us[event] + _ONE_EVENT_US)
    agrees = first_us > last_us
    agrees[event[near]] = True
    for row in np.flatnonzero(~agrees[event])[:1].tolist():
        raise InputError(
            f"Event {new.event_id[row]} has picks at {format_time(new.time_us[row])}, but that id already has "
            f"picks at {format_time(first_us[event[row]])}. If they are two events, give them different ids, "
            "as with --id-prefix {file}-; if one, read both files with the same --timezone."
        )
