"""seisloc methods"""

from __future__ import annotations

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisloc_tui.cli.output import say, say_table, warn_all

if TYPE_CHECKING:
    from seisloc_tui.engine.registry import Registry


def methods(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Show this method's parameters.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON: a list, or with NAME one object.")
    ] = False,
) -> None:
    """List the location methods, or describe one."""
    from seisloc_tui.engine.registry import load_registry

    registry = load_registry()
    if as_json:
        described = (
            _describe(registry, name) if name else [_describe(registry, each) for each in registry.locators]
        )
        say(json.dumps(described, indent=2, default=str))
    elif name:
        _say_method(registry, name)
    else:
        say_table([(each.name, each.summary) for each in registry.locators.values()])
    warn_all(registry.problems)


def _describe(registry: Registry, name: str) -> dict[str, Any]:
    from seisloc_tui.engine.settings import describe_parameters, preset_names, preset_values
    from seisloc_tui.interface.locator import JointLocator

    locator = registry.locator(name)
    return {
        "name": name,
        "summary": locator.summary,
        "reference": locator.reference,
        "provider": registry.providers[name],
        "shape": "joint" if isinstance(locator, JointLocator) else "independent",
        "needs": [need.value for need in locator.needs],
        "presets": {preset: preset_values(locator, preset) for preset in preset_names(locator)},
        "parameters": {key: dataclasses.asdict(info) for key, info in describe_parameters(locator).items()},
    }


def _say_method(registry: Registry, name: str) -> None:
    from seisloc_tui.engine.settings import describe_parameters, value_text

    about = _describe(registry, name)
    say(f"{name}: {about['summary']}\n")
    facts = {"Reference": about["reference"], "From": about["provider"], "Shape": about["shape"]}
    say_table(
        [
            *((key, text) for key, text in facts.items() if text),
            ("Needs", ", ".join(about["needs"]) or "arrival times"),
        ]
    )
    say("\nPresets (--preset NAME)")
    changes = {
        preset: [f"{key}={value_text(value)}" for key, value in each.items()]
        for preset, each in about["presets"].items()
    }
    say_table([(preset, " ".join(each) or "as below") for preset, each in changes.items()], "  ")
    say("\nParameters (--set KEY=VALUE)")
    for info in describe_parameters(registry.locator(name)).values():
        say(
            f"  {info.name} = {'(required)' if info.required else value_text(info.default)}  [{info.accepts}]"
        )
        say(f"      {info.help}")
