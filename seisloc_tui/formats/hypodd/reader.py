"""Reading hypoDD's files, whose fields are separated by spaces, a whole column at a time."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seisloc_tui.catalog.arrays import Bools, Ints
from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.labels import Labels
from seisloc_tui.catalog.tables import DifferentialTimes, Events, Picks, Stations
from seisloc_tui.catalog.times import NO_TIME, US_PER_S
from seisloc_tui.formats import checks
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.collecting import AMPLITUDE_PHASE
from seisloc_tui.formats.faults import RowFaults
from seisloc_tui.formats.naming import made_up_event_id
from seisloc_tui.formats.tabular.headings import Field
from seisloc_tui.formats.tabular.sheet import Sheet, sheet_of_texts
from seisloc_tui.formats.values import shown

UNKNOWN = -999
BLANK = "-"
_TEXT_FIELDS = {"event_id", "event_a", "event_b", "station", "phase", "network", "channel", "full_phase"}
_CALENDAR = "year month day hour minute second"
_HEADING = r"^#\s*((\S+\s+\S+\s+)?[-+.]?\d[^\s:]*(\s|$)|[^\s:]*\d\S*\s+\S*\d\S*$)"
_MAX_TRAVEL_TIME_S = 86_400
# What hypoDD 2 keeps fixed, by the code after an event's id.
_HELD = {
    "": "", "0": "", "-1": "depth", "1": "depth", "2": "depth time", "3": "depth epicentre",
    "4": "depth epicentre time", "5": "time", "6": "epicentre",
}  # fmt: skip


class Words:
    """The words of every line. A line that starts with # heads those below it, unless it is only a comment."""

    def __init__(self, source: Source) -> None:
        self.source = source
        lines = pc.utf8_trim_whitespace(pa.array(source.lines, pa.string()))
        marked = np.asarray(pc.starts_with(lines, "#"))
        filled = (np.asarray(pc.binary_length(lines)) > 0) & ~np.asarray(pc.starts_with(lines, "*"))
        words = pc.utf8_split_whitespace(pc.utf8_ltrim(lines, "# \t"))
        self._words, self._starts = words.values, words.offsets.to_numpy()
        self.counts = np.diff(self._starts)
        # A heading holds numbers, even when it is damaged, or else is a pair of ids.
        marked_rows = np.flatnonzero(marked)
        numeric = pc.match_substring_regex(lines.take(marked_rows), _HEADING)
        self.headings = marked_rows[np.asarray(numeric, bool)]
        self.entries = np.flatnonzero(filled & ~marked)

    def column(self, rows: Ints, index: int) -> pa.Array:
        present = self.counts[rows] > index
        cells = self._words.take(pa.array(self._starts[rows] + index, mask=~present))
        return cells if present.all() else cells.fill_null("")

    def sheet(
        self, rows: Ints, layout: str, required: int, extra: Mapping[str, pa.Array] | None = None
    ) -> Sheet:
        """`layout` names the words in order, with _ for one that is not used."""
        names = layout.split()
        texts = {name: self.column(rows, index) for index, name in enumerate(names) if name != "_"} | {
            **(extra or {})
        }
        faults = RowFaults(self.source, len(rows), lambda row: int(rows[row]) + 1)
        faults.flag(
            self.counts[rows] < required,
            lambda row: (
                f"{shown(self.source.lines[rows[row]])} has too few fields; "
                f"give {required} here: {' '.join(names[:required])}."
            ),
        )
        return sheet_of_texts(
            texts, {name: Field("text" if name in _TEXT_FIELDS else "number") for name in texts}, faults
        )

    def heading_of_entries(self, entries: RowFaults, sound: Bools) -> Ints:
        """Each entry's place among the headings. An entry with no sound heading is flagged."""
        heading = np.searchsorted(self.headings, self.entries) - 1
        entries.flag(
            heading < 0, lambda _: "this line comes before any heading; put a line that starts with # first."
        )
        entries.leave_out(
            ~np.append(sound, False)[heading], "line[s] [was|were] skipped with the heading above [it|them]."
        )
        return heading


