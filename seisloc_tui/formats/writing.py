"""Writing an export whole or not at all, and never over an input."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from seisloc_tui.errors import InputError
from seisloc_tui.formats.base import Export, Format
from seisloc_tui.formats.naming import find_format


def write_export(
    export: Export,
    format_name: str,
    path: Path,
    formats: Mapping[str, Format],
    protected: Iterable[Path] = (),
) -> list[Path]:
    """Return the files written. `protected` are files that must not be replaced."""
    chosen = find_format(format_name, {name: each for name, each in formats.items() if each.writes}, "write")
    try:
        return _write(export, chosen, path, [each for each in protected if each.exists()])
    except OSError as fault:
        reason = os.strerror(fault.errno) if fault.errno else str(fault)
        raise InputError(
            f"{path} cannot be written: {reason}. Nothing was changed. "
            "Check the free space and permissions there, or choose another place with --out."
        ) from None


def _write(export: Export, chosen: Format, path: Path, protected: Sequence[Path]) -> list[Path]:
    target, as_folder = Path(os.path.realpath(path)), chosen.writes == "folder"
    if not as_folder:
        _refuse_to_replace(path, protected)
    elif target.exists() and not target.is_dir():
        raise InputError(f"{path} is a file, and {chosen.name} fills a folder. Give --out a folder.")
    # Beside the target, because a rename is atomic only within one file system.
    home = next(folder for folder in (target, *target.parents) if folder.is_dir())
    scratch = Path(tempfile.mkdtemp(prefix=".seisloc-", dir=home))
    try:
        draft = scratch / "new" / (target.name or "root")
        (draft if as_folder else draft.parent).mkdir(parents=True)
        chosen.write(export, draft)
        files = sorted(each for each in draft.rglob("*") if each.is_file()) if as_folder else [draft]
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        names = [file.relative_to(draft) for file in files]
        if as_folder and target.exists():
            outdated = [Path(name) for name in chosen.outdates(export)]
            for name in (*names, *outdated):
                _refuse_to_replace(path / name, protected)
            _exchange(draft, target, names, outdated, scratch)
        else:
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)
        return [path / name for name in names]
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _refuse_to_replace(path: Path, protected: Sequence[Path]) -> None:
    if not path.exists():
        return
    if not path.is_file():
        raise InputError(
            f"{path} is a folder or a device, where a file is to be written. Give --out another name."
        )
    if any(path.samefile(each) for each in protected):
        raise InputError(f"{path} is an input, and is never written over. Choose another place with --out.")


def _exchange(
    draft: Path, folder: Path, names: Sequence[Path], outdated: Sequence[Path], scratch: Path
) -> None:
    """Move all the old files out before any new one goes in, so the two are never mixed; undo it on failure."""
    old = [folder / name for name in dict.fromkeys((*names, *outdated)) if os.path.lexists(folder / name)]
    moves = [(file, scratch / f"old-{number}-{file.name}") for number, file in enumerate(old)]
    moves += [(draft / name, folder / name) for name in names]
    done = []
    try:
        for start, end in moves:
            end.parent.mkdir(parents=True, exist_ok=True)
            done.append((start, end))
            start.replace(end)
    except BaseException:
        for start, end in reversed(done):
            if not os.path.lexists(start):
                end.replace(start)
        raise
