"""Finding the grid of Vs that goes with a grid of Vp."""

from pathlib import Path

from seisloc_tui.errors import InputError, NothingToRead
from seisloc_tui.formats.base import Source
from seisloc_tui.formats.hypoinverse.pairing import name_without_wave, wave_in_name


def p_and_s_files(source: Source) -> tuple[Source, Source | None]:
    """`source` is one of them. The other differs in its name's P or S, and lies beside it or was given with it."""
    own = wave_in_name(source.path)
    if not own:
        return source, None
    name = name_without_wave(source.path)

    def fits(path: Path) -> bool:
        return name_without_wave(path) == name and wave_in_name(path) != own and path.is_file()

    partner = next(filter(fits, [*sorted(source.path.parent.iterdir()), *source.companions]), None)
    other = Source(partner, source.kind, source.options, source.notes) if partner else None
    if own == "P":
        return source, other
    if other:
        return other, source
    raise (InputError if source.kind in (None, "model") else NothingToRead)(
        f"{source.path}: this file holds S velocities, by its name. Put its P file beside it, with P in place "
        "of S in the name. If it holds P, rename it."
    )


def refuse_other_nodes(p_file: Source, s_file: Source, same: bool) -> None:
    if not same:
        raise s_file.error(
            None, f"this grid and that of {p_file.path.name} differ. Give Vp and Vs on one grid."
        )
    p_file.note(f"the S velocities are those of {s_file.path.name}.")
