"""How inner loops are compiled."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from inspect import isfunction
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Without reference counting a kernel cannot allocate, but it compiles and runs about twice as fast.
# Of fast maths we take only what leaves NaN and infinity their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


@cache
def _file_digest(path: str) -> bytes:
    try:
        return hashlib.sha256(Path(path).read_bytes()).digest()
    except OSError:
        return b""


def _fingerprint(function: Callable[..., Any]) -> str:
    """Of the function's file, and of the subkernels and constants that the file has taken from others."""
    digest = hashlib.sha256(_file_digest(function.__code__.co_filename))
    for name, value in sorted(function.__globals__.items()):
        plain = isinstance(value, int | float | tuple) and name.isupper()
        digest.update(
            (
                repr(value)
                if plain
                else str(vars(value).get("_fingerprint", ""))
                if isfunction(value)
                else ""
            ).encode()
        )
    return digest.hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the result on disk. The caller supplies every array."""
    # numba files its cache by name, and would go on using old code after an upgrade that changed only a callee.
    function.__qualname__ += f"_{_fingerprint(function)}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        # Neither the installation nor the user's cache folder can be written.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def subkernel(function: Function) -> Function:
    """For a function that kernels call. It gets no compiled bridge from Python, and there runs as Python."""
    compiled = numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)
    vars(function).update(
        _compiled=compiled, _numba_type_=numba.typeof(compiled), _fingerprint=_fingerprint(function)
    )
    return function


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _: object) -> None:
        announce, self._announce = self._announce, None
        if announce:
            announce()

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def announcing_compilation(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything in the block has to be compiled."""
    with event.install_listener("numba:compile", _Announcer(announce)):
        yield
