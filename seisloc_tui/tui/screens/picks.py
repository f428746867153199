"""Picks: every event, its picks, and checks on their timing."""

from collections.abc import Sequence

from seisloc_tui.analysis.wadati import Wadati, fit_wadati
from seisloc_tui.tui.screens.base import Hint, Room
from seisloc_tui.tui.screens.review import ReviewScreen
from seisloc_tui.tui.views.picks import pick_cursor
from seisloc_tui.tui.views.timing import reduced_times, travel_time_plot, wadati_cursor, wadati_plot
from seisloc_tui.tui.widgets.view import Pane, View
from seisloc_tui.tui.workbench import EventDetail


class PicksScreen(ReviewScreen):
    TAB = "Picks"
    PICKS = "Picks"
    GUIDE = (
        "Every event and its picks. Enter goes to the picks of an event, and esc comes back. Any change to a "
        "pick relocates its event at once. Under Use, OFF is a pick that you switched off, and out one that "
        "the method could not or would not use."
    )

    def views(self) -> Sequence[View]:
        return [
            *self.leading_views("Events", of_run=False),
            self.event_plot(
                "Wadati",
                "wadati",
                lambda detail: wadati_plot(self._wadati(detail)),
                lambda detail, row: wadati_cursor(self._wadati(detail), detail, row),
            ),
            self.event_plot(
                "Travel times",
                "times",
                lambda detail: travel_time_plot(self.bench, detail),
                lambda detail, row: pick_cursor(detail, row, *reduced_times(self.bench, detail)[:2]),
                traces_rays=True,
            ),
        ]

    def _wadati(self, detail: EventDetail) -> Wadati:
        return self.bench.remember("wadati", detail, lambda: fit_wadati(detail.picks))

    def panes(self, room: Room) -> Sequence[Pane]:
        if room == "small":
            return self.two_panes("picks wadati times")
        return [
            Pane("main", right=0.56, bottom=0.45),
            Pane("picks", right=0.56, top=0.45),
            Pane("wadati", left=0.56, bottom=0.45),
            Pane("times", left=0.56, top=0.45),
        ]

    def hints(self) -> list[Hint]:
        if not len(self.bench.overview.origins):
            return [("i", "Import")]
        if self.focused_view == self.PICKS:
            return [
                ("space", "Off/on"),
                ("e", "Edit"),
                ("a", "Add"),
                ("del", "Delete"),
                ("u", "Undo"),
                *self.review_hints(),
            ]
        return [
            ("enter", "Picks"),
            ("/", "Filter"),
            ("s", "Sort"),
            ("[ ]", "Views"),
            ("r", "Run"),
            ("n", "Worst"),
        ]
