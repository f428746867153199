import subprocess
import sys

CALLER = """
from callee import scaled
from seisloc_tui.physics.compiling import announcing_compilation, kernel

@kernel
def twice(x):
    return scaled(scaled(x))

with announcing_compilation(lambda: print("compiling")):
    print(twice(1.0))
"""
CALLEE = (
    "from seisloc_tui.physics.compiling import subkernel\n@subkernel\ndef scaled(x):\n    return {} * x\n"
)


def test_a_kernel_compiles_once_and_again_only_when_a_callee_changes(tmp_path):
    def run(factor):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor))
        return subprocess.check_output([sys.executable, "-B", "caller.py"], cwd=tmp_path, text=True).split()

    (tmp_path / "caller.py").write_text(CALLER)
    assert [run(2), run(2), run(3)] == [["compiling", "4.0"], ["4.0"], ["compiling", "9.0"]]
