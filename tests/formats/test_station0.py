"""STATION0.HYP, against what SEISAN's own reader does with each field."""

import pytest

from tests.formats.nordic_lines import rows
from tests.formats.support import read

STATION = "   KAA3636.00N12030.00W 420"
LAYERS = ("  5.8       0.0", "  6.6      14.0", "  8.0      33.0      N")


@pytest.fixture
def station0(saved):
    def load(station=STATION, layers=LAYERS, control="15.0 9999.9999. 1.80", reset="RESET TEST(02)=500.0"):
        return read(saved("\n".join([reset, "", station, "", *layers, "", control, "QXA", ""])))

    return load


def test_a_blank_s_delay_is_zero(station0):
    blank, given = station0(STATION + "  0.30"), station0(STATION + "  0.30 0.45")
    assert rows(blank.dataset.correction_set(), "p_s", "s_s") == [(0.3, 0)]
    assert "1 station has a P delay and no S delay" in blank.notes[0]
    assert rows(given.dataset.correction_set(), "p_s", "s_s") == [(0.3, 0.45)] and not given.notes


def test_network_and_location_tell_sensors_apart(station0):
    lines = f"{STATION:112}QX00\n{STATION.replace(' 420', '-900'):112}QX10"
    assert rows(station0(lines).dataset.stations, "network", "location", "elevation_m") == [
        ("QX", "00", 420),
        ("QX", "10", -900),
    ]


@pytest.mark.parametrize("rest", ["       2.6", "       2.6     600.0     300.0", "Moho", "Basalt 2"])
def test_what_follows_a_layer_is_no_s_velocity(station0, rest):
    model = station0(layers=[f"{each:25}{rest}" for each in LAYERS]).dataset.model()
    assert (model.top_km.tolist(), model.labels) == ([0, 14, 33], ("", "", "moho"))
    assert model.vs.tolist() == [5.8 / 1.8, 6.6 / 1.8, 8 / 1.8]


@pytest.mark.parametrize(
    "layers",
    [
        ["  5.800  0.000  3.300        2.6", "  8.100100.000  4.600N       3.3"],
        ["5.8 0 3.3 2.6", "8.1 100 4.6 N"],
        ["  5.800  0.000  3.300", "  8.100100.000  4.600N Moho"],
    ],
)
def test_layers_in_and_out_of_their_columns(station0, layers):
    model = station0(layers=layers).dataset.model()
    assert (model.top_km.tolist(), model.vs.tolist(), model.labels) == ([0, 100], [3.3, 4.6], ("", "moho"))


def test_s_velocities_count_only_if_the_first_layer_has_one(station0):
    found = station0(layers=["  5.800  0.000", "  8.100 30.000  4.000"])
    assert found.dataset.model().vs[1] == 8.1 / 1.8 and "the first layer has no S velocity" in found.notes[0]


@pytest.mark.parametrize(
    "control", ["15.0 1100.2200. 1.75    3  5.0 10.0", "   15 1100 2200  175", "15 50 90 1.75"]
)
def test_the_ratio_of_the_control_line(station0, control):
    assert station0(control=control).dataset.model().vs[0] == 5.8 / 1.75


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"control": "15.0  100. 250. 1.80"}, "weights that fall to 0 from 100 to 250 km"),
        ({"reset": "RESET TEST(31)=2.0"}, "fixed parts of every hypocentre (TEST(31) = 2)"),
        ({"reset": "RESET TEST(31)=3.0\nRESET TEST(105)= 1.0"}, "applied: a model with gradients"),
        ({"reset": "RESET TEST(40)=1.0"}, "add --model-datum-km 0.42"),
        ({"layers": ["  5.8      -2.0", *LAYERS[1:]]}, "add --model-datum-km -2"),
    ],
)
def test_settings_that_change_seisans_locations_are_named(station0, settings, note):
    (only,) = station0(**settings).notes
    assert note in only
