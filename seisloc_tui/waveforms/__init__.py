"""The angles of P waves, measured on three-component records."""

from seisloc_tui.waveforms.archive import Archive
from seisloc_tui.waveforms.flips import Flip, find_flips
from seisloc_tui.waveforms.measuring import Measurement, View, measure_pick, measure_picks, p_rows, view_pick
from seisloc_tui.waveforms.settings import WAYS, Refused, Settings

__all__ = [
    "WAYS", "Archive", "Flip", "Measurement", "Refused", "Settings", "View", "find_flips", "measure_pick",
    "measure_picks", "p_rows", "view_pick",
]  # fmt: skip
