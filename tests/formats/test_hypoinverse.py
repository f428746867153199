"""Reading HYPOINVERSE's files. All are synthetic, and laid out by the column numbers in its manual."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.catalog.times import NO_TIME
from seisloc_tui.errors import InputError
from seisloc_tui.formats.reading import read_inputs
from tests.formats.samples import card
from tests.formats.support import FORMATS, read, us, write

HEADING = {1: "202403170815100036 3000120W3000  800", 137: "       501"}
# Each station's position, and its P and S seconds from 36.5°N 120.5°W, 8 km deep in 6 km/s.
NETWORK = {
    "KAA": ("36 36.0000N120 30.0000W", 1228, 1394),
    "KBB": ("36 31.2000N120 19.8000W", 1289, 1500),
    "KCC": ("36 22.8000N120 24.6000W", 1292, 1505),
    "KDD": ("36 24.6000N120 39.6000W", 1320, 1554),
    "KEE": ("36 33.6000N120 42.6000W", 1358, 1620),
    "KFF": ("36 29.4000N120 28.2000W", 1142, 1245),
}
CRUST = "ONE LAYER\n 6.00 0.00\n 8.0040.00\n"
P_CRUST, S_CRUST = "P speeds\n 5.80 0.00\n 6.60 25.0\n", "S speeds\n 3.30 0.00\n 3.80 25.0\n"


def rows(table, *names):
    return list(zip(*(getattr(table, name).tolist() for name in names), strict=True))


def phase_line(code, more=None, late=0):
    _, p, s = NETWORK[code]
    times = {18: "202403170815", 30: f"{p + late:5}", 42: f"{s + late:5}", 47: "ES 1"}
    return card({1: code, 6: "QX", 10: "HHZ", 14: "IPU0", **times} | (more or {}))


def archive(heading=HEADING, terminator=None, late=()):
    phases = "".join(phase_line(code, late=50 * (code in late)) for code in NETWORK)
    return card(heading) + phases + card(terminator or {63: "       501"})


def station_line(code, more=None):
    return card({1: code, 7: "QX", 11: "HHZ", 16: NETWORK[code][0], 39: "   0"} | (more or {}))


def station_file(**weights):
    return "".join(station_line(code, {15: weights.get(code, " ")}) for code in NETWORK)


def located(*paths):
    dataset = read_inputs([(None, path) for path in paths], FORMATS).dataset
    return seisloc.locate(dataset, "geiger", workers=1).origins


def test_location_codes_are_sensors_of_their_own(saved):
    text = station_line("KAA", {81: "01"}) + station_line("KAA", {16: "36 37.8000N120 30.0000W", 81: "02"})
    picks = phase_line("KAA", {112: "02"}) + phase_line("KAA", {112: "--"})
    dataset = read_inputs([(None, saved(text, "a")), (None, saved(picks, "b"))], FORMATS).dataset
    assert rows(dataset.stations, "location", "y") == [("01", 36.6), ("02", 36.63)]
    assert dataset.picks.location.tolist() == ["02", "02", "", ""]
    assert dataset.station_finder.rows(dataset.picks).tolist() == [1, 1, 0, 0]


def test_a_stations_weight_multiplies_those_of_its_picks(saved, tmp_path):
    """HYPOINVERSE 1.40 gives 7.94 to 7.96 km, by its tapers."""
    stations = saved(station_file(KBB="1"), "net.sta")
    origins = located(stations, saved(archive(late=["KBB"]), "ev.arc"), saved(CRUST, "m.crh"))
    assert origins.depth_km[0] == pytest.approx(7.96, abs=0.03)
    write(read(stations).dataset, "csv", tmp_path / "out")
    assert read(tmp_path / "out/stations.csv").dataset.stations.weight.tolist() == [1, 0.1, 1, 1, 1, 1]


def test_weights_of_stations_and_their_channels(saved):
    text = station_file(KAA="0", KBB="*", KCC="x", KDD="5") + station_line("KDD", {11: "HHE", 15: "2"})
    found = read(saved(text))
    assert rows(found.dataset.stations, "used", "weight")[:4] == [
        (False, 1),
        (False, 1),
        (True, 1),
        (True, 0.5),
    ]
    assert "1 sensor has channels of unequal weight" in found.notes[0]


def test_the_older_station_layout(saved):
    long = card({1: "KBB 5", 6: "36 31.20S120 19.80E-420", 36: " 0.10", 42: " 0.30", 67: "QX", 70: "HHZ02"})
    found = read(saved("KAA  36 36.00N120 30.00W 420\n" + long), vp_vs=2)
    assert rows(
        found.dataset.stations, "network", "station", "location", "y", "x", "elevation_m", "weight"
    ) == [
        ("", "KAA", "", 36.6, -120.5, 420, 1),
        ("QX", "KBB", "02", -36.52, 120.33, -420, 0.5),
    ]
    assert rows(found.dataset.correction_set(), "p_s", "s_s") == [(0, 0), (0.1, 0.2)]
    assert "1 line gives a second delay" in found.notes[0]


@pytest.mark.parametrize(
    ("datum", "depth_km"), [("MH1800  620", 6.2), ("GH1800  800", 8), ("MH*********", 8)]
)
def test_depth_is_below_sea_level(saved, datum, depth_km):
    assert read(saved(card(HEADING | {169: datum}))).dataset.events.depth_km.tolist() == [depth_km]


def test_a_depth_with_no_datum_is_noted(saved):
    assert "1 event gives no depth datum" in read(saved(card(HEADING))).notes[0]


def test_a_fixed_hypocentre_is_read_and_held(saved):
    path = saved(archive({1: "202403170815"}, {7: "0815100036 3100120 2900  350X", 70: "502"}), "ev.arc")
    place = pytest.approx((36.5167, -120.4833, 3.5), abs=1e-4)
    events = read(path).dataset.events
    assert rows(events, "event_id", "time_us", "held") == [
        ("502", us("2024-03-17T08:15:10"), "depth epicentre")
    ]
    assert rows(events, "y", "x", "depth_km")[0] == place
    origins = located(path, saved(station_file(), "net.sta"), saved(CRUST, "m.crh"))
    assert rows(origins, "y", "x", "depth_km")[0] == place


@pytest.mark.parametrize(
    ("terminator", "held", "seconds", "latitude", "depth_km"),
    [
        ({7: "0815095036S3100120E2900  350O"}, "depth epicentre time", 9.5, -36.5167, 3.5),
        ({7: "0815095036 3100120 2900  350"}, "", 10, 36.5, 8),
        ({7: "0815095036 3100120 2900  350-"}, "depth", 10, 36.5, 3.5),
        ({15: "36 3100120 2900", 35: "X"}, "depth epicentre", 10, 36.5167, 0),
        ({30: " -350"}, "depth", 10, 36.5, 3.5),
        ({30: " -150-"}, "depth", 10, 36.5, -1.5),
        ({30: "    0-"}, "depth", 10, 36.5, 8),
        ({30: "  350X"}, "depth", 10, 36.5, 3.5),
        ({18: "11 2.50"}, "depth", 10, 36.5, 2.5),
        ({18: "10"}, "", 10, 36.5, 8),
    ],
)
def test_what_a_terminator_fixes(saved, terminator, held, seconds, latitude, depth_km):
    event = read(saved(archive(terminator=terminator))).dataset.events.row(0)
    assert (event["held"], event["time_us"]) == (held, us("2024-03-17T08:15") + seconds * 1e6)
    assert (event["y"], event["depth_km"]) == pytest.approx((latitude, depth_km), abs=1e-4)


def test_a_fixed_depth_has_the_headings_datum(saved):
    text = archive(HEADING | {169: "MH1800  620"}, {30: "  350-"})
    assert read(saved(text)).dataset.events.depth_km.tolist() == [1.7]


@pytest.mark.parametrize(("zone", "time"), [(None, "2024-03-16T23:59:58"), ("+08:00", "2024-03-16T15:59:58")])
def test_a_fixed_time_may_be_on_the_day_before_the_picks(saved, zone, time):
    text = phase_line("KAA", {18: "202403170000"}) + card({7: "2359580036 3100120 2900  350O"})
    assert read(saved(text), timezone=zone).dataset.events.time_us.tolist() == [us(time)]


def test_the_terminators_id_outranks_the_headings(saved):
    assert read(saved(archive(terminator={70: "777"}))).dataset.event_ids.tolist() == ["777"]
    assert read(saved(archive(terminator={72: "0"}))).dataset.event_ids.tolist() == ["501"]


def test_a_heading_with_only_a_date_gives_no_origin_time(saved):
    dataset = read(saved(archive({1: "202403170815"}))).dataset
    assert dataset.catalogue.time_us.tolist() == [NO_TIME]


def test_all_that_an_archive_says_of_an_event(saved):
    heading = HEADING | {37: "215", 71: "190GEY", 81: "Q", 101: "  70", 118: "D", 122: "XW230", 147: "W230"}
    sizes = {55: " 4.1600 0", 84: " 25", 88: "45.5", 109: "J", 112: "01 1"}
    counts = {14: "eP-1", 55: "   1250 2", 82: "4", 109: "W"}
    dataset = read(saved(card(heading) + phase_line("KAA", sizes) + phase_line("KBB", counts))).dataset
    assert rows(dataset.events, "event_type", "comment", "magnitude", "magnitude_type") == [
        ("quarry blast", "region GEY", 2.3, "Mw")
    ]
    assert rows(dataset.magnitudes, "type", "magnitude", "stations") == [
        ("Mw", 2.3, 0),
        ("Md", 1.9, 7),
        ("Mx", 2.15, 0),
    ]
    assert rows(dataset.picks, "phase", "onset", "polarity", "mode", "location")[:3] == [
        ("P", "impulsive", "positive", "manual", "01"),
        ("S", "emergent", "", "manual", "01"),
        ("P", "emergent", "negative", "automatic", ""),
    ]
    wood_anderson, coda, digital = map(dataset.amplitudes.row, range(3))
    # Half of 4.16 mm, at a gain of 2080.
    assert (wood_anderson["amplitude_nm"], wood_anderson["period_s"]) == pytest.approx((1000, 0.25))
    assert (coda["duration_s"], coda["location"]) == (45.5, "01")
    assert (digital["value"], digital["unit"], np.isnan(digital["amplitude_nm"])) == (12.5, "counts", True)


def test_an_archive_from_before_2000_says_as_much(saved):
    heading = {1: "9803170815100036 3000120W3000  800", 68: "14", 77: "F", 110: "D", 136: "503"}
    phases = {
        1: "RIDGIPU0 9803170815 1142",
        32: " 1245ES 1",
        45: " 12",
        68: " 40 45.0",
        92: "W",
        95: "1HHZQX02",
    }
    dataset = read(saved(card(heading) + card(phases))).dataset
    assert rows(dataset.events, "event_id", "magnitude", "magnitude_type", "comment") == [
        ("503", 1.4, "Md", "felt")
    ]
    assert rows(dataset.picks, "network", "station", "location", "mode")[0] == (
        "QX",
        "RIDG1",
        "02",
        "automatic",
    )
    assert dataset.picks.time_us[1] == us("1998-03-17T08:15:12.45")
    assert (
        dataset.amplitudes.value[0],
        dataset.amplitudes.period_s[0],
        dataset.amplitudes.duration_s[1],
    ) == (12, 0.4, 45)


@pytest.mark.parametrize(("field", "phases"), [("12000", ["P"]), (" 6000", ["P"]), (" 1394", ["P", "S"])])
def test_an_s_with_no_remark_is_not_a_moved_minute(saved, field, phases):
    assert read(saved(phase_line("KAA", {42: field, 47: "   0"}))).dataset.picks.phase.tolist() == phases


def test_the_control_file_of_the_same_name_weights_the_classes(saved):
    saved("* synthetic\nWET 1. .5 .2 .1  /weights\n", "ev.hyp")
    found = read(saved(phase_line("KAA"), "ev.arc"))
    assert found.dataset.picks.weight.tolist() == [1, 0.5]
    assert "as ev.hyp says" in found.notes[0]


def test_the_readable_summary(saved):
    line = card({1: "2024/03/17 08:15 10.01 -36.5000  120.5002   7.96  1.90 MD", 94: "B  Q", 106: "501"})
    events = read(saved("   DATE     TIME  SEC     LAT      LON     DEPTH\n" + line)).dataset.events
    assert rows(events, "event_id", "time_us", "y", "x", "depth_km", "magnitude_type", "event_type") == [
        ("501", us("2024-03-17T08:15:10.01"), -36.5, 120.5002, 7.96, "Md", "quarry blast")
    ]


@pytest.mark.parametrize("how", ["ps", "sp", "folder"])
@pytest.mark.parametrize("names", [("vel_p.crh", "vel_s.crh"), ("one.crh", "two.crh")])
def test_p_and_s_crust_files_make_one_model(saved, tmp_path, how, names):
    files = dict(zip("ps", map(saved, (P_CRUST, S_CRUST), names), strict=True))
    given = [tmp_path] if how == "folder" else [files[wave] for wave in how]
    found = read_inputs([("model", path) for path in given], FORMATS)
    assert list(found.dataset.models) == [files["p"].stem]
    model = found.dataset.model()
    assert rows(model, "top_km", "vp", "vs") == [(0, 5.8, 3.3), (25, 6.6, 3.8)]
    assert "Vp/Vs" not in " ".join(found.notes)
    assert set(found.dataset.checksums) == set(names)


def test_several_pairs_with_layers_of_their_own(saved, tmp_path):
    for name, text in (
        ("a_p", P_CRUST),
        ("a_s", "A\n 3.00 0.00\n 3.50 4.00\n"),
        ("b_p", P_CRUST),
        ("b_s", S_CRUST),
    ):
        saved(text, f"{name}.crh")
    models = read(tmp_path).dataset.models
    assert rows(models["a_p"], "top_km", "vp", "vs") == [(0, 5.8, 3), (4, 5.8, 3.5), (25, 6.6, 3.5)]
    assert models["b_p"].vs.tolist() == [3.3, 3.8]
    saved(P_CRUST, "c.crh"), saved(P_CRUST, "d.crh"), saved(S_CRUST, "e.crh")
    with pytest.raises(InputError, match=r"e\.crh: .*Name the two alike"):
        read(tmp_path)


def test_s_velocities_alone_do_not_become_vp(saved):
    unnamed = S_CRUST.replace("S speeds", "CRUST")
    for text, name in ((S_CRUST, "m.crh"), (unnamed, "vs.crh")):
        with pytest.raises(InputError, match=r"holds S velocities.*Give its P file"):
            read(saved(text, name))
    assert "yet they are taken to be Vp" in read(saved(unnamed, "m.crh")).notes[0]
    assert read(saved("S CALIFORNIA\n 5.80 0.00\n", "cal_s.crh")).dataset.model().vp.tolist() == [5.8]


def test_the_datum_of_a_cre_model_is_an_option(saved):
    path = saved("UPLAND, REFERENCE ELEVATION 2.5 KM\n 4.60 0.00\n 5.70 3.50\n 6.4014.50\n", "upland.cre")
    found = read(path, model_datum_km=2.5, vp_vs=1.7)
    assert (found.dataset.model().top_km.tolist(), found.notes) == ([-2.5, 1, 12], [])
    note = read(path, vp_vs=1.7).notes[0]
    assert "CRE command" in note and "--model-datum-km" in note


@pytest.mark.parametrize(
    "layers",
    [
        "  550    0\n  630  650\n  790 2800\n",
        " 5.50 0.0\n 6.30 6.5\n 7.9028.0\n",
        "5.5 0\n6.3 6.5\n7.9 28\n",
        " 5.50 0.00 upper\n 6.30  650 lower\n 7.9028.00 mantle\n",
    ],
)
def test_implied_decimals_and_touching_fields(saved, layers):
    model = read(saved(f"TITLE\n{layers}")).dataset.model()
    assert rows(model, "top_km", "vp") == [(0, 5.5), (6.5, 6.3), (28, 7.9)]


def test_a_travel_time_table_gives_the_gradients_that_it_was_made_from(saved):
    table = "GRD INVENTED         3  0.1250\n 0.00 8.0028.00\n 4.50 6.10 7.90\n10.0000  110.0000  1\n"
    model = read(
        saved(table + "DEPTH                     9000\n-32000-30000-29000\n", "grad.crt")
    ).dataset.model()
    assert (model.top_km[-1], model.vp[-1]) == (28, 7.9)
    assert model.vp_gradient == pytest.approx([1.6 / 8, 1.8 / 20, 0])
    assert model.vs_gradient == pytest.approx(model.vp_gradient / 1.73)


@pytest.mark.parametrize(
    "text", ["KAA   QX  0.12\nKBB   QX -0.07 E\n", "KAA   QX  A  12  30\nKBB   QX     -7   0\n"]
)
def test_delay_files(saved, text):
    corrections = read(saved(text, "m.del"), vp_vs=2).dataset.correction_set()
    assert rows(corrections, "network", "station", "p_s", "s_s") == [
        ("QX", "KAA", 0.12, 0.24),
        ("QX", "KBB", -0.07, -0.14),
    ]


def test_p_and_s_delay_files_make_one_set(saved, tmp_path):
    saved("KAA   QX  0.12\n", "p.del")
    alone = saved("KAA   QX  0.30\nKBB   QX -0.10\n", "s.del")
    sets = read(tmp_path, "corrections").dataset.corrections
    assert list(sets) == ["p"]
    assert rows(sets["p"], "station", "p_s", "s_s") == [("KAA", 0.12, 0.3), ("KBB", 0, -0.1)]
    with pytest.raises(InputError, match="holds S delays"):
        read(alone)
