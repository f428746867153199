"""Writing HYPOINVERSE's files, checked by the column numbers in its manual and by reading them back."""

import csv

import numpy as np
import pytest

from seisloc_tui.catalog.dataset import Dataset
from seisloc_tui.catalog.model import VelocityModel
from seisloc_tui.catalog.tables import Amplitudes, Events, Magnitudes, Picks, Stations
from seisloc_tui.errors import InputError
from seisloc_tui.formats.reading import read_inputs
from tests.formats.samples import OLD_ARCHIVE, card
from tests.formats.support import FORMATS, assert_same, random_dataset, read, run_of, us, write
from tests.formats.test_hypoinverse import CRUST, HEADING, archive, phase_line, rows, station_file

FULL = (
    card(HEADING | {40: " 12 88", 71: "190GEY", 81: "F", 114: "NJ", 147: "D190", 163: "3FNC01MH1800  620"})
    + "$1 first shadow\n$2 second shadow\n"
    + phase_line("KAA", {14: "iPC0", 35: "  -7", 55: " 4.1600 2", 88: "45.5", 109: "R", 112: "--"})
    + "$ of KAA\n"
    + phase_line("KBB", {109: "J"})
    + "$ of KBB\n"
    + card({1: "KCC  QX", 10: "HHE", 17: "4202403170815", 55: "    125"})
    + "$ of KCC\n"
    + card({7: "0815100036 3100120 2900  350", 63: "       501"})
    + "$ of the terminator\n"
)


def exported(dataset, folder, **settings):
    """The notes and the archive's lines."""
    notes = write(dataset, "hypoinverse", folder / "out", **settings)
    return notes, (folder / "out/hypoinverse.arc").read_text().splitlines()


def commands(folder):
    return (folder / "out/hypoinverse.hyp").read_text().splitlines()


def first_arrivals(seed, **names):
    dataset = random_dataset(seed, **names)
    return dataset.replace(picks=dataset.picks.replace(phase=dataset.picks.phase.map(lambda name: name[0])))


def one_event(codes):
    dataset = first_arrivals(0, ids=["1", "2"], codes=codes)
    return dataset.replace(
        picks=dataset.picks.take(dataset.picks.event_id == "1"), events=dataset.events.take(slice(1))
    )


@pytest.fixture
def archived(saved):
    texts = FULL + archive(HEADING | {137: "       502"}, {70: "502"}), station_file(), CRUST
    return read_inputs([(None, saved(text, f"in/{n}")) for n, text in enumerate(texts)], FORMATS).dataset


@pytest.mark.parametrize("seed", range(4))
def test_tables_read_back(tmp_path, seed):
    dataset = random_dataset(seed)
    notes, _ = exported(dataset, tmp_path)
    back, picks = read(tmp_path / "out").dataset, dataset.picks
    assert_same(back.picks, picks, "event_id", "network", "station", "channel", "phase")
    assert_same(back.picks, picks, "time_us", within=5000)
    assert back.picks.weight.tolist() == (picks.weight * picks.used).tolist()
    assert_same(back.events, dataset.events, "time_us", within=5000)
    assert_same(back.events, dataset.events, "x", "y", within=0.005 / 60)
    assert_same(back.events, dataset.events, "event_id", "depth_km", "magnitude", within=0.005)
    assert_same(back.stations, dataset.stations, "network", "station", "x", "y", "elevation_m", within=1e-6)
    assert_same(back.correction_set(), dataset.correction_set(), "network", "station", "p_s", "s_s")
    for name in ("top_km", "vp", "vs"):
        np.testing.assert_allclose(getattr(back.model(), name), getattr(dataset.model(), name), atol=0.005)
    assert "the picks' uncertainties" in notes and "differential times" in notes


