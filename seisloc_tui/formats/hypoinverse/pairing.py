"""Finding the S file that goes with a P file: HYPOINVERSE keeps velocities and delays in a file for each wave."""

import re
from collections.abc import Callable
from pathlib import Path

from seisloc_tui.errors import InputError, NothingToRead
from seisloc_tui.formats.base import Kind, Source

_IN_NAME = re.compile(r"(?<![a-z])(?:v|vel|del|dly)?([ps])(?:-?(?:waves?|vel|mod(?:el)?))?(?![a-z])")
_CONTENTS = {"model": "velocities", "corrections": "delays"}
_LARGEST_BYTES = 1 << 20


def wave_in_name(path: Path) -> str:
    """P for such as vel_p.crh and vp.crh, S likewise, or else nothing."""
    marks = _IN_NAME.findall(path.name.lower())
    return str(marks[-1]).upper() if marks else ""


def name_without_wave(path: Path) -> str:
    return _IN_NAME.sub("*", path.name.lower())


def _family(path: Path) -> tuple[Path, str]:
    return path.parent, name_without_wave(path)


def pair_of(source: Source, wave_of: Callable[[Source], str], kind: Kind) -> tuple[Source, Source | None]:
    """The P file and the S file, of which `source` is one.

    `wave_of` gives P or S for a file of the right sort, and nothing for any other. Files are a pair if their names
    differ only in the wave, or if they are the only two that are left.
    """
    own = wave_of(source) or "P"
    files = {source.path: (source, own)}
    for path in source.companions:
        alike = path.suffix.lower() == source.path.suffix.lower() or _family(path) == _family(source.path)
        if alike and path not in files and path.is_file() and path.stat().st_size <= _LARGEST_BYTES:
            other = Source(path, source.kind, source.options, source.notes)
            try:
                files[path] = other, wave_of(other)
            except InputError:
                # It is reported when its own turn comes.
                continue
    p_files, s_files = ([path for path, (_, wave) in files.items() if wave == each] for each in "PS")
    pairs = [(p, s) for s in s_files for p in p_files if _family(p) == _family(s)]
    paired = {path for pair in pairs for path in pair}
    p_left, s_left = ([path for path in each if path not in paired] for each in (p_files, s_files))
    if len(p_left) == len(s_left) == 1:
        pairs.append((p_left[0], s_left[0]))
    for p, s in pairs:
        if source.path in (p, s):
            return files[p][0], files[s][0]
    if own == "P":
        return source, None
    cure = (
        "Name the two alike, such as north_p and north_s, to show which P file it goes with."
        if p_left
        else "Give its P file in the same command, under the same flag or in the same folder."
    )
    # In a folder that was given for something else, the file is merely passed over.
    fault = InputError if source.kind in (None, kind) else NothingToRead
    raise fault(
        f"{source.path}: this file holds S {_CONTENTS[kind]}, by its name or title. {cure} If it holds P, rename it."
    )
