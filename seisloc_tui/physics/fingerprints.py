"""A digest of all that numba builds into a kernel: its code, its constants and the functions that it calls."""

import enum
import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

# Their versions stand for their contents.
_LIBRARIES = ("numba", "numpy")
_PLAIN = (type(None), type(...), int, float, complex, str, bytes, slice, range, np.dtype)


@cache
def _file_digest(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""


def _names_in(code: CodeType) -> set[str]:
    """The globals, attributes and imports that the code names, in its nested functions too."""
    nested = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*nested)


class _Description:
    """Puts values into words that are the same in every process, and differ whenever compiled code would."""

    def __init__(self) -> None:
        self._functions: dict[FunctionType, int] = {}

    def of(self, value: Any, names: list[str]) -> Iterator[object]:
        """`names` are those that the code in hand could look up in a module."""
        yield type(value).__name__
        if isinstance(value, enum.Enum):
            yield value.name
            yield from self.of(value.value, names)
        elif isinstance(value, np.ndarray | np.generic):
            data = b"" if value.dtype.hasobject else value.tobytes()
            yield value.dtype, value.shape, value.flags.c_contiguous, hashlib.sha256(data).hexdigest()
        elif isinstance(value, _PLAIN):
            yield value
        elif isinstance(value, tuple | list | set | frozenset):
            yield len(value), getattr(value, "_fields", ())
            for each in value if isinstance(value, tuple | list) else sorted(value, key=repr):
                yield from self.of(each, names)
        elif isinstance(value, dict):
            yield from self.of(sorted(value.items(), key=lambda item: repr(item[0])), names)
        elif isinstance(value, CodeType):
            yield value.co_code, value.co_names, value.co_varnames, value.co_exceptiontable
            yield from self.of(value.co_consts, names)
        elif isinstance(value, ModuleType):
            yield from self._module(value, names, ())
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, numba.types.Type):
            # The name of a named tuple's type leaves out its fields.
            yield str(value)
            if isinstance(value, numba.types.BaseTuple):
                yield from self.of([getattr(value, "instance_class", None), *value], names)
        elif isinstance(value, type):
            yield value.__module__, value.__qualname__, getattr(value, "_fields", ())
            members = {**getattr(value, "_field_defaults", {}), **getattr(value, "__members__", {})}
            if jitted := getattr(value, "class_type", None):
                members |= {**jitted.struct, **jitted.jit_methods, **jitted.jit_static_methods}
                members |= {name: tuple(each.values()) for name, each in jitted.jit_props.items()}
            yield from self.of(members, names)
        elif callable(value):
            # A kernel, or whatever else numba has made of a function.
            yield getattr(value, "__name__", "")
            yield from self.of(
                [getattr(value, name, None) for name in ("__wrapped__", "targetoptions")], names
            )

    def _module(
        self, module: ModuleType, names: list[str], outer: tuple[ModuleType, ...]
    ) -> Iterator[object]:
        yield module.__name__
        if module in outer or module.__name__.partition(".")[0] in _LIBRARIES:
            return
        for name in names:
            if name in vars(module):
                yield name
                held = vars(module)[name]
                is_module = isinstance(held, ModuleType)
                yield from self._module(held, names, (*outer, module)) if is_module else self.of(held, names)

    def _function(self, function: FunctionType) -> Iterator[object]:
        if function in self._functions:
            yield self._functions[function]
            return
        self._functions[function] = len(self._functions)
        yield function.__module__, function.__name__
        if str(function.__module__).partition(".")[0] in _LIBRARIES:
            return
        # The file also covers what no name leads to, such as the implementation behind an @overload.
        yield _file_digest(function.__code__.co_filename)
        names = sorted(_names_in(function.__code__))
        taken = [(name, function.__globals__[name]) for name in names if name in function.__globals__]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        defaults = function.__defaults__, function.__kwdefaults__
        yield from self.of([function.__code__, taken, enclosed, defaults], names)


def fingerprint(function: Callable[..., Any], *circumstances: object) -> str:
    """Take it when the function is first called: only then is all that it names sure to be defined."""
    words = _Description().of([function, circumstances, numba.__version__, np.__version__], [])
    return hashlib.sha256(repr(list(words)).encode(errors="backslashreplace")).hexdigest()[:16]
