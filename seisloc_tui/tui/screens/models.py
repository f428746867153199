"""Models: named velocity models, and named sets of station corrections."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from textual.binding import Binding, BindingType

from seisloc_tui.analysis.layers import spliced
from seisloc_tui.catalog.dataset import NO_CORRECTIONS
from seisloc_tui.catalog.model import DEFAULT_VP_VS, VelocityModel
from seisloc_tui.catalog.tables import Corrections
from seisloc_tui.errors import InputError
from seisloc_tui.project import edits
from seisloc_tui.tui.dialogs import editors
from seisloc_tui.tui.dialogs.form import Field, Form, Values
from seisloc_tui.tui.dialogs.layers import layer_form
from seisloc_tui.tui.screens.base import Hint, Room
from seisloc_tui.tui.screens.slicing import SlicingScreen
from seisloc_tui.tui.views import models, stations
from seisloc_tui.tui.views.common import LOADING_TRACER, blank_plot
from seisloc_tui.tui.widgets import Column, Cursor, PlotSpec, Table
from seisloc_tui.tui.widgets.bar import Piece
from seisloc_tui.tui.widgets.view import Listing, Pane, View
from seisloc_tui.tui.wording import counted, parse_number

_HALF_SPACE = VelocityModel.of([0], [6.0], [round(6.0 / DEFAULT_VP_VS, 3)])


class Item(NamedTuple):
    kind: str
    """model or corrections"""
    name: str


def _put(name: str, content: VelocityModel | Corrections) -> edits.Change:
    return (
        edits.put_model(name, content)
        if isinstance(content, VelocityModel)
        else edits.put_corrections(name, content)
    )


def _size(content: VelocityModel | Corrections) -> str:
    if isinstance(content, Corrections):
        return counted(len(content), "station")
    return "3-D" if content.grid else counted(len(content), "layer")


class ModelsScreen(SlicingScreen):
    TAB = "Models"
    GUIDE = (
        "Velocity models and sets of station corrections. Enter goes to the layers or stations of one. What a "
        "run solved is named run-N and cannot change: copy it to edit it. The default is what the run form "
        "starts with. A 3-D model has a slice and two sections, which meet at the cursor; its layers are its average."
    )
    SUMMARY_LINES = 2
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("e", "edit", "Edit the layer, or the station's corrections"),
        Binding("a", "add", "Split the layer, or add a station's corrections"),
        Binding("delete,backspace", "delete", "Delete the model, set, layer or row under the cursor"),
        Binding("c", "copy", "Copy the model or set under a new name"),
        Binding("C", "copy_average", "Copy the average of a 3-D model as a layered model"),
        Binding("n", "new_model", "New model"),
        Binding("N", "new_corrections", "New set of corrections"),
        Binding("m", "median_corrections", "Use the median residuals as corrections"),
        Binding("space", "make_default", "Make it the default"),
        Binding("E", "toggle_earth", "Switch the model between a flat and a spherical earth"),
        Binding("D", "set_curves", "Set the depth and distance of the travel-time curves"),
    ]

    def __init__(self) -> None:
        super().__init__()
        self._curves_km = 10.0, 200.0

    @property
    def _items(self) -> list[Item]:
        dataset = self.bench.dataset
        return [
            *(Item("model", name) for name in dataset.models),
            *(Item("corrections", name) for name in dataset.corrections),
        ]

    def _content(self, item: Item) -> VelocityModel | Corrections:
        dataset = self.bench.dataset
        return dataset.models[item.name] if item.kind == "model" else dataset.corrections[item.name]

    def _is_default(self, item: Item) -> bool:
        dataset = self.bench.dataset
        return item.name == (dataset.model_name() if item.kind == "model" else dataset.corrections_name())

    @property
    def _chosen(self) -> Item | None:
        row = self.board.table("Models").cursor_row
        return None if row is None else self._items[row]

    @property
    def model_3d(self) -> VelocityModel | None:
        content = self._content(self._chosen) if self._chosen else None
        return content if isinstance(content, VelocityModel) and content.grid else None

    @property
    def _rows(self) -> Table:
        return self.board.table("Contents")

    def views(self) -> Sequence[View]:
        def subject() -> Item | None:
            return self._chosen

        def of_set() -> bool:
            return self._chosen is not None and self._chosen.kind == "corrections"

        return [
            View("Models", "main", self._item_listing, subject=lambda: self.bench, leads=True),
            View("Contents", "rows", self._content_listing, subject=subject, leads=True,
                 caption=lambda: "Corrections" if of_set() else "Average" if self.model_3d else "Layers",
                 note=lambda: self._chosen.name if self._chosen else ""),
            *self.plane_views(),
            View("Picture", "picture", self._picture, subject=subject, cursor=self._picture_cursor,
                 caption=lambda: "Map" if of_set() else "Profiles"),
            View("Travel times", "curves", self._curves, subject=lambda: self._curves_km,
                 inputs=lambda: (self.revision, self._chosen, self.app.runner.tracer_ready)),
        ]  # fmt: skip

    def _item_listing(self) -> Listing:
        items = self._items
        sizes = [_size(self._content(item)) for item in items]
        defaults = ["✓" * self._is_default(item) for item in items]
        columns = [
            Column("Name", lambda row: items[row].name),
            Column("Kind", lambda row: items[row].kind),
            Column("Size", sizes.__getitem__, priority=2),
            Column("Default", defaults.__getitem__, priority=1),
        ]
        return Listing(columns, len(items), row_ids=items, empty_message=models.NO_MODEL)

    def _content_listing(self) -> Listing:
        if self._chosen is None:
            return Listing()
        content = self._content(self._chosen)
        if isinstance(content, VelocityModel):
            return models.layer_listing(content)
        return stations.correction_listing(content, "This set is empty.\nPress a to add a station.")

    def _picture(self) -> PlotSpec:
        if self._chosen is None:
            return blank_plot(models.NO_MODEL)
        content = self._content(self._chosen)
        if isinstance(content, Corrections):
            return stations.correction_map(self.bench, content, "No station of the network is in this set.")
        return models.profile_plot(self.bench.dataset.models, self._chosen.name)

    def _picture_cursor(self) -> Cursor | None:
        if self._chosen is None or (row := self._rows.cursor_row) is None:
            return None
        content = self._content(self._chosen)
        if isinstance(content, Corrections):
            return stations.correction_cursor(self.bench, content, row)
        return models.layer_cursor(content, row)

    def _curves(self) -> PlotSpec:
        if self._chosen is None or self._chosen.kind != "model":
            return blank_plot("Choose a model to see its travel times.")
        if not self.app.runner.tracer_ready:
            return blank_plot(LOADING_TRACER)
        return models.curve_plot(self.bench, self.bench.dataset.models[self._chosen.name], *self._curves_km)

    def panes(self, room: Room) -> Sequence[Pane]:
        if self.model_3d and room == "small":
            return [
                Pane("main", right=0.33, bottom=0.3),
                Pane("rows", right=0.33, top=0.3),
                Pane("slice section picture curves", left=0.33),
            ]
        if self.model_3d:
            return [
                Pane("main", right=0.36, bottom=0.25),
                Pane("rows", right=0.36, top=0.25, bottom=0.6),
                Pane("picture curves", right=0.36, top=0.6),
                Pane("slice", left=0.36, bottom=0.6),
                Pane("section", left=0.36, top=0.6),
            ]
        if room == "small":
            return [
                Pane("main", right=0.48, bottom=0.3),
                Pane("rows", right=0.48, top=0.3),
                Pane("picture curves", left=0.48),
            ]
        return [
            Pane("main", right=0.36, bottom=0.25),
            Pane("rows", right=0.36, top=0.25),
            Pane("picture", left=0.36, bottom=0.6),
            Pane("curves", left=0.36, top=0.6),
        ]

    def summary(self) -> Sequence[Sequence[Piece]]:
        if (item := self._chosen) is None:
            return ()
        content = self._content(item)
        if isinstance(content, VelocityModel):
            about = content.outline + ", flat" * (not content.spherical) + " earth"
            more = "In its average: " * bool(content.grid) + models.boundaries_text(content)
        else:
            about, more = f"corrections for {_size(content)}", "A positive correction is a late, slow site."
        default = Piece("  default" * self._is_default(item), "good")
        return [[Piece(item.name, "strong"), Piece(f"  {about}"), default], [Piece(more)]]

    def hints(self) -> list[Hint]:
        if (item := self._chosen) is None:
            return [("i", "Import"), ("n", "New model")]
        if self.model_3d:
            return [("< >", "Step"), ("V", "Quantity"), ("[ ]", "Views"), ("A", "Place"), ("O", "Events"),
                    ("C", "Copy average"), ("space", "Default")]  # fmt: skip
        if self.focused_view == "Contents":
            return [("e", "Edit"), ("a", "Split" if item.kind == "model" else "Add"), ("del", "Delete"), ("u", "Undo"),
                    ("esc", "Back"), ("[ ]", "Views")]  # fmt: skip
        return [
            ("enter", "Open"),
            ("c", "Copy"),
            ("n", "New"),
            ("space", "Default"),
            ("[ ]", "Views"),
            ("del", "Delete"),
        ]

    def _item(self, *, to_change: bool = False) -> Item:
        if (item := self._chosen) is None:
            raise InputError("There is no model yet. Import one with i, or make one with n.")
        if to_change and editors.is_solved_name(item.name):
            raise InputError(
                f"{item.name} is what a run solved, and stays as it is. Press c to copy it, and edit the copy."
            )
        return item

    def _refuse_3d(self) -> None:
        if self.model_3d:
            raise InputError(
                f"{self._item().name} is 3-D, and these layers are only its average. "
                "Press C to copy the average as a layered model, and edit that."
            )

    async def open_row(self, title: str, row: int) -> None:
        if title == self.main_title:
            self.reveal("Contents")
        else:
            await self.action_edit()

    async def _open_editor(self, *, add: bool) -> None:
        self._refuse_3d()
        item, row, dataset = self._item(to_change=True), self._rows.cursor_row, self.bench.dataset
        self.reveal("Contents")
        if item.kind == "model":
            await self.app.push_screen(
                layer_form(self.app, item.name, dataset.models[item.name], row or 0, split=add)
            )
        else:
            await self.app.push_screen(
                editors.correction_form(self.app, dataset, item.name, None if add else row)
            )

    async def action_edit(self) -> None:
        await self._open_editor(add=False)

    async def action_add(self) -> None:
        await self._open_editor(add=True)

    async def action_delete(self) -> None:
        if self.focused_view != "Models":
            self._refuse_3d()
        item, row = self._item(to_change=True), self._rows.cursor_row
        content = self._content(item)
        if self.focused_view == "Models":
            put: Callable[[str, None], edits.Change] = (
                edits.put_model if item.kind == "model" else edits.put_corrections
            )
            await self.app.edit(f"Deleted the {item.kind} {item.name}", put(item.name, None))
        elif row is not None and isinstance(content, VelocityModel):
            await self.app.edit(
                f"Deleted layer {row + 1} of {item.name}", _put(item.name, spliced(content, row))
            )
        elif row is not None and isinstance(content, Corrections):
            rest = content.take(np.arange(len(content)) != row)
            await self.app.edit(f"Deleted {content.station[row]} from {item.name}", _put(item.name, rest))

    async def _add_named(self, title: str, wanted: Item, content: VelocityModel | Corrections) -> None:
        taken = [item.name for item in self._items if item.kind == wanted.kind]

        def change(values: Values) -> edits.Change:
            return _put(editors.checked_name(values["name"], taken), content)

        async def save(values: Values) -> None:
            added = change(values)
            await self.app.edit(f"Made the {wanted.kind} {added['name']}", added)
            self.settle()
            self.main_table.move_to_row(self._items.index(Item(wanted.kind, added["name"])))

        await self.app.push_screen(
            Form(title, [Field("name", "Name", editors.free_name(wanted.name, taken))], save, check=change)
        )

    async def action_copy(self) -> None:
        item = self._item()
        await self._add_named(
            f"Copy {item.name}", item._replace(name=f"{item.name}-copy"), self._content(item)
        )

    async def action_copy_average(self) -> None:
        name, average = self._item().name, self.require_3d().replace(grid=None)
        await self._add_named(
            f"Copy the average of {name} as layers", Item("model", f"{name}-average"), average
        )

    async def action_new_model(self) -> None:
        await self._add_named(
            "New model: a half-space to split and edit", Item("model", "model"), _HALF_SPACE
        )

    async def action_new_corrections(self) -> None:
        await self._add_named(
            "New, empty set of corrections", Item("corrections", "corrections"), Corrections()
        )

    async def action_median_corrections(self) -> None:
        await self.app.push_screen(editors.median_corrections_form(self.app))

    async def action_make_default(self) -> None:
        item = self._item()
        if item.kind == "corrections" and self._is_default(item):
            await self.app.edit(
                "Runs now start with no corrections", edits.use_by_default(corrections=NO_CORRECTIONS)
            )
        else:
            await self.app.edit(
                f"Runs now start with the {item.kind} {item.name}",
                edits.use_by_default(**{item.kind: item.name}),
            )

    async def action_toggle_earth(self) -> None:
        item = self._item(to_change=True)
        if isinstance(model := self._content(item), VelocityModel):
            summary = f"Made {item.name} {'flat' if model.spherical else 'spherical'}"
            await self.app.edit(summary, _put(item.name, model.replace(spherical=not model.spherical)))

    async def action_set_curves(self) -> None:
        def wanted_km(values: Values) -> tuple[float, float]:
            depth_km, reach_km = (
                parse_number(values["depth"], "depth"),
                parse_number(values["reach"], "distance"),
            )
            if not (-10 <= depth_km <= 800 and 0 < reach_km <= 3000):
                raise InputError("Give a depth from -10 to 800 km, and a distance above 0 and up to 3000 km.")
            return depth_km, reach_km

        def show(values: Values) -> None:
            self._curves_km = wanted_km(values)
            self.reveal("Travel times", focus=False)

        fields = [
            Field("depth", "Source depth km", f"{self._curves_km[0]:g}"),
            Field("reach", "Out to km", f"{self._curves_km[1]:g}"),
        ]
        await self.app.push_screen(Form("Travel-time curves", fields, show, check=wanted_km, verb="Show"))