def test_what_describes_events_and_picks_reads_back(tmp_path):
    dataset = first_arrivals(0, ids=["1", "2"], codes=["A"])
    dataset = dataset.replace(
        picks=dataset.picks.replace(
            location="01",
            onset=["impulsive", "emergent", "", "questionable"],
            polarity=["negative", "", "positive", ""],
        ),
        events=dataset.events.replace(
            magnitude=[2.1, 0],
            magnitude_type=["mb", "Md"],
            event_type=["explosion", ""],
            comment=["", "felt"],
        ),
        magnitudes=Magnitudes.of(
            event_id=["1", "1", "2"], magnitude=[2.1, 1.95, 0], type=["mb", "ML", "Md"], stations=[4, 12, 0]
        ),
        amplitudes=Amplitudes.of(
            event_id="1",
            station="A",
            amplitude_nm=[1231, np.nan],
            period_s=[0.25, np.nan],
            duration_s=[np.nan, 45.5],
        ),
    )
    exported(dataset, tmp_path)
    back = read(tmp_path / "out").dataset
    assert_same(back.picks, dataset.picks, "location", "onset", "polarity")
    assert_same(back.events, dataset.events, "magnitude", "magnitude_type", "event_type", "comment")
    assert_same(back.magnitudes, dataset.magnitudes)
    assert_same(back.amplitudes, dataset.amplitudes, "amplitude_nm", "period_s", "duration_s", within=0.003)


def test_what_does_not_fit_is_named(tmp_path):
    dataset = one_event(["A"])
    dataset = dataset.replace(
        picks=dataset.picks.replace(
            polarity="positive", mode="manual", time_us=dataset.picks.time_us + np.array([0, 2 * 10**9])
        ),
        events=dataset.events.replace(
            event_type="landslide", comment="Heard in town", magnitude=-1.4, held="time"
        ),
        amplitudes=Amplitudes.of(event_id=["1"], station="A", value=1e-6, unit="m/s"),
    )
    notes, _ = exported(dataset, tmp_path)
    for words in (
        "1 S pick has a polarity", "2 picks have a mode", "1 pick is far from", "such as 'landslide'",
        "1 event has a comment", "1 magnitude below -0.99", "1 event has a fixed", "1 amplitude cannot be given",
    ):  # fmt: skip
        assert words in notes
    assert_same(read(tmp_path / "out").dataset.picks, dataset.picks, "time_us", within=5000)


def test_an_archive_goes_back_as_it_came(archived, tmp_path):
    _, lines = exported(archived, tmp_path)
    assert lines[:11] == FULL.splitlines()
    # With one shadow in the file, HYPOINVERSE takes every second line for one.
    assert lines[12::2] == ["$"] * 8 and "COP 5" in commands(tmp_path)


def test_every_event_of_a_long_archive_goes_back(saved, tmp_path):
    text = "".join(card(HEADING | {137: f"{n:10}"}) + "$1 own\n" + phase_line("KAA") for n in range(1, 602))
    assert exported(read(saved(text)).dataset, tmp_path)[1].count("$1 own") == 601


def test_a_real_archive_goes_back_as_it_came(data, tmp_path):
    folder = data / "formats/hypoinverse"
    dataset = read_inputs([(None, folder / name) for name in ("testone.arc", "allseed.sta")], FORMATS).dataset
    source = (folder / "testone.arc").read_text().splitlines()
    assert exported(dataset, tmp_path)[1] == [line.rstrip() for line in source]


def test_an_archive_takes_our_origin_and_residuals(archived, tmp_path):
    run = run_of(archived)
    _, lines = exported(archived, tmp_path, run=run)
    heading, before = lines[0], FULL.splitlines()
    assert heading[:36] == "202403170815102536 3000120W2940  620"
    assert heading[39:52] == "  9120      7"
    # 95% semi-axes of 1.5 and 2 km, as standard errors.
    assert heading[85:93] == "  61 102"
    assert heading[168:] == "GE   0  620"
    assert (heading[70:76], heading[80], heading[113:168]) == (before[0][70:76], "F", before[0][113:168])
    assert [(line[34:41], line[50:54], line[63:66]) for line in (lines[3], lines[5])] == [
        ("   0 50", "   1", " 50"),
        ("   2 50", "   3", " 50"),
    ]
    assert (lines[3][:34], lines[3][54:63], lines[3][87:]) == (
        before[3][:34],
        before[3][54:63],
        before[3][87:],
    )
    assert [line for line in lines if line[:2] in ("$ ", "$1", "$2")] == [
        line for line in before if line[0] == "$"
    ]
    # The last event failed, and keeps the network's origin.
    assert lines[11][:36] == HEADING[1]


