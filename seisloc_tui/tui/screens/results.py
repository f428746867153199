"""Results: the origins of a run, seen every way, and the place to review them."""

import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, ClassVar

from textual.binding import Binding, BindingType

from seisloc_tui.catalog import diagnostics
from seisloc_tui.catalog.results import Run
from seisloc_tui.catalog.tables import Corrections
from seisloc_tui.errors import InputError
from seisloc_tui.tui.dialogs.chooser import Chooser
from seisloc_tui.tui.dialogs.editors import median_corrections_form
from seisloc_tui.tui.dialogs.form import Field, Form, Values
from seisloc_tui.tui.screens.base import Hint, Room
from seisloc_tui.tui.screens.review import ReviewScreen
from seisloc_tui.tui.views import catalogue, picks, runs, stations
from seisloc_tui.tui.views.common import NO_RUN, blank_plot
from seisloc_tui.tui.views.comparison import comparison_views
from seisloc_tui.tui.widgets import Cursor, Plot, PlotSpec
from seisloc_tui.tui.widgets.bar import Piece
from seisloc_tui.tui.widgets.view import Drawing, Pane, View
from seisloc_tui.tui.wording import parse_number
from seisloc_tui.tui.workbench import Workbench, load_shown

_NO_CORRECTIONS = "This run has no station corrections.\nPress m to make some\nfrom its residuals."
_SECTION_STEP_DEG = 15

Filed = dict[str, dict[str | None, diagnostics.Diagnostic]]


def _file_diagnostics(run: Run | None) -> Filed:
    """By title, and then by event; None for those of the whole run."""
    filed: Filed = defaultdict(dict)
    for each in run.diagnostics if run else ():
        title = each.title
        while each.event_id in filed[title]:
            title += "′"
        filed[title][each.event_id] = each
    return dict(filed)


