"""Driving the app by its keys, and reading its screen."""

import asyncio
from contextlib import asynccontextmanager

from textual.events import Key
from textual.keys import _character_to_key

from seisloc_tui import api
from seisloc_tui.project.store import Project
from seisloc_tui.tui.app import SeisLocApp

SMALL, WIDE = (80, 24), (160, 48)


class Analyst:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def rest(self):
        """Until the screen is drawn and nothing is left in the background."""
        while True:
            await self.pilot.pause(0)
            await self.pilot.pause(0)
            if any(not worker.is_finished for worker in self.app.workers):
                await self.app.workers.wait_for_complete()
            elif not any(
                each.message_queue_size for each in (self.app, *self.screen.walk_children(with_self=True))
            ):
                return

    async def until(self, words):
        """For what shows only while work is under way, when the app never comes to rest."""
        async with asyncio.timeout(60):
            while words not in self.words:
                await asyncio.sleep(0.02)

    def burst(self, *keys):
        """All at once, as over a slow link. A string that starts with = is typed."""
        for key in keys:
            for each in key[1:] if key.startswith("=") else [key]:
                self.app.post_message(key_event(each))

    async def press(self, *keys):
        self.burst(*keys)
        await self.rest()
        return self.text

    @property
    def text(self):
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    @property
    def words(self):
        """The screen without its frame and line breaks."""
        return " ".join(self.text.replace("│", " ").split())

    @property
    def screen(self):
        return self.app.screen

    @property
    def on_disk(self):
        return Project(self.app.bench.project.path)

    async def view(self, caption):
        await self.press("v", f"={caption}", "enter")
        return self.screen.focused


def key_event(key):

    if len(key) == 1:
        return Key("space" if key == " " else _character_to_key(key), key)
    return Key(key, " " if key == "space" else None)


@asynccontextmanager
async def opened(project, size=SMALL, **options):
    app = SeisLocApp(project, **({"ascii_only": False} | options))
    async with app.run_test(size=size) as pilot:
        analyst = Analyst(pilot)
        await analyst.rest()
        yield analyst
    if app.faults:
        raise app.faults[0]


def project_of(folder, dataset, method="geiger", **how):
    project = Project(folder / "test.seisloc", create=True)
    project.add_inputs(dataset)
    if method:
        api.locate(project, method, **how)
    return project