def events_of(sheet: Sheet) -> Events:
    time_us, ids = sheet.calendar_times_us(), sheet.labels("event_id")
    y, x = sheet.numbers("latitude", None), sheet.numbers("longitude", None)
    if "" in ids.values:
        places = zip(ids, time_us.tolist(), x.tolist(), y.tolist(), strict=True)
        ids = Labels.of(given or made_up_event_id(origin_us, place) for given, origin_us, *place in places)
    depth_km, magnitude = sheet.numbers("depth_km", None), sheet.numbers("magnitude")
    return Events.of(event_id=ids, time_us=time_us, x=x, y=y, depth_km=depth_km, magnitude=magnitude)


def read_phases(words: Words) -> Dataset:
    """Some bulletins add distance, azimuth, network, channel and the full name of the phase to each pick."""
    headings = words.sheet(
        words.headings, f"{_CALENDAR} latitude longitude depth_km magnitude _ _ _ event_id", 9
    )
    listed = events_of(headings)
    headings.faults.flag(
        (words.counts[words.headings] > 10) & (words.counts[words.headings] < 13),
        lambda _: "the heading stops before the event id; after the magnitude give EH, EZ, RMS and the id.",
    )
    events = checks.check_events(listed, headings.faults, swappable=True)
    # A heading that only repeats an earlier one still heads its picks.
    kept_us = np.append(events.time_us, NO_TIME)[listed.event_id.rows_in(events.event_id)]
    sound = (kept_us == listed.time_us) & (kept_us != NO_TIME)

    extended = words.counts[words.entries].max(initial=0) >= 9
    layout = "station travel_time weight phase" + " _ _ network channel full_phase" * int(extended)
    sheet = words.sheet(words.entries, layout, 3)
    heading = words.heading_of_entries(sheet.faults, sound)
    travel_s, weight = sheet.numbers("travel_time", None), sheet.numbers("weight", None)
    sheet.faults.flag(
        np.abs(travel_s) > _MAX_TRAVEL_TIME_S,
        lambda row: f"the travel time is {travel_s[row]:g}; give seconds after the origin time.",
    )
    travel_us = np.round(np.where(sheet.faults.kept, travel_s, 0) * US_PER_S).astype(np.int64)
    phase, full_phase = sheet.labels("phase"), sheet.labels("full_phase")
    names: dict[str, Any] = {}
    if extended:
        agrees = full_phase.map(lambda name: name[:1].upper()) == phase.map(str.upper)
        rows = np.arange(len(sheet))
        phase = Labels.concat([phase, full_phase])[rows + len(sheet) * agrees]
        for name in ("network", "channel"):
            given = sheet.labels(name).map(lambda text: "" if text == BLANK else text)
            names[name] = given if agrees.all() else given.with_text(~agrees, "")
    # ObsPy writes a pick's missing phase as nothing or as None, and lists amplitude readings among the picks.
    nameless = phase.where(lambda name: name in ("", "None"))
    sheet.faults.remark(nameless, "pick[s] [has|have] no phase name, and [is|are] kept switched off.")
    sheet.faults.leave_out(
        phase.where(lambda name: bool(AMPLITUDE_PHASE.fullmatch(name))),
        "line[s] [is|are] the time of an amplitude or a coda, with no value, and [was|were] left out.",
    )
    if nameless.any():
        phase, names["used"] = phase.with_text(nameless, "?"), ~nameless
    picks = Picks.of(
        event_id=Labels.concat([listed.event_id, Labels.of([""])])[heading],
        station=sheet.labels("station"),
        phase=phase,
        time_us=np.append(listed.time_us, NO_TIME)[heading] + travel_us,
        weight=np.abs(weight),
        **names,
    )
    return Dataset(events=events, picks=checks.check_picks(picks, sheet.faults))


