"""Reading Nordic, field by field."""

import pytest

from seisloc_tui.errors import InputError
from tests.formats.nordic_lines import NEW_TITLES, OLD_TITLES, comment, heading, line, new, old, rows
from tests.formats.support import read, us

PICK = OLD_TITLES + old("KAA", "P", "0815 12.30")
OTHER_AGENCY = heading({17: "12.4", 24: " 36.900-120.100 15.0  ZZB", 56: " " * 8})


def precise(agency, values="10.012  36.50012 -120.50034    8.020", program=" "):
    return line({2: "2024  317 0815", 6: program, 17: values, 61: agency, 80: "H"})


THEIRS = "12.412  36.90012 -120.10034   15.020"


@pytest.mark.parametrize(
    ("lines", "latitude"),
    [
        (OTHER_AGENCY + precise("ZZB", THEIRS), 36.5),
        (OTHER_AGENCY + precise("", THEIRS), 36.5),
        (OTHER_AGENCY + precise("ZZB", THEIRS) + precise("QXA"), 36.50012),
        (OTHER_AGENCY + precise(""), 36.50012),
        (precise("QXA", THEIRS, program="I"), 36.5),
        (OTHER_AGENCY.replace("ZZB", "QXA") + precise("QXA", THEIRS), 36.5),
        (precise("QXA", THEIRS), 36.90012),
    ],
)
def test_an_h_line_counts_only_for_its_own_origin(saved, lines, latitude):
    assert read(saved(heading() + lines + PICK)).dataset.events.y.tolist() == [latitude]


def test_an_h_line_of_no_origin_is_reported(saved):
    found = read(saved(heading() + precise("", THEIRS) + PICK))
    assert found.dataset.events.y[0] == 36.5 and "1 H line does not agree" in found.notes[0]


def test_an_h_line_has_its_own_date(saved):
    text = heading({9: "18", 12: "0000  0.0"}) + precise("QXA").replace("0815 10.012", "2359 59.970")
    assert read(saved(text)).dataset.events.time_us[0] == us("2024-03-17T23:59:59.97")


def test_back_azimuths_follow_their_weight_and_find_their_pick(saved):
    text = heading() + NEW_TITLES
    text += new("KAA", "P", "0815 12.300") + new(
        "KAA", "BAZ-P", "0815 12.300", {25: "4", 38: "   77.0   6.1"}
    )
    text += new("KBB", "Pg", "0815 12.900") + new("KBB", "BAZ-P", "0815 12.900", {38: "  262.0   6.1"})
    text += new("KCC", "BAZ", "0815 15.400", {38: "   10.0   3.5"})
    text += new("KCC", "P", "0815 13.000") + new("KCC", "S", "0815 15.200")
    text += new("KDD", "P", "0815 13.000") + new("KDD", "BAZ-S", "0815 15.000", {38: "   20.0   3.5"})
    found = read(saved(text))
    assert rows(found.dataset.picks, "back_azimuth_deg") == [(None,), (262,), (None,), (10,), (None,)]
    assert "1 back-azimuth has weight class 4" in found.notes[0]
    assert "1 back-azimuth has no pick of its own" in found.notes[1]


@pytest.mark.parametrize(
    ("fields", "wanted"), [(" -1.0", None), ("999.0", None), ("  0.0  0.0", None), ("  0.0  6.1", 0)]
)
def test_marks_for_no_back_azimuth(saved, fields, wanted):
    picks = read(saved(heading() + old("KAA", "P", "0815 12.30", {47: fields}))).dataset.picks
    assert rows(picks, "back_azimuth_deg") == [(wanted,)]


def test_the_old_layout(saved):
    text = heading() + OLD_TITLES
    text += old("KAA", "Pg", "0815 12.30", {10: "I", 15: "2AC", 30: "  45"})
    text += old("KAA", "S", "0815 14.00", {10: "E", 17: "D", 34: "   12.5 0.20"})
    text += old("STAT", "PKiKP", "0815 15.00", {9: "3"})
    text += old("KAA", "IAML", "0815 14.50", {34: "   10.90.232"})
    text += old("KAA", "IVmB_BB", "0815 14.60", {34: " 12.0e4  1.5"})
    text += old("KAA", "A", "0815 14.70", {34: "    125"})
    text += old("KBB", "AML", "", {34: "    3.0"})
    dataset = read(saved(text)).dataset
    assert rows(dataset.picks, "station", "phase", "weight", "onset", "polarity", "mode") == [
        ("KAA", "Pg", 0.5, "impulsive", "positive", "automatic"),
        ("KAA", "S", 1, "emergent", "negative", "manual"),
        ("STAT", "PKiKP", 0.25, "", "", "manual"),
    ]
    assert rows(dataset.amplitudes, "type", "amplitude_nm", "duration_s", "period_s", "value", "unit") == [
        ("END", None, 45, None, None, ""),
        ("AMP", 12.5, None, 0.2, None, ""),
        ("IAML", 10.9, None, 0.232, None, ""),
        ("IVmB_BB", None, None, 1.5, 1.2e-4, "m/s"),
        ("A", None, None, None, 12.5, ""),
        ("AML", 3, None, None, None, ""),
    ]
    assert dataset.amplitudes.time_us[:2].tolist() == [us("2024-03-17T08:15:57.3"), us("2024-03-17T08:15:14")]


