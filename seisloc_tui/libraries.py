"""Loading a heavy library on first use, so that its own trouble is never blamed on the analyst's file."""

import importlib
from typing import Any

from seisloc_tui.errors import LibraryError


def library(module: str, purpose: str) -> Any:
    """`purpose` completes "which SeisLoc needs to ...". Call it outside any `try` that judges a file."""
    try:
        return importlib.import_module(module)
    except Exception as error:  # A mismatch of versions raises all kinds.
        name, cause = module.partition(".")[0], " ".join(str(error).split())[:200]
        raise LibraryError(
            f"The library {name}, which SeisLoc needs to {purpose}, cannot be imported "
            f"({type(error).__name__}: {cause}). Install it again: pip install --upgrade --force-reinstall {name}"
        ) from error