class ResultsScreen(ReviewScreen):
    TAB = "Results"
    PICKS = "Arrivals"
    GUIDE = (
        "To review: n goes to the worst event and its worst pick, space switches the pick off and relocates, "
        "p keeps the result. u undoes any of it. Residuals are Raw before the station's correction and Res "
        "after it. H95 and Z95 are 95% errors across and in depth."
    )
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("R", "choose_run", "Show another run, or the preferred origins"),
        Binding("C", "compare", "Compare with another run"),
        Binding("c", "reveal('Corrections')", "Show the run's station corrections"),
        Binding("g", "next_diagnostic", "Show the method's diagnostics, in turn"),
        Binding("m", "median_corrections", "Use the median residuals as corrections"),
        Binding("greater_than_sign", f"turn_section({_SECTION_STEP_DEG})", "Turn the section clockwise"),
        Binding("less_than_sign", f"turn_section(-{_SECTION_STEP_DEG})", "Turn the section anticlockwise"),
        Binding("A", "type_azimuth", "Set the section's azimuth"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self.board.bring_forward("Map")
        self._diagnostic_titles: dict[str, str] = {}

    def views(self) -> Sequence[View]:
        bench = self.bench
        views = [
            *self.leading_views("Origins", of_run=True),
            self._catalogue_plot("Map", "map", catalogue.epicentre_map, catalogue.epicentre_cursor),
            self._catalogue_plot("Section", "section", catalogue.section_plot, catalogue.section_cursor),
            self._catalogue_plot("Depths", "section", catalogue.depth_histogram, catalogue.histogram_cursor),
            self._catalogue_plot("Time", "time", catalogue.sequence_plot, catalogue.sequence_cursor),
            self._residual_plot("By distance", "distance", "distance_km"),
            self._residual_plot("By azimuth", "azimuth", "azimuth_deg"),
            self.event_plot(
                "RMS by depth",
                "depth",
                partial(picks.depth_plot, bench),
                picks.depth_cursor,
                traces_rays=True,
            ),
            View("Runs", "tables", lambda: runs.run_listing(bench), wide=True),
            *self._correction_views(),
            *comparison_views(bench),
        ]
        return [*views, *self._diagnostic_views({view.title for view in views})]

    def _catalogue_plot(
        self, title: str, group: str, draw: Callable[[Workbench], PlotSpec],
        cursor: Callable[[Workbench, dict[str, Any]], Cursor],
    ) -> View:  # fmt: skip
        bench = self.bench

        def marked() -> Cursor | None:
            current = self.detail.current if self.detail else None
            return cursor(bench, current.origin) if current and current.origin["ok"] else None

        return View(
            title, group, lambda: draw(bench), cursor=marked,
            subject=lambda: (bench, title == "Section" and bench.section_azimuth_deg),
            inputs=lambda: (bench.filter_inputs, bench.dataset.stations),
        )  # fmt: skip

    def _residual_plot(self, title: str, group: str, against: str) -> View:
        return self.event_plot(
            title,
            group,
            lambda detail: picks.residual_plot(detail, against),
            lambda detail, row: picks.pick_cursor(
                detail, row, getattr(detail.arrivals, against), detail.arrivals.residual_s
            ),
        )

    def _correction_views(self) -> Iterator[View]:
        bench = self.bench
        corrections, empty = (
            (bench.run.corrections, _NO_CORRECTIONS) if bench.run else (Corrections(), NO_RUN)
        )

        def marked() -> Cursor | None:
            return stations.correction_cursor(bench, corrections, self.board.table("Corrections").cursor_row)

        listing = partial(stations.correction_listing, corrections, empty)
        yield View("Corrections", "tables", listing, subject=lambda: bench.shown, wide=True)
        plot = partial(stations.correction_map, bench, corrections, empty)
        yield View("Correction map", "corrected", plot, subject=lambda: bench.shown, cursor=marked)

    def _diagnostic(self, title: str) -> diagnostics.Diagnostic | None:
        """A trial origin's own diagnostics stand in for the run's."""
        bench, trial = self.bench, self.detail.trial if self.detail else None
        by_event = bench.remember("diagnostics", bench.run, lambda: _file_diagnostics(bench.run))[title]
        fresh = _file_diagnostics(trial.run).get(title, {}) if trial else {}
        return fresh.get(bench.event_id or "") or by_event.get(bench.event_id) or by_event.get(None)

    def _diagnostic_views(self, taken: set[str]) -> Iterator[View]:
        bench = self.bench

        def drawn(title: str) -> Drawing:
            found = self._diagnostic(title)
            return (
                runs.diagnostic_drawing(found) if found else blank_plot("The method has none for this event.")
            )

        self._diagnostic_titles = {}
        for title, by_event in bench.remember(
            "diagnostics", bench.run, lambda: _file_diagnostics(bench.run)
        ).items():
            shown_as = f"Method's {title.lower()}" if title in taken else title
            self._diagnostic_titles[shown_as] = title
            is_table = isinstance(next(iter(by_event.values())), diagnostics.Table)
            group = "reports" if is_table else "diagnostics"
            yield View(shown_as, group, partial(drawn, title), subject=partial(self._diagnostic, title),
                       inputs=lambda: None, wide=is_table)  # fmt: skip

    def panes(self, room: Room) -> Sequence[Pane]:
        if room == "small":
            return self.two_panes(
                "picks map section time distance azimuth depth tables shifted corrected shifts change "
                "diagnostics reports"
            )
        if room == "medium":
            return [
                Pane("main", right=0.54, bottom=0.4),
                Pane("picks tables shifted reports", right=0.54, top=0.4),
                Pane("map section time corrected shifts diagnostics", left=0.54, bottom=0.6),
                Pane("distance azimuth depth change", left=0.54, top=0.6),
            ]
        return [
            Pane("main", right=0.46, bottom=0.36),
            Pane("picks tables shifted reports", right=0.46, top=0.36, bottom=0.74),
            Pane("map corrected shifts diagnostics", left=0.46, right=0.76, bottom=0.56),
            Pane("section", left=0.76, bottom=0.56),
            Pane("distance azimuth", left=0.46, right=0.76, top=0.56),
            Pane("depth", left=0.76, top=0.56),
            Pane("time change", right=0.46, top=0.74),
        ]

    def events_note(self) -> str:
        bench = self.bench
        if bench.shown is None:
            return ""
        name = "preferred" if bench.shown.is_preferred else bench.shown.name
        if not bench.shown.is_preferred and bench.is_out_of_date(bench.shown.entry):
            name = f"run {bench.shown.entry.run_id} out of date"
        return " · ".join([name, super().events_note()][:: -1 if bench.query else 1])

    def _diagnostic_in_sight(self) -> str | None:
        """Of a table and a plot, the one that came forward last."""
        titles = list(filter(self.board.in_sight, self._diagnostic_titles))
        return self.board.front(titles) if titles else None

    def summary(self) -> Sequence[Sequence[Piece]]:
        lines = list(super().summary())
        # The review line gives way to the note of a diagnostic, unless it has a trial to report.
        if lines and (shown_as := self._diagnostic_in_sight()) and not (self.detail and self.detail.trial):
            found = self._diagnostic(self._diagnostic_titles[shown_as])
            first, *rest = textwrap.wrap(found.note if found else "", self.app.size.width - 2) or [""]
            if rest:
                lines[1:] = [Piece(first, "muted")], [Piece(" ".join(rest), "muted")]
            elif first:
                lines[2] = [Piece(first, "muted")]
        return lines

    def hints(self) -> list[Hint]:
        if self.bench.run is None:
            return [("r", "Run"), ("i", "Import")]
        if self.focused_view == self.PICKS:
            return self.review_hints()
        if self.focused_view == "Runs":
            return [("enter", "Show"), ("C", "Compare"), ("I", "Information"), ("[ ]", "Views")]
        if self.focused_view == "Corrections":
            return [("s", "Sort"), ("z", "Full"), ("m", "From medians"), ("[ ]", "Views"), ("esc", "Back")]
        hints = [("n", "Worst"), ("enter", "Arrivals"), ("[ ]", "Views")]
        hints += [("< >", "Turn")] * self.board.in_sight("Section")
        hints += [("c", "Corrections")] * bool(len(self.bench.run.corrections))
        hints += [("g", "Diagnostics")] * bool(self._diagnostic_titles)
        return [*hints, ("/", "Filter"), ("r", "Run"), ("R", "Runs"), ("C", "Compare"), ("s", "Sort")]

    def on_plot_picked(self, event: Plot.Picked) -> None:
        if event.layer.name == catalogue.EVENTS:
            self.main_table.move_to_row(int(catalogue.plotted_rows(self.bench)[event.index]))

    async def open_row(self, title: str, row: int) -> None:
        if title == "Runs":
            await self.action_show_run(runs.run_choices(self.bench)[row])
        elif title == "Shift table" and (shifts := self.bench.comparison):
            self.show_pick(shifts.after.event_id[row], None)
        else:
            await super().open_row(title, row)

    async def _choose_a_run(self, title: str, action: str, wanted: Callable[[int | None], bool]) -> None:
        listing, choices = runs.run_listing(self.bench), runs.run_choices(self.bench)
        cells = {
            choice: [column.cell(row) for column in listing.columns]
            for row, choice in enumerate(choices)
            if wanted(choice)
        }
        names = {
            (f"run {each[0]} {each[1]}" if choice else "preferred origins"): choice
            for choice, each in cells.items()
        }
        if not names:
            raise InputError("There is no run to choose yet. Press r to make one.")
        notes = [
            f"{each[3]} located, RMS {each[4]} s, {each[5]}" if choice else each[5]
            for choice, each in cells.items()
        ]
        chooser = Chooser(
            title,
            list(names),
            lambda name: self.app.run_action(f"{action}({names[name]})", self),
            notes=notes,
            current=self.bench.shown.name if self.bench.shown else "",
        )
        await self.app.push_screen(chooser)

    async def action_choose_run(self) -> None:
        await self._choose_a_run("Show a run", "show_run", lambda run_id: True)

    async def action_compare(self) -> None:
        shown_id = self.bench.run.run_id if self.bench.run else None
        row = self.board.table("Runs").cursor_row if self.focused_view == "Runs" else None
        if row is not None and (run_id := runs.run_choices(self.bench)[row]) not in (None, shown_id):
            await self.action_compare_with(run_id)
        else:
            await self._choose_a_run(
                "Compare with", "compare_with", lambda run_id: run_id not in (None, shown_id)
            )

    async def action_show_run(self, run_id: int | None) -> None:
        bench = self.bench
        shown = await self.app.patiently(lambda: load_shown(bench.project, run_id), "Reading the run…")
        bench.show(shown)
        self.app.say(f"Showing {shown.name}.")

    async def action_compare_with(self, run_id: int | None) -> None:
        bench = self.bench
        bench.compared = await self.app.patiently(
            lambda: load_shown(bench.project, run_id), "Reading the run…"
        )
        bench.changed()
        self.settle()
        self.board.bring_forward("RMS change")
        self.reveal("Shifts", focus=False)
        self.app.say(f"Comparing with {bench.compared.name}: see Shifts, RMS change and Shift table.")

    def action_next_diagnostic(self) -> None:
        titles = list(self._diagnostic_titles)
        if not titles:
            self.app.say("The run on show has no diagnostics.")
            return
        at = titles.index(shown) if (shown := self._diagnostic_in_sight()) else -1
        self.reveal(titles[(at + 1) % len(titles)], focus=False)

    async def action_median_corrections(self) -> None:
        await self.app.push_screen(median_corrections_form(self.app))

    def action_turn_section(self, by_deg: float) -> None:
        self.bench.section_azimuth_deg = (self.bench.section_azimuth_deg + by_deg) % 360
        self.reveal("Section", focus=False)

    async def action_type_azimuth(self) -> None:
        def turn_deg(values: Values) -> float:
            return parse_number(values["azimuth"], "azimuth") - self.bench.section_azimuth_deg

        field = Field(
            "azimuth",
            "Azimuth °",
            f"{self.bench.section_azimuth_deg:g}",
            "Of its right-hand end, clockwise from north.",
        )
        form = Form(
            "Depth section",
            [field],
            lambda values: self.action_turn_section(turn_deg(values)),
            check=turn_deg,
            verb="Show",
        )
        await self.app.push_screen(form)