def test_an_archive_takes_the_analysts_edits(archived, tmp_path):
    retimed_us = us("2024-03-17T08:15:12.95")
    picks = archived.picks.with_values(0, {"weight": 0.5, "polarity": "negative"}).with_values(
        1, {"used": False}
    )
    edited = archived.replace(picks=picks.with_values(2, {"time_us": retimed_us}))
    notes, lines = exported(edited, tmp_path)
    assert (lines[3][13:17], lines[3][46:50]) == ("iPD2", "ES 6")
    assert (lines[5][13:17], lines[5][29:34], lines[6]) == ("IPU5", " 1289", "$ of KBB")
    assert (lines[9][:17], lines[9][29:34], lines[10]) == ("KBB  QX  HHZ IPU0", " 1295", "$")
    assert "1 archived pick was changed or removed" in notes
    back = read(tmp_path / "out").dataset
    assert_same(back.amplitudes, archived.amplitudes)
    weighted = [
        sorted(rows(each.take(each.used & (each.weight > 0)), "time_us", "weight"))
        for each in (back.picks, edited.picks)
    ]
    assert weighted[0] == weighted[1]


def test_local_times_old_layouts_and_prefixed_ids(saved, tmp_path):
    dataset = read(saved(OLD_ARCHIVE), timezone="+09:30").dataset
    renamed = {
        name: getattr(dataset, name).replace(event_id="day1-4711")
        for name in ("picks", "events", "originals")
    }
    notes, lines = exported(Dataset(**renamed), tmp_path)
    assert lines[0].startswith("198703162245") and "written in UTC" in notes
    back = read(tmp_path / "out").dataset
    assert_same(back.picks, dataset.picks)
    assert_same(back.events, dataset.events)


def test_a_summary_does_not_take_the_place_of_an_archive(saved, tmp_path):
    summary = card(HEADING | {1: "202403170815100036 3000120W3000  950"})
    dataset = read_inputs([("picks", saved(FULL, "a")), ("events", saved(summary, "b"))], FORMATS).dataset
    _, lines = exported(dataset, tmp_path)
    assert (lines[0][31:36], lines[1], lines[3][34:38]) == ("  950", "$1 first shadow", "    ")


@pytest.mark.parametrize(
    ("held", "letter"), [("depth", "-"), ("depth epicentre", "X"), ("depth epicentre time", "O")]
)
def test_holds_go_on_the_terminator(tmp_path, held, letter):
    dataset = first_arrivals(1, ids=["1", "2"], codes=["A"])
    events = dataset.events.replace(held=held, depth_km=[-1.5, 0])
    _, lines = exported(dataset.replace(events=events), tmp_path)
    assert (lines[3][29:35], lines[7][29:35]) == (f" -150{letter}", f"0.001{letter}")
    back = read(tmp_path / "out").dataset.events
    assert_same(back, events, "held", "depth_km", "x", "y", within=0.001)


def test_a_hold_that_was_freed_is_not_written(saved, tmp_path):
    dataset = read(saved(archive(terminator={30: "  350-", 70: "501"})), no_holds=True).dataset
    assert exported(dataset, tmp_path)[1][-1].split() == ["501"]


@pytest.mark.parametrize(
    ("weights", "classes", "command"),
    [
        ([1, 0.25, 0.5, 0, 1, 1], "032400", "WET 1 0.75 0.5 0.25"),
        ([1, 0.5, 0.2, 0.1, 0, 1], "012340", "WET 1 0.5 0.2 0.1"),
        ([1, 0.8, 0.6, 0.3, 0.001, 0], "012334", "WET 1 0.75 0.5 0.25"),
    ],
)
def test_weight_classes(tmp_path, weights, classes, command):
    dataset = one_event(list("ABCDEF"))
    picks = dataset.picks.take(dataset.picks.phase == "P").replace(weight=weights, used=True)
    notes, lines = exported(dataset.replace(picks=picks), tmp_path)
    assert "".join(line[16] for line in lines[1:-1]) == classes and command in commands(tmp_path)
    kept = read(tmp_path / "out").dataset.picks.weight.tolist() == weights
    assert kept == ("changed to the nearest" not in notes) == (len(set(weights)) < 6)


def test_only_the_first_of_a_waves_phases_has_weight(tmp_path):
    picks = Picks.of(
        event_id="1",
        station="A",
        phase=["Pg", "Pn", "PmP"],
        time_us=us("2024-03-17") + np.array([2, 1, 3]) * 10**6,
    )
    notes, lines = exported(Dataset(picks=picks), tmp_path)
    assert [line[13:17] for line in lines[1:-1]] == ["Pg 5", "Pn 0"]
    assert "1 pick is of a phase other than P and S" in notes


