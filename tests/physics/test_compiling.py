"""The kernel cache, seen from fresh processes."""

import os
import resource
import subprocess
import sys

import numpy as np
import pytest

# Each kernel gives the number that `third.py` was written with, and reaches it by another way.
THIRD = """
import collections, enum
import numpy as np
from seisloc_tui.physics.compiling import kernel, subkernel

lower = {n}.0
table = np.append(np.zeros(2000), {n})
single = np.float32({n})
pair = collections.namedtuple("pair", "a b")(0.0, {n}.0)
Fields = collections.namedtuple("Fields", "a b" if {n} == 2 else "b a")
whole = np.dtype("int64" if {n} == 2 else "float64")
Choice = enum.Enum("Choice", dict(ONLY={n}))

@kernel
def called(): return {n}.0
@subkernel
def inner(): return {n}.0
"""
SECOND = """
import third
from seisloc_tui.physics.compiling import subkernel

@subkernel
def middle(): return third.inner()
"""
KERNELS = """
import second, third
from third import Choice, Fields, called, kernel, lower, pair, single, table, whole

@kernel
def a_kernel(): return called()
@kernel
def through_a_module(): return third.inner()
@kernel
def through_two_modules(): return second.third.lower
@kernel
def a_third_file(): return second.middle()
@kernel
def lower_case(): return lower
@kernel
def an_array(): return table[2000]
@kernel
def a_numpy_number(): return single
@kernel
def a_named_tuple(): return pair.b
@kernel
def an_enum(): return Choice.ONLY.value
@kernel
def a_dtype(): return whole.type(2.5) * 2 - 2
@kernel
def an_argument(fields=Fields(2.0, 3.0)): return fields.a
@kernel
def a_default(): return with_default()
@kernel
def with_default(x=lower): return x
@kernel
def a_nested_function():
    def nested(): return lower
    return nested()

def enclosing(callee):
    @kernel
    def a_closure(): return callee()
    return a_closure

a_closure = enclosing(second.middle)
"""
WAYS = [
    "a_kernel", "through_a_module", "through_two_modules", "a_third_file",
    "lower_case", "an_array", "a_numpy_number", "a_named_tuple", "an_enum", "a_dtype", "an_argument", "a_default",
    "a_nested_function", "a_closure",
]  # fmt: skip
CALLER = """
import sys, kernels
from seisloc_tui.physics.compiling import announcing_compilation

for name in sys.argv[1:]:
    compiled = []
    with announcing_compilation(lambda: compiled.append(name)):
        arguments = [kernels.Fields(2.0, 3.0)] * (name == "an_argument")
        print(name, float(getattr(kernels, name)(*arguments)), len(compiled))
"""


@pytest.fixture
def call(tmp_path):
    """Gives each kernel's answer, and whether it had to be compiled."""
    for name, text in {"second": SECOND, "kernels": KERNELS, "caller": CALLER}.items():
        (tmp_path / f"{name}.py").write_text(text)

    def run(names, number=None, **how):
        if number:
            (tmp_path / "third.py").write_text(THIRD.format(n=number))
        env = os.environ | {
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "XDG_CACHE_HOME": str(tmp_path / "home"),
        }
        said = subprocess.check_output(
            [sys.executable, "-B", "caller.py", *names], cwd=tmp_path, text=True, env=env, **how
        )
        return {
            name: (float(got), int(compiled)) for name, got, compiled in map(str.split, said.splitlines())
        }

    return run


def test_a_kernel_compiles_once_and_again_when_anything_that_it_uses_changes(call):
    assert call(WAYS, 2) == dict.fromkeys(WAYS, (2, 1))
    assert call(WAYS[::-1]) == dict.fromkeys(WAYS, (2, 0))
    assert call(WAYS, 3) == dict.fromkeys(WAYS, (3, 1))


def test_a_damaged_cache_heals_itself(call, tmp_path):
    def flipped(content):
        bits = np.frombuffer(content, np.uint8).copy()
        bits[len(bits) // 8 :: 97] ^= 0x10
        return bits.tobytes()

    harms = [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda _: b"garbage" * 9,
        flipped,
    ]
    cases = dict(zip(WAYS[1:], [(kind, harm) for kind in ("nbi", "nbc") for harm in harms], strict=False))
    call(cases, 2)
    for name, (kind, harm) in cases.items():
        (path,) = (tmp_path / "cache").rglob(f"kernels.{name}[-_]*.{kind}")
        path.write_bytes(harm(path.read_bytes()))
    assert call(cases) == dict.fromkeys(cases, (2, 1))
    assert call(cases) == dict.fromkeys(cases, (2, 0))


def test_a_cache_that_cannot_be_written_costs_only_the_compiling(call, tmp_path):
    # Permissions do not bind root. A file in a folder's place does, and so does a limit on the size of files.
    blocked = [tmp_path / name for name in ("cache", "__pycache__", "home")]
    for path in blocked:
        path.touch()
    assert call(["a_kernel"], 2) == {"a_kernel": (2, 1)}
    for path in blocked:
        path.unlink()

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert call(["a_kernel"], preexec_fn=fill_the_disk) == {"a_kernel": (2, 1)}
    assert [path for path in (tmp_path / "cache").rglob("*.*") if path.suffix != ".nbi"] == []
    assert call(["a_kernel"]) == {"a_kernel": (2, 1)}
    assert [path for path in (tmp_path / "cache").rglob("kernels.*.nbc") if path.stat().st_size > 1000]
