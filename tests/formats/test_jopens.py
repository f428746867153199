"""JOPENS phase reports."""

import pytest

from seisloc_tui.errors import InputError
from tests.formats import samples
from tests.formats.nordic_lines import rows
from tests.formats.support import read, us


def test_location_codes_and_amplitudes_are_kept(saved):
    found = read(
        saved(samples.JOPENS + "  XX.BRA.00.BHE 0.3 10 ML 2024-03-17 08:15:55.000 2.0 0.1\n"), timezone="UTC"
    )
    assert rows(found.dataset.picks, "network", "station", "location", "channel") == [
        ("XX", "ALF", "00", "BHZ")
    ]
    assert rows(
        found.dataset.amplitudes, "channel", "type", "time_us", "value", "amplitude_nm", "period_s"
    ) == [("BHE", "ML", us("2024-03-17T08:15:55"), 100, None, 0.2)]
    assert "1 amplitude has no stated unit" in found.notes[0]
    assert "1 station magnitude has no amplitude" in found.notes[1]


def test_the_database_table_is_refused_by_name(saved):
    text = (
        "event_id\tSta_code\tPhase_name\tPhase_time\tPhase_time_frac\n1\tALF\tP\t2024-03-17 08:15:47\t2500\n"
    )
    with pytest.raises(InputError, match="JOPENS's database"):
        read(saved(text))
