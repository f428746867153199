"""Adding newly read data to what is already there, without doubling any of it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from seisloc_tui.catalog.arrays import Bools, Ints
from seisloc_tui.catalog.columns import Columns
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.tables import Picks
from seisloc_tui.catalog.times import US_PER_S, format_time
from seisloc_tui.errors import InputError

Table = TypeVar("Table", bound=Columns)
Named = TypeVar("Named")

STATION_KEY = ("network", "station", "start_us")
EVENT_KEY = ("event_id",)
PICK_KEY = ("event_id", "network", "station", "phase", "time_us")
DIFFERENTIAL_KEY = ("event_a", "event_b", "network", "station", "phase", "delay_s")
_ONE_EVENT_US = 600 * US_PER_S


def row_identities(table: Columns, key: Sequence[str]) -> Ints:
    """One integer a row, equal where the key columns are."""
    identity = np.zeros(len(table), np.int64)
    for name in key:
        values = getattr(table, name)
        codes = values.codes if isinstance(values, Labels) else np.unique(values, return_inverse=True)[1]
        width = int(codes.max(initial=0)) + 1
        if (int(identity.max(initial=0)) + 1) * width >= 2**62:
            identity = np.unique(identity, return_inverse=True)[1]
        identity = identity * width + codes
    return identity


def _repeats(old: Table, new: Table, key: Sequence[str]) -> Bools:
    if not len(old) or not len(new):
        return np.zeros(len(new), bool)
    identity = row_identities(type(old).concat([old, new]), key)
    return np.isin(identity[len(old) :], identity[: len(old)])


def _without(table: Table, dropped: Bools) -> Table:
    return table.take(~dropped) if dropped.any() else table


def latest_rows(table: Table, key: Sequence[str]) -> Table:
    """The last row for each key, in the place of the first."""
    _, first, identity = np.unique(row_identities(table, key), return_index=True, return_inverse=True)
    if len(first) == len(table):
        return table
    last = np.zeros(len(first), np.int64)
    np.maximum.at(last, identity, np.arange(len(table)))
    return table.take(last[np.argsort(first)])


def same_rows(a: Columns, b: Columns) -> bool:
    return len(a) == len(b) and bool(_repeats(a, b, list(a.columns())).all())


def _place_named(
    old: Mapping[str, Named], new: Mapping[str, Named], same: Callable[[Any, Any], bool]
) -> tuple[dict[str, Named], dict[str, str]]:
    """The items to add, under free names, and the name that each new item ends up with."""
    added: dict[str, Named] = {}
    names: dict[str, str] = {}
    for wanted, item in new.items():
        taken = {**old, **added}
        name, number = wanted, 1
        while name in taken and not same(taken[name], item):
            number += 1
            name = f"{wanted}-{number}"
        names[wanted] = name
        if name not in taken:
            added[name] = item
    return added, names


def _refuse_reused_ids(old: Picks, new: Picks) -> None:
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
            f"picks at {format_time(first_us[event[row]])}. If they are two events, give them different ids; "
            "if one, read both files with the same --timezone."
        )


def additions(old: Dataset, new: Dataset, note: Callable[[str], None]) -> Dataset:
    """What `new` adds to `old`. `note` hears of each thing that is left out or superseded."""
    placed = [
        each for each in (old.stations, old.events, new.stations, new.events) if np.isfinite(each.x).any()
    ]
    if len({each.local for each in placed}) > 1:
        raise InputError(
            "Some positions are latitude and longitude, and others local x_km and y_km. "
            "Give stations and events in one system."
        )
    _refuse_reused_ids(old.picks, new.picks)
    tables: dict[str, Any] = {}
    for name, key in (("stations", STATION_KEY), ("events", EVENT_KEY)):
        before, after = getattr(old, name), getattr(new, name)
        tables[name] = _without(after, _repeats(before, after, list(after.columns())))
        if changed := np.count_nonzero(_repeats(before, tables[name], key)):
            note(f"{changed} {name} were already known with other values; the newer values are used.")
    for name, identity in (("picks", PICK_KEY), ("differential_times", DIFFERENTIAL_KEY)):
        repeats = _repeats(getattr(old, name), getattr(new, name), identity)
        tables[name] = _without(getattr(new, name), repeats)
        if repeats.any():
            note(
                f"{np.count_nonzero(repeats)} {name.replace('_', ' ')} were already there, and were not added again."
            )
    models, model_names = _place_named(old.models, new.models, lambda a, b: a == b)
    corrections, correction_names = _place_named(old.corrections, new.corrections, same_rows)
    return new.replace(
        **tables,
        models=models,
        corrections=corrections,
        default_model=model_names.get(new.model_name(), ""),
        default_corrections=correction_names.get(new.default_corrections, ""),
    )


def stack(parts: Sequence[Dataset]) -> Dataset:
    """Join data sets of which each holds only additions to those before it."""
    if not parts:
        return Dataset()
    joined = {
        name: type(getattr(parts[0], name)).concat([getattr(part, name) for part in parts])
        for name in ("stations", "picks", "events", "differential_times")
    }
    return Dataset(
        stations=latest_rows(joined["stations"], STATION_KEY),
        picks=joined["picks"],
        events=latest_rows(joined["events"], EVENT_KEY),
        differential_times=joined["differential_times"],
        models={name: model for part in parts for name, model in part.models.items()},
        corrections={name: each for part in parts for name, each in part.corrections.items()},
        default_model=next((part.default_model for part in reversed(parts) if part.default_model), ""),
        default_corrections=next(
            (p.default_corrections for p in reversed(parts) if p.default_corrections), ""
        ),
        checksums={name: digest for part in parts for name, digest in part.checksums.items()},
    )


def merge(old: Dataset, new: Dataset, note: Callable[[str], None]) -> Dataset:
    return stack([old, additions(old, new, note)])