def test_ids_that_do_not_fit_get_a_key(tmp_path):
    ids = ["ci38", "1", "0", "2147483648", "01", "0012"]
    exported(random_dataset(0, ids=ids), tmp_path)
    with (tmp_path / "out/event_ids.csv").open() as file:
        key = {row["written_as"]: row["original"] for row in csv.DictReader(file)}
    written = read(tmp_path / "out").dataset.event_ids.tolist()
    assert (written, [key.get(each, each) for each in written]) == (["2", "1", "3", "4", "5", "0012"], ids)


def test_sensors_stay_apart(tmp_path):
    moved_us = us("2024-01-01")
    stations = Stations.of(
        station=["SAME", "SAME", "WELL", "WELL", "MOVED", "MOVED", "MUCHTOOLONG", "$A B"],
        network=["XX", "YY", *["XX"] * 5, "LONG"],
        location=["", "", "00", "10", "", "", "", ""],
        x=np.arange(8.0), y=0.0, depth_m=[0, 0, 999, 2000, 0, 0, 0, 0], weight=[0.5, *[1] * 7],
        used=[True] * 7 + [False],
    ).with_values(4, {"end_us": moved_us}).with_values(5, {"start_us": moved_us})  # fmt: skip
    names = {
        name: [*getattr(stations, name), other]
        for name, other in (("station", "SAME"), ("network", "ZZ"), ("location", ""))
    }
    picks = Picks.of(
        event_id="1", phase="P", time_us=moved_us + np.array([-1] * 5 + [1] * 4) * 10**6, **names
    )
    notes, _ = exported(Dataset(stations=stations, picks=picks), tmp_path)
    back = read(tmp_path / "out").dataset
    assert back.station_finder.rows(back.picks).tolist() == [*range(8), -1]
    assert back.stations.station.tolist()[:5] == stations.station.tolist()[:5]
    assert_same(back.stations, stations, "x", "sensor_depth_km", "weight", "used")
    assert "3 stations needed a shorter or a unique code" in notes and "LET 5 2 0 2 2" in commands(tmp_path)


def test_a_model_of_many_layers_is_merged_to_twenty(tmp_path):
    vp = np.linspace(3, 8, 21)
    vp[8] = vp[7] + 0.01
    model = VelocityModel.of(np.arange(21.0) * 2, vp, vp / np.linspace(1.9, 1.7, 21))
    stations = Stations.of(station=["A"], x=0.0, y=0.0, elevation_m=1234.0)
    notes, _ = exported(Dataset(models={"m": model}, stations=stations), tmp_path)
    back = read(tmp_path / "out").dataset.model()
    assert (
        back.top_km.tolist() == np.delete(model.top_km, 8).tolist() and "21 were merged to leave 20" in notes
    )
    assert back.vp[7] == pytest.approx(2 / (1 / vp[7] + 1 / vp[8]), abs=1e-3)
    assert (tmp_path / "out/hypoinverse_p.crh").read_text().splitlines()[2] == "3.2503.300"
    assert {"CRE 1 'hypoinverse_p.crh' 1.3 T", "CRE 2 'hypoinverse_s.crh' 1.3 T", "SAL 1 2"} < set(
        commands(tmp_path)
    )


@pytest.mark.parametrize("part", ["picks", "stations", "events", "differential_times"])
def test_any_part_alone_replaces_an_earlier_export(tmp_path, part):
    exported(random_dataset(0, ids=["a", "b"]), tmp_path)
    exported(Dataset(**{part: getattr(random_dataset(0), part)}), tmp_path)
    assert sorted(path.suffix for path in (tmp_path / "out").iterdir()) == [".arc", ".hyp", ".sta"]


def test_events_with_no_origin_are_not_given_one(tmp_path):
    exported(random_dataset(0).replace(events=Events()), tmp_path)
    assert not len(read(tmp_path / "out").dataset.events)


def test_local_coordinates_are_refused(tmp_path):
    with pytest.raises(InputError, match="needs latitude and longitude"):
        exported(Dataset(stations=random_dataset(0).stations.replace(local=True)), tmp_path)
