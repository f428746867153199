"""A sensor is a network, a station and a location code, however a file spells that."""

import numpy as np
import pytest

import seisloc_tui as seisloc
from seisloc_tui.catalog.matching import OUT_OF_EPOCH, UNKNOWN, UNKNOWN_LOCATION, StationFinder
from seisloc_tui.catalog.times import END_OF_TIME, NO_TIME
from seisloc_tui.project import edits
from tests.formats.support import CASES, assert_same, located, read, write

HEADING = "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|StartTime|EndTime\n"


@pytest.mark.parametrize(
    ("case", "stations", "picks", "depth_km"),
    [
        ("sxml-location-codes", "all.xml", "picks.xml", 8.0),
        ("two-sensors-one-station", "stations.txt", "picks.csv", 2.5),
        ("two-sensors-one-station", "stations.csv", "picks.csv", 2.5),
        ("fdsn-text-depth-twice", "stations.txt", "picks.csv", 2.5),
        ("fdsn-text-depth-twice", "stations.xml", "picks.csv", 2.5),
    ],
)
def test_picks_on_a_borehole_sensor_are_timed_to_it(case, stations, picks, depth_km):
    run, _ = located(case, stations=stations, picks=picks)
    assert run.origins.depth_km[0] == pytest.approx(depth_km, abs=0.03) and not run.record.warnings


def test_fdsn_text_says_what_it_took_the_elevation_of_a_deep_sensor_for():
    assert "the sensor's own" in read(CASES / "fdsn-text-depth-twice/stations.txt").notes[0]
    assert "taken as the ground's" in read(CASES / "two-sensors-one-station/stations.txt").notes[0]
    as_table = read(CASES / "fdsn-text-depth-twice/stations.txt", format="csv").dataset.stations
    assert as_table.sensor_depth_km[0] == pytest.approx(2.05)


def rows_of(stations, *sensors, time_us=5):
    network, station, location = zip(*sensors, strict=True)
    picks = seisloc.Picks.of(
        event_id="e", phase="P", time_us=time_us, network=network, station=station, location=location
    )
    return StationFinder(stations).rows(picks, picks.time_us).tolist()


def test_which_sensor_a_pick_means():
    stations = seisloc.Stations.of(
        network="ZZ", station=["A", "A", "B", "B", "C"], location=["10", "01", "10", "", "00"], x=0, y=0,
        start_us=[0, *[NO_TIME] * 4], end_us=[9, 99, *[END_OF_TIME] * 3],
    )  # fmt: skip
    assert stations.names == ["ZZ.A.10", "ZZ.A.01", "ZZ.B.10", "ZZ.B", "ZZ.C"]
    assert rows_of(stations, ("ZZ", "A", "01"), ("", "a", "1"), ("ZZ", "A", "20")) == [1, 1, UNKNOWN_LOCATION]
    assert rows_of(stations, ("ZZ", "A", ""), ("ZZ", "B", ""), ("ZZ", "C", ""), ("ZZ", "C", "10")) == [
        0,
        3,
        4,
        4,
    ]
    assert [rows_of(stations, ("ZZ", "A", ""), time_us=each)[0] for each in (50, 500)] == [1, OUT_OF_EPOCH]


@pytest.mark.parametrize(
    "joined", ["ZZ.K01", "ZZ.K01.", "ZZ.K01.--", "ZZ.K01..HHZ", "ZZ_K01", "ZZ_K01_", "ZZ.K01.00"]
)
def test_a_joined_code_matches_from_either_side(joined):
    apart = seisloc.Stations.of(network=["YY", "ZZ"], station="K01", x=0, y=0)
    together = seisloc.Stations.of(station=["other", joined], x=0, y=0)
    assert rows_of(apart, ("", joined, "")) == [1]
    assert rows_of(together, ("ZZ", "K01", ""), ("", "ZZ.K01.", ""), ("YY", "K01", "")) == [1, 1, UNKNOWN]


def test_underscores_in_plain_codes_join_nothing():
    stations = seisloc.Stations.of(station=["N1_A_01", "NODE_A_000"], x=0, y=0)
    assert rows_of(stations, ("", "N1_A_02", ""), ("", "NODE_A_001", ""), ("", "A", "")) == [UNKNOWN] * 3


def test_a_pick_with_no_location_code_goes_to_the_seismometer_with_a_warning(saved):
    channels = (
        "ZZ|A|01|HNZ|1|2|0|0||\nZZ|A|02|HHZ|1|2|-300|300||\nZZ|B|00|HHZ|1|3|0|0||\nZZ|B|10|HNZ|1|3|0|0||\n"
    )
    stations = read(saved(HEADING + channels)).dataset.stations
    # B's instruments share a pier, so a P on one and an S on the other are of one sensor.
    assert stations.names == ["ZZ.A.02", "ZZ.A.01", "ZZ.B"]
    assert rows_of(stations, ("", "A", ""), ("ZZ", "B", "00"), ("ZZ", "B", "10")) == [0, 2, 2]

    data = located("two-sensors-one-station")[1]
    warning = seisloc.locate(data.replace(picks=data.picks.replace(location="")), "geiger").record.warnings[0]
    assert warning.startswith("12 picks have no location code") and "assumed: ZZ.K01.00, ZZ.K02.00" in warning


def test_a_correction_with_a_location_code_outranks_its_stations():
    stations = seisloc.Stations.of(station="A", location=["00", "10", "20"], x=0, y=0)
    corrections = seisloc.Corrections.of(station="A", location=["10", "", "30"], p_s=[0.2, 0.1, 0.3])
    delays_s, unmatched = StationFinder(stations).delays_s(corrections)
    assert delays_s[:, 0].tolist() == [0.1, 0.2, 0.1] and unmatched == [".A.30"]


def test_the_levels_of_a_well_stay_apart_through_a_project_and_its_export(tmp_path):
    data = located("two-sensors-one-station")[1]
    project = seisloc.open_project(tmp_path / "p", create=True)
    project.add_inputs(data)
    project.edit("deeper", edits.set_station(project.dataset.stations, 1, depth_m=1300))
    assert project.dataset.stations.depth_m[:2].tolist() == [0, 1300]
    run = seisloc.locate(project, "geiger")
    assert set(run.arrivals.location) == {"10"}
    write(project.dataset, "csv", tmp_path / "out", run=run)
    back = read(tmp_path / "out").dataset
    assert_same(back.stations, project.dataset.stations)
    assert_same(back.picks, data.picks)


def test_the_same_pick_with_and_without_its_location_code_is_one_pick(tmp_path):
    data = located("two-sensors-one-station")[1]
    project = seisloc.open_project(tmp_path / "p", create=True)
    project.add_inputs(data.replace(picks=data.picks.replace(location="")))
    assert len(project.add_inputs(data)[0].picks) == 0
    other_level = data.picks.replace(location="00")
    second = seisloc.open_project(tmp_path / "q", create=True)
    second.add_inputs(data)
    assert np.array_equal(
        second.add_inputs(data.replace(picks=other_level))[0].picks.time_us, data.picks.time_us
    )
