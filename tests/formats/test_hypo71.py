"""Reading HYPO71's cards, and HYPOINVERSE's extensions of them. All are synthetic."""

import pytest

from seisloc_tui.errors import InputError
from tests.formats.samples import STATION0, card
from tests.formats.support import read, us
from tests.formats.test_hypoinverse import rows

PHASES = {1: "KAA IPU0 980317081512.28", 32: "13.94ES 1"}
STATIONS = "   KAA3636.00N12030.00W 420  0.10\n   KBB3631.20N12019.80W 420  0.00\n"
SUMMARY = "980317 0815 10.00 36 30.00 120 30.00   8.00   1.90 12  80  3.0 0.05  0.3  0.6 B1\n"


def test_columns_78_to_85_complete_a_stations_name(saved):
    names = ("1HHZQX", "2HHZQX01", "3HHZQY")
    text = "".join(card({1: "RIDGIPU0 980317081512.28", 78: name}) for name in names) + card({70: "503"})
    picks = read(saved(text)).dataset.picks
    assert rows(picks, "event_id", "network", "station", "location", "channel") == [
        ("503", "QX", "RIDG1", "", "HHZ"),
        ("503", "QX", "RIDG2", "01", "HHZ"),
        ("503", "QY", "RIDG3", "", "HHZ"),
    ]


def test_a_card_number_is_no_part_of_the_name(saved):
    picks = read(saved(card({1: "RIDGIPU0 980317081512.28", 77: "0017"}))).dataset.picks
    assert rows(picks, "station", "channel") == [("RIDG", "")]


@pytest.mark.parametrize(
    ("fields", "time"), [({31: "103.40ES 1"}, "08:16:43.4"), ({26: "REMAR7 3.40ES 1"}, "08:15:03.4")]
)
def test_s_takes_six_columns(saved, fields, time):
    picks = read(saved(card({1: "KAA IPU0 980317081501.00"} | fields))).dataset.picks
    assert picks.time_us[1] == us(f"1998-03-17T{time}")


def test_a_calibration_card_is_no_pick(saved):
    found = read(saved(card({1: "KAA      9803170700 3.00", 60: "4.2CAL"}) + card(PHASES) + card({18: "10"})))
    assert found.dataset.picks.time_us.tolist() == [
        us("1998-03-17T08:15:12.28"),
        us("1998-03-17T08:15:13.94"),
    ]
    assert found.notes == ["input.txt: 1 calibration card was passed over."]


@pytest.mark.parametrize("duration", ["42.5", "X42.5"])
def test_all_that_a_card_says(saved, duration):
    dataset = read(saved(card(PHASES | {32: "13.94ESD1", 44: "1200 40", 63: "Q", 71: duration}))).dataset
    assert rows(dataset.picks, "onset", "polarity") == [("impulsive", "positive"), ("emergent", "negative")]
    amplitude, coda = map(dataset.amplitudes.row, range(2))
    assert (amplitude["value"], amplitude["unit"], amplitude["period_s"]) == (1200, "mm peak-to-peak", 0.4)
    assert (coda["duration_s"], dataset.events.event_type[0]) == (42.5, "quarry blast")


def test_a_remark_among_the_amplitudes_does_not_stop_the_import(saved):
    found = read(saved(card(PHASES | {44: "clip"})))
    assert len(found.dataset.picks) == 2 and "no number in columns 44-47" in found.notes[0]


def test_instruction_cards(saved):
    events = [card(PHASES | {1: f"KAA IPU0 98031708{minute}12.28"}) for minute in (15, 25, 35)]
    fixed = card({18: "19"}) + "  25.10.00   3630.00  12030.00 8.00\n"
    found = read(saved(events[0] + card({18: "11 2.50"}) + events[1] + fixed + events[2] + card({18: "00"})))
    catalogue = found.dataset.catalogue
    assert (catalogue.held.tolist(), catalogue.depth_km[0]) == (["depth", "", ""], 2.5)
    notes = " ".join(found.notes)
    assert (
        "1 event has a fixed origin on a card" in notes
        and "1 instruction card tells HYPO71 to leave S out" in notes
    )


def test_a_star_switches_a_station_off(saved):
    stations = read(saved(STATIONS.replace("   KBB", " *KBBX"))).dataset.stations
    assert rows(stations, "station", "used") == [("KAA", True), ("KBBX", False)]


@pytest.mark.parametrize(
    "text", [STATIONS.replace("N", " ").replace("W", " "), STATIONS.replace("0.10", "0.10    -0.25")]
)
def test_blank_hemispheres_and_magnitude_corrections(saved, text):
    dataset = read(saved(text), vp_vs=2).dataset
    assert rows(dataset.stations, "y", "x", "elevation_m") == [(36.6, -120.5, 420), (36.52, -120.33, 420)]
    assert rows(dataset.correction_set(), "p_s", "s_s") == [(0.1, 0.2), (0, 0)]


@pytest.mark.parametrize("text", [STATION0, STATIONS])
def test_seisans_lists_are_left_to_it(saved, text):
    assert read(saved(text)).files[0].format == "station0"


def test_a_whole_deck(saved):
    model = "  5.000  0.000\n  6.500 12.000\n\n   5.  50. 100. 2.00    2\n"
    dataset = read(saved(f"HEAD synthetic\nRESET TEST(01)=0.1\n\n{STATIONS}\n{model}{card(PHASES)}")).dataset
    assert rows(dataset.model(), "top_km", "vp", "vs") == [(0, 5, 2.5), (12, 6.5, 3.25)]
    assert (len(dataset.stations), len(dataset.picks), dataset.correction_set().s_s[0]) == (2, 2, 0.2)


@pytest.mark.parametrize(
    "line",
    [SUMMARY, SUMMARY[:53], f"19{SUMMARY}", SUMMARY.replace(" 0815", "  815").replace("   8.00", "*  8.00")],
)
def test_summary_cards(saved, line):
    events = read(saved(line)).dataset.events
    assert rows(events, "time_us", "y", "x", "depth_km", "magnitude") == [
        (us("1998-03-17T08:15:10"), 36.5, -120.5, 8, 1.9)
    ]


def test_a_summary_with_no_hemisphere_is_refused(saved):
    with pytest.raises(InputError, match="line 1: HYPO71 wrote a dash in place of the hemisphere"):
        read(saved(SUMMARY.replace("36 30.00 120 30", "36-30.00 120-30")))
