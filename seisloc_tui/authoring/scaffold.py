"""Writing a new plugin that already works."""

import re
from pathlib import Path
from string import Template

from seisloc_tui.errors import InputError

_TEMPLATES = Path(__file__).with_name("template")


def write_plugin(name: str, folder: Path, *, drop_in: bool) -> Path:
    """Write the package `folder/NAME`, or a single file in `folder`, and return its path."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", name):
        raise InputError(f"'{name}' will not do as a name. Use letters, digits and hyphens, as in my-method.")
    words = re.split("[-_]", name.lower())
    fields = {
        "name": name,
        "distribution": "-".join(words),
        "module": f"seisloc_method_{'_'.join(words)}",
        "class_name": "".join(word.capitalize() for word in words) + "Method",
    }
    target = folder / (f"{'_'.join(words)}.py" if drop_in else name)
    files = {target: "locator.py"}
    if not drop_in:
        files = {
            target / "pyproject.toml": "pyproject.toml",
            target / "README.md": "README.md",
            target / fields["module"] / "__init__.py": "locator.py",
            target / "tests" / f"test_{'_'.join(words)}.py": "test.py",
        }
    if target.exists():
        raise InputError(
            f"{target} exists already, and was left as it is. Choose another name, or move it away."
        )
    try:
        for path, template in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(
                Template((_TEMPLATES / f"{template}.txt").read_text("utf-8")).substitute(fields), "utf-8"
            )
    except OSError as error:
        raise InputError(
            f"{target} cannot be written: {error.strerror}. Choose another place with --out."
        ) from None
    return target
