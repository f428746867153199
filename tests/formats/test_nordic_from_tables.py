"""Writing Nordic from the tables alone. ObsPy is the independent reader."""

import numpy as np
import pytest

import seisloc_tui
from seisloc_tui.catalog.tables import Amplitudes, Events, Magnitudes, Picks, Stations
from seisloc_tui.errors import InputError
from tests.formats.nordic_lines import by_obspy, microseconds, rows
from tests.formats.support import assert_same, random_dataset, read, run_of, us, write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.nordic"


@pytest.mark.parametrize("seed", range(3))
def test_events_of_other_formats_survive_a_round_trip(out, seed):
    ids = ["1", "20240317081510", "smi:local/" + "long|% " * 20 + "é", "ID:3", "景", "e 6"]
    dataset = random_dataset(seed, ids, ["0012", "NA", "BOREHOLE1", "BOREHOLE2", "É T"])
    count = len(dataset.picks)
    dataset = dataset.replace(
        picks=dataset.picks.replace(
            location=np.where(dataset.picks.station == "NA", "10", ""),
            polarity=np.resize(["positive", "negative", ""], count),
            onset=np.resize(["impulsive", "emergent", "", ""], count),
            mode=np.resize(["manual", "automatic"], count),
        ),
        events=dataset.events.replace(
            event_type=["earthquake", "quarry blast", "", "not existing", "explosion", "ice quake"],
            comment=["Følt; Two lines", "", "", "", "", ""],
            held=["depth", "", "epicentre time", "", "", ""],
            status=["", "", "", "rejected", "", ""],
            public_id=["smi:local/1", "", "", "", "", ""],
        ),
    )
    notes = write(dataset, "nordic", out)
    back = read(out).dataset
    assert "3 stations needed shorter codes" in notes and "the picks' uncertainties" in notes
    assert set(map(len, out.read_bytes().splitlines())) == {80}
    assert_same(
        back.events, dataset.events, "event_id", "event_type", "comment", "held", "status", "public_id"
    )
    assert_same(back.events, dataset.events, "x", "y", within=6e-6)
    assert_same(back.events, dataset.events, "depth_km", "magnitude", within=6e-4)
    codes = ("event_id", "network", "station", "location", "channel", "phase", "polarity", "onset", "mode")
    assert_same(back.picks, dataset.picks, *codes)
    assert_same(back.picks, dataset.picks, "time_us", within=500)
    assert_same(back.picks, dataset.picks, "back_azimuth_deg", within=0.051)
    assert back.picks.weight.tolist() == (dataset.picks.weight * dataset.picks.used).tolist()
    catalogue = by_obspy(out)
    assert [
        microseconds(pick.time) for event in catalogue for pick in event.picks
    ] == back.picks.time_us.tolist()
    assert len({event.extra.nordic_event_id["value"] for event in catalogue}) == len(ids)

    first = out.read_bytes()
    write(back, "nordic", out)
    assert out.read_bytes() == first
    write(dataset, "nordic", out, run=run_of(dataset))
    assert [len(event.origins) for event in by_obspy(out)] == [2, 2, 2, 2, 2, 1]


def test_amplitudes_and_magnitudes_from_the_tables(out):
    time_us, sizes_nm = us("2024-03-17T08:15:10"), [12.5, 0.00012345, 123456789, 99999.96]
    nan = np.nan
    dataset = seisloc_tui.Dataset(
        events=Events.of(event_id=["e"], time_us=time_us, x=1, y=2, magnitude=2.25, magnitude_type="Mw"),
        picks=Picks.of(event_id=["e"], station="KAA", phase="P", time_us=time_us),
        amplitudes=Amplitudes.of(
            event_id="e", station="KAA", time_us=time_us, period_s=0.125, type=["ML", "", "mb", "AML", "", "", ""],
            amplitude_nm=[*sizes_nm, nan, nan, nan], duration_s=[nan] * 4 + [61.5, nan, nan],
            value=[nan] * 5 + [2e-6, 7], unit=[""] * 5 + ["m/s", "mm"],
        ),
        magnitudes=Magnitudes.of(
            event_id="e", magnitude=[2, 2.1, 2.25, -0.4], type=["MLv", "Md", "Mw", "Mjma"], agency="QXA"
        ),
    )  # fmt: skip
    notes = write(dataset, "nordic", out)
    back = read(out).dataset
    assert back.amplitudes.type.tolist() == ["IAML", "IAML", "IAmb", "AML", "END", "IV", "A"]
    for name in ("amplitude_nm", "duration_s", "value"):
        np.testing.assert_allclose(
            getattr(back.amplitudes, name), getattr(dataset.amplitudes, name), rtol=0.005
        )
    assert rows(back.magnitudes, "magnitude", "type") == [(2.25, "Mw"), (2, "ML"), (2.1, "Mc"), (-0.4, "M")]
    assert "3 magnitudes have the nearest type letter" in notes and "1 amplitude is in neither" in notes
    event = by_obspy(out)[0]
    assert (len(event.origins), [each.mag for each in event.magnitudes]) == (1, [2.25, 2, 2.1, -0.4])
    assert (event.amplitudes[0].generic_amplitude, event.amplitudes[0].period) == (12.5e-9, 0.125)


def test_picks_with_no_origin_and_one_of_another_day(out):
    times_us = [us("2024-03-16T08:15:11"), us("2024-03-17T08:15:12"), us("2024-03-17T08:15:13")]
    picks = Picks.of(event_id="e", station=["KAA", "KBB", "KCC"], phase="P", time_us=times_us)
    notes = write(seisloc_tui.Dataset(picks=picks), "nordic", out)
    assert read(out).dataset.picks.time_us.tolist() == times_us[1:]
    assert "1 reading is 12 hours or more from the origin" in notes


def test_local_positions_are_refused(out):
    with pytest.raises(InputError, match="Nordic needs latitude and longitude"):
        write(seisloc_tui.Dataset(stations=Stations.of(station=["A"], x=1, y=2, local=True)), "nordic", out)
