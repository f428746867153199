"""A run as another process sees it. That process finds the method by name in its own installation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from seisloc_tui import __version__
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.engine.registry import load_registry
from seisloc_tui.engine.solving import linked, solve
from seisloc_tui.errors import PluginError
from seisloc_tui.interface.batch import Batch
from seisloc_tui.interface.locator import Context
from seisloc_tui.interface.solution import Solution
from seisloc_tui.physics.forward import ForwardModel


@dataclass(frozen=True)
class Job:
    """All that another process needs, besides a batch, to give the answer that this one would."""

    method: str
    provider: str
    version: str
    parameters: Mapping[str, Any]
    model: VelocityModel
    models: Mapping[str, VelocityModel]

    def obstacle(self) -> str:
        """Why this process cannot do the job; empty if it can."""
        if self.version != __version__:
            return f"has SeisLoc {__version__}, not {self.version}"
        if load_registry().providers.get(self.method) != self.provider:
            found = load_registry(reload=True).providers.get(self.method)
            if found != self.provider:
                return (
                    f"has {self.method} from {found}, not {self.provider}"
                    if found
                    else f"lacks {self.method}"
                )
        return ""

    def __call__(self, batch: Batch) -> Solution:
        if obstacle := self.obstacle():
            raise PluginError(f"A worker {obstacle}. Install the same plugins on every worker.")
        registry = load_registry()
        locator = registry.locator(self.method)
        parameters = locator.parameters(**self.parameters)
        context = Context(forward=ForwardModel(self.model, batch.stations), models=self.models)
        return solve(locator, batch, parameters, linked(context, registry, parameters))
