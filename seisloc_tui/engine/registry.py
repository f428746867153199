"""The plugin host: installed packages, drop-in files and the built-in formats."""

from __future__ import annotations

import contextlib
import copy
import difflib
import hashlib
import os
import re
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy
from platformdirs import user_config_path

from seisloc_tui.engine.faults import describe_fault, guarded
from seisloc_tui.engine.settings import check_declaration
from seisloc_tui.errors import InputError, PluginError
from seisloc_tui.formats.base import Format
from seisloc_tui.formats.builtin import builtin_formats
from seisloc_tui.interface import hooks
from seisloc_tui.interface.locator import INTERFACE_VERSION, IndependentLocator, JointLocator, Locator

OWN_DISTRIBUTION = "seisloc-tui"
PLUGIN_PATH_VARIABLE = "SEISLOC_PLUGIN_PATH"


@dataclass(frozen=True)
class Problem:
    plugin: str
    cause: str

    def __str__(self) -> str:
        return f"The plugin {self.plugin} was left out: {self.cause}"


class _BuiltInFormats:
    @hooks.hookimpl
    def seisloc_formats(self) -> list[Format]:
        return builtin_formats()


def drop_in_folder() -> Path:
    return user_config_path("seisloc") / "plugins"


def drop_in_files() -> list[Path]:
    # An empty entry in the path must not come to mean the current folder.
    listed = [
        Path(each).expanduser() for each in os.environ.get(PLUGIN_PATH_VARIABLE, "").split(os.pathsep) if each
    ]
    files: list[Path] = []
    for place in (drop_in_folder(), drop_in_folder().parent, *listed):
        with contextlib.suppress(OSError):
            files += [place] if place.is_file() else sorted(place.glob("[!_.]*.py"))
    return list(dict.fromkeys(file.resolve() for file in files))


def _load_file(path: Path) -> ModuleType:
    module = ModuleType(f"seisloc_drop_in_{path.stem}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # From source each time: cached bytecode can hide an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


class Registry:
    """A plugin that misbehaves is left out and listed in `problems`. In a clash of names the first one stays."""

    def __init__(self) -> None:
        self.locators: dict[str, Locator[Any]] = {}
        self.formats: dict[str, Format] = {}
        self.providers: dict[str, str] = {}
        self.problems: list[Problem] = []
        self._manager = pluggy.PluginManager(hooks.PLUGIN_GROUP)
        self._manager.add_hookspecs(hooks)
        self._load("formats", OWN_DISTRIBUTION, _BuiltInFormats)
        points = [(point, point.dist) for point in entry_points(group=hooks.PLUGIN_GROUP) if point.dist]
        for point, package in sorted(
            points, key=lambda each: (each[1].name != OWN_DISTRIBUTION, each[0].name)
        ):
            self._load(f"{point.name} (from {package.name})", f"{package.name} {package.version}", point.load)
        for path in drop_in_files():
            with contextlib.suppress(OSError):
                version = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
                self._load(str(path), f"{path.name} sha256:{version}", partial(_load_file, path))
        self.locators = dict(sorted(self.locators.items(), key=lambda each: (each[1].rank, each[0])))

    def _load(self, name: str, provider: str, load: Callable[[], object]) -> None:
        try:
            with contextlib.redirect_stdout(sys.stderr):
                plugin = load()
                if self._manager.is_registered(plugin):
                    return
                self._manager.register(plugin, name)
                others = [each for each in self._manager.get_plugins() if each is not plugin]
                locators, formats = (
                    [each for offer in self._manager.subset_hook_caller(hook, others)() for each in offer]
                    for hook in ("seisloc_locators", "seisloc_formats")
                )
            if not locators and not formats:
                raise PluginError("it offers nothing. Mark a function seisloc_locators with @hookimpl")
            for locator in locators:
                self._add_locator(locator() if isinstance(locator, type) else locator, provider)
            for offered in formats:
                self._add_format(offered() if isinstance(offered, type) else offered, provider)
        except PluginError as fault:
            self.problems.append(Problem(name, f"{fault}."))
        except (Exception, SystemExit) as error:
            self.problems.append(Problem(name, describe_fault(error)))

    def _add_locator(self, locator: object, provider: str) -> None:
        if not isinstance(locator, IndependentLocator | JointLocator):
            raise PluginError(
                f"it offers {locator!r:.60}, not an EventLocator, IndependentLocator or JointLocator"
            )
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]*", str(getattr(locator, "name", ""))):
            raise PluginError("a locator needs a `name` of letters, digits and hyphens")
        if locator.interface not in range(1, INTERFACE_VERSION + 1):
            raise PluginError(
                f"{locator.name} wants interface version {locator.interface}, and this SeisLoc has version "
                f"{INTERFACE_VERSION}. Upgrade SeisLoc, or install the plugin's matching release"
            )
        if locator.name in self.locators:
            raise PluginError(
                f"the method name {locator.name} is taken by {self.providers[locator.name]}. Rename it"
            )
        check_declaration(locator)
        self.locators[locator.name], self.providers[locator.name] = locator, provider

    def _add_format(self, offered: object, provider: str) -> None:
        if not isinstance(offered, Format) or not getattr(offered, "name", ""):
            raise PluginError(f"it offers {offered!r:.60}, not a Format with a `name`")
        if offered.name in self.formats:
            raise PluginError(f"the format name {offered.name} is taken. Rename it")
        if provider == OWN_DISTRIBUTION:
            self.formats[offered.name] = offered
        else:
            # Tried first, because it may be a dialect of a built-in format that would claim its files too.
            self.formats = {offered.name: guarded(offered), **self.formats}

    def including(self, locator: Locator[Any]) -> Registry:
        """A copy that also offers this locator, in place of any of its name."""
        other = copy.copy(self)
        other.locators = {
            name: each for name, each in self.locators.items() if name != getattr(locator, "name", "")
        }
        other.providers = dict(self.providers)
        other._add_locator(locator, "not installed")
        return other

    def locator(self, name: str) -> Locator[Any]:
        if name not in self.locators:
            close = "".join(
                f" Did you mean {each}?" for each in difflib.get_close_matches(name, self.locators, 1)
            )
            problems = "".join(f"\n{problem}" for problem in self.problems)
            raise InputError(
                f"There is no method '{name}'.{close} Choose from: {', '.join(self.locators)}.{problems}"
            )
        return self.locators[name]


_loaded: list[Registry] = []
_loading = threading.RLock()


def load_registry(*, reload: bool = False) -> Registry:
    """The process's registry. A reload reads the drop-in files afresh."""
    with _loading:
        if reload or not _loaded:
            _loaded[:] = [Registry()]
        return _loaded[0]