def test_the_new_layout(saved):
    text = heading() + NEW_TITLES + new("KAA", "Pn", "0815 12.345", {16: "E", 25: "1A", 44: "D"})
    text += new("KAA", "IAML", "0815 14.500", {13: "10", 38: " 1131.9  0.38"})
    text += new("KAA", "END", "0816 02.345", {13: "--", 38: "   50.0"})
    dataset = read(saved(text)).dataset
    assert rows(dataset.picks, "network", "location", "channel", "weight", "onset", "polarity", "mode") == [
        ("QX", "00", "HHZ", 0.75, "emergent", "negative", "automatic")
    ]
    assert rows(dataset.amplitudes, "location", "amplitude_nm", "period_s", "duration_s", "time_us") == [
        ("10", 1131.9, 0.38, None, us("2024-03-17T08:15:14.5")),
        ("", None, None, 50, us("2024-03-17T08:16:02.345")),
    ]


def test_every_magnitude_the_type_and_the_remarks(saved):
    text = heading({23: "P", 64: " 2.1CQXA-0.3bZZB"}) + heading(
        {23: "P", 24: " " * 20, 49: " " * 7, 56: " 2.2W"}
    )
    text += (
        comment("Felt in town") + comment("SPEC AVERAGE  MO 14.0") + comment("OLDACT:UPD") + comment("Twice")
    )
    dataset = read(saved(text + PICK)).dataset
    assert rows(dataset.magnitudes, "magnitude", "type", "agency") == [
        (1.9, "ML", "QXA"), (2.1, "Mc", "QXA"), (-0.3, "mb", "ZZB"), (2.2, "Mw", "QXA"),
    ]  # fmt: skip
    assert rows(dataset.events, "magnitude", "magnitude_type", "event_type", "comment") == [
        (1.9, "ML", "explosion", "Felt in town; Twice")
    ]


@pytest.mark.parametrize(
    ("flags", "held"),
    [
        ({44: "F"}, "depth"),
        ({44: "SS"}, ""),
        ({45: "F"}, "epicentre"),
        ({11: "F", 44: "fF"}, "depth epicentre time"),
    ],
)
def test_what_the_heading_fixes_is_held(saved, flags, held):
    text = heading(flags) + OTHER_AGENCY.replace("15.0 ", "15.0F") + PICK
    assert read(saved(text)).dataset.events.held.tolist() == [held]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (heading({45: "*"}) + PICK, "1 event is marked * so that SEISAN does not locate it"),
        (heading({21: "4"}) + PICK, "1 event names STATION4.HYP"),
        (heading() + comment("XNEAR  150.0 XFAR  300.0") + PICK, "1 event has distance weights"),
        (heading() + old("KAA", "P", "0815 12.30", {30: "****"}), "could not be read"),
        (heading() + PICK + old("KAA", "S", ""), "1 phase line has no time"),
    ],
)
def test_what_is_not_used_is_named(saved, text, note):
    found = read(saved(text))
    assert len(found.dataset.picks) == 1 and note in found.notes[0]


@pytest.mark.parametrize("encoding", ["utf-8", "gbk"])
def test_columns_may_count_bytes(saved, encoding):
    remark = b" " + "有感地震".encode(encoding).ljust(78) + b"3\n"
    dataset = read(saved(heading().encode() + remark + PICK.encode())).dataset
    assert dataset.events.comment[0] == "有感地震" and len(dataset.picks) == 1


def test_a_letter_for_a_weight_is_refused(saved):
    with pytest.raises(InputError, match="line 2: the weight is 'x'"):
        read(saved(heading() + old("KAA", "P", "0815 12.30", {15: "x"})))


def test_norway_is_read_whole(data):
    dataset = read(data / "norway/catalogue.nordic").dataset
    amplitudes = dataset.amplitudes
    assert (len(dataset.events), len(dataset.picks), len(dataset.magnitudes)) == (84, 2536, 323)
    assert (amplitudes.duration_s > 0).sum() == 607 and (amplitudes.amplitude_nm >= 0).sum() == 806