def read_pairs(words: Words) -> Dataset:
    """dt.cc, whose times hypoDD reduces by each pair's origin time correction."""
    if (
        len(words.entries)
        and (words.counts[words.entries] == 5).all()
        and (words.counts[words.headings] == 2).all()
    ):
        cure = "SeisLoc forms those from the picks, so give the phase file as picks instead."
        raise words.source.error(
            int(words.entries[0]) + 1, f"this is a dt.ct file of catalogue times. {cure}"
        )
    pairs = words.sheet(words.headings, "event_a event_b origin_correction", 2)
    correction_s = np.append(pairs.numbers("origin_correction", 0.0), 0)
    ids = {name: Labels.concat([pairs.labels(name), Labels.of([""])]) for name in ("event_a", "event_b")}
    pairs.faults.report()
    sheet = words.sheet(words.entries, "station delay weight phase", 4)
    heading = words.heading_of_entries(sheet.faults, pairs.faults.kept)
    sheet.faults.leave_out(
        np.abs(correction_s[heading] - UNKNOWN) < 0.001,
        "time[s] [has|have] no origin time correction (-999), and [was|were] left out as hypoDD does.",
    )
    times = DifferentialTimes.of(
        **{name: each[heading] for name, each in ids.items()},
        station=sheet.labels("station"),
        phase=sheet.labels("phase"),
        delay_s=np.round(sheet.numbers("delay", None) - correction_s[heading], 9),
        weight=np.abs(sheet.numbers("weight", None)),
    )
    return Dataset(differential_times=checks.check_differential_times(times, sheet.faults))


def read_stations(words: Words) -> Dataset:
    rows = words.entries
    sheet = words.sheet(rows, "station latitude longitude elevation", 3)
    y, x = sheet.numbers("latitude", None), sheet.numbers("longitude", None)
    elevation = sheet.numbers("elevation", 0.0)
    sheet.faults.remark(
        elevation == UNKNOWN, "station[s] [has|have] the elevation -999, for unknown, so 0 is used."
    )
    sheet.faults.remark(
        np.asarray(pc.match_substring_regex(words.column(rows, 4), r"^[-+.]?\d")),
        "station[s] [has|have] a fifth column, by which hypoDD chooses a model. It is not used.",
    )
    elevation_m = checks.elevations_m(np.where(elevation == UNKNOWN, 0.0, elevation), sheet.faults, None)
    stations = Stations.of(station=sheet.labels("station"), x=x, y=y, elevation_m=elevation_m)
    return Dataset(stations=checks.check_stations(stations, sheet.faults, swappable=True))


def read_events(words: Words) -> Dataset:
    """event.dat and event.sel, which pack the date as YYYYMMDD and the time as HHMMSSss."""
    day, clock = (pc.utf8_lpad(words.column(words.entries, index), 8, "0") for index in (0, 1))
    parts = {
        name: pc.utf8_slice_codeunits(packed, start, stop)
        for name, packed, start, stop in (
            ("year", day, 0, -4),
            ("month", day, -4, -2),
            ("day", day, -2, 99),
            ("hour", clock, 0, -6),
            ("minute", clock, -6, -4),
        )
    }
    parts["second"] = pc.utf8_replace_slice(pc.utf8_slice_codeunits(clock, -4, 99), 2, 2, ".")
    sheet = words.sheet(words.entries, "_ _ latitude longitude depth_km magnitude _ _ _ event_id", 10, parts)
    fixed = Labels.of(words.column(words.entries, 10).to_pylist())
    sheet.faults.remark(
        fixed.where(lambda code: code not in _HELD),
        "event[s] [has|have] an eleventh column that is none of hypoDD's codes for what is fixed. It is not used.",
    )
    events = events_of(sheet).replace(held=fixed.map(lambda code: _HELD.get(code, "")))
    return Dataset(events=checks.check_events(events, sheet.faults, swappable=True))


def read_relocations(words: Words) -> Dataset:
    """hypoDD.reloc and hypoDD.loc."""
    sheet = words.sheet(
        words.entries, f"event_id latitude longitude depth_km _ _ _ _ _ _ {_CALENDAR} magnitude", 17
    )
    return Dataset(events=checks.check_events(events_of(sheet), sheet.faults, swappable=True))


READERS: dict[str, Callable[[Words], Dataset]] = {
    "phases": read_phases,
    "pairs": read_pairs,
    "stations": read_stations,
    "events": read_events,
    "relocations": read_relocations,
}
