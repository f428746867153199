"""An observatory's events go in and come back whole. ObsPy is the independent reader."""

import re
import warnings

import numpy as np
import obspy
import pytest
from lxml import etree

import seisloc_tui as seisloc
from seisloc_tui.project import edits
from tests.commands import rows
from tests.formats import samples
from tests.formats.support import CASES, assert_same, located, read, write

SOURCE = CASES / "qml-round-trip/ev.xml"
NETWORK = {"stations": CASES / "network/net.csv", "model": CASES / "network/model.csv"}
PARTS = ("picks", "origins", "amplitudes", "magnitudes", "station_magnitudes", "focal_mechanisms")


def events_in(path, format="QUAKEML"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return obspy.read_events(str(path), format=format)


def schema_faults(path):
    schema = etree.XMLSchema(file=f"{obspy.__path__[0]}/io/quakeml/data/QuakeML-1.2.xsd")
    schema.validate(etree.parse(path))
    return {each.message for each in schema.error_log}


def additions(source, exported):
    """What the exported event has beyond the source's, all of which must be there unchanged."""
    for name in (
        "resource_id",
        "event_type",
        "event_descriptions",
        "creation_info",
        "preferred_magnitude_id",
    ):
        assert exported[name] == source[name]
    assert [each.text for each in source.comments] == [each.text for each in exported.comments][
        : len(source.comments)
    ]
    added = {}
    for name in PARTS:
        assert exported[name][: len(source[name])] == source[name]
        added[name] = exported[name][len(source[name]) :]
    return {name: each for name, each in added.items() if each}


def project_of(tmp_path, picks=SOURCE, **inputs):
    project = seisloc.open_project(tmp_path / "p", create=True)
    project.add_inputs(seisloc.load(picks=picks, **(inputs or NETWORK), notes=print))
    return project


def exported(project, tmp_path, format="quakeml"):
    notes = []
    seisloc.export(
        seisloc.open_project(project.path), tmp_path / "out.xml", format=format, notes=notes.append
    )
    return tmp_path / "out.xml", "\n".join(notes)


def test_the_tables_hold_what_describes_picks_and_events():
    data = read(SOURCE).dataset
    pick, event = data.picks.row(0), data.events.row(0)
    assert [pick[name] for name in ("public_id", "location", "polarity", "onset", "mode")] == [
        "smi:qx.example/pick/0", "10", "positive", "impulsive", "manual",
    ]  # fmt: skip
    assert (event["event_id"], event["event_type"], event["y"]) == ("qx2024fjkl", "quarry blast", 36.5)
    source = events_in(SOURCE)[0]
    assert event["magnitude_type"] == source.preferred_magnitude().magnitude_type
    assert data.magnitudes.magnitude.tolist() == [each.mag for each in source.magnitudes]
    assert len(data.amplitudes) == len(source.amplitudes) > 0


def test_an_export_is_the_source_and_our_origin(tmp_path):
    project = project_of(tmp_path)
    run = seisloc.locate(project, "geiger")
    path, _ = exported(project, tmp_path)
    event = events_in(path)[0]
    added = additions(events_in(SOURCE)[0], event)
    assert added == {"origins": [event.preferred_origin()]} and not schema_faults(path)
    assert event.preferred_origin().depth == pytest.approx(run.origins.depth_km[0] * 1000)
    assert {each.pick_id.id for each in event.preferred_origin().arrivals} == set(
        project.dataset.picks.public_id[project.dataset.picks.used]
    )
    assert "rejected" not in path.read_text()


def test_with_no_run_and_no_edit_an_export_is_the_source(tmp_path):
    path, _ = exported(project_of(tmp_path), tmp_path)
    assert events_in(path)[0] == events_in(SOURCE)[0]


@pytest.mark.parametrize("locate", [True, False])
def test_edits_go_out_beside_the_original_picks_and_come_back(tmp_path, locate):
    project = project_of(tmp_path)
    picks = project.dataset.picks
    project.edit(
        "review",
        edits.set_pick(picks.pick_id[0], time_us=picks.time_us[0] + 30_000),
        edits.set_pick(picks.pick_id[1], weight=0.25),
        edits.set_pick(picks.pick_id[2], used=False),
        edits.set_pick(picks.pick_id[3], polarity="negative"),
        edits.delete_pick(picks.pick_id[4]),
        edits.add_pick(
            event_id=picks.event_id[0], station="KCC", phase="Pg", time_us=int(picks.time_us[4]) + 1
        ),
    )
    if locate:
        seisloc.locate(project, "geiger")
    path, notes = exported(project, tmp_path)
    added = additions(events_in(SOURCE)[0], events_in(path)[0])
    assert [(each.evaluation_mode, each.time.ns // 1000) for each in added["picks"]] == [
        ("manual", each) for each in (picks.time_us[0] + 30_000, picks.time_us[3], picks.time_us[4] + 1)
    ]
    assert len(added.get("origins", [])) == locate and not schema_faults(path) and "3 picks are new" in notes

    def in_use(table):
        names = ("time_us", "station", "phase", "weight", "polarity")
        return sorted(tuple(table.row(row)[name] for name in names) for row in np.flatnonzero(table.used))

    back = read(path).dataset.picks
    assert in_use(back) == in_use(project.dataset.picks) and len(back) == len(picks) + 3


def test_each_new_location_gets_an_id_of_its_own(tmp_path):
    project = project_of(tmp_path)
    seisloc.locate(project, "geiger")
    first, _ = exported(project, tmp_path)
    again = project_of(tmp_path / "again", first)
    seisloc.locate(again, "geiger", parameters={"fix_depth_km": 3})
    event = events_in(exported(again, tmp_path / "again")[0])[0]
    assert additions(events_in(first)[0], event) == {"origins": [event.preferred_origin()]}
    assert (
        len({each.resource_id.id for each in event.origins}) == 4 and event.preferred_origin().depth == 3000
    )


@pytest.mark.parametrize("prefixed", [False, True])
def test_other_peoples_elements_are_carried_along(tmp_path, saved, prefixed):
    text = SOURCE.read_text().replace("</event>", '<x:depth xmlns:x="urn:x">9</x:depth></event>')
    if prefixed:
        text = re.sub(r"<(/?)(?=[a-zA-Z]+[ >])", r"<\1b:", text).replace(
            'xmlns="', 'xmlns="urn:other" xmlns:b="'
        )
    project = project_of(tmp_path, saved(text))
    seisloc.locate(project, "geiger")
    path, _ = exported(project, tmp_path)
    tree = etree.parse(path)
    assert tree.find(".//{urn:x}depth").text == "9" and not schema_faults(path)
    assert len(tree.findall(".//{http://quakeml.org/xmlns/bed/1.2}origin")) == 3


@pytest.mark.parametrize(
    ("picks", "stations"),
    [
        ("nz3d/geonet_events.xml", "nz3d/stations.csv"),
        ("formats/quakeml/cdsa20100421051050GL.xml", "formats/quakeml/inventory.xml"),
    ],
)
def test_real_catalogues_come_back_whole(data, tmp_path, picks, stations):
    project = project_of(tmp_path, data / picks, stations=data / stations, model=data / "nz3d/model.csv")
    ok = seisloc.locate(project, "geiger").origins.ok
    path, _ = exported(project, tmp_path)
    assert ok.any()
    for source, event, its_ok in zip(events_in(data / picks), events_in(path), ok, strict=True):
        assert additions(source, event) == ({"origins": [event.preferred_origin()]} if its_ok else {})
    # The ids of the CDSA file have two # each, which the schema forbids. They are kept, and nothing else is wrong.
    assert schema_faults(path) <= schema_faults(data / picks)


def test_rejected_origins_and_deleted_events_keep_their_status(tmp_path):
    reading = read(CASES / "rejected-stays-rejected/rejected.xml")
    events, notes = reading.dataset.events, "\n".join(reading.notes)
    assert (events.y[0], events.status.tolist(), events.event_type[1]) == (
        12.01,
        ["", "rejected"],
        "not existing",
    )
    assert all(
        each in notes for each in ("the sound one is used", "only a rejected origin", "deleted at the source")
    )
    write(reading.dataset, "csv", tmp_path)
    assert_same(read(tmp_path).dataset.events, events)

    run, data = located("qml-not-existing", picks="ev.xml")
    assert run.origins.event_type[0] == "not existing" and "not existing" in run.record.warnings[0]
    rejected = data.replace(events=data.events.replace(status="rejected"))
    with pytest.raises(seisloc.InputError, match="Give one with --events"):
        seisloc.locate(rejected, "geiger", parameters={"fix_epicentre": True})


def test_public_ids_that_end_alike_are_two_events_however_they_are_imported(tmp_path):
    assert read(CASES / "qml-ids").dataset.event_ids.tolist() == ["0001", "2024/0001"]
    project = seisloc.open_project(tmp_path / "p", create=True)
    for name in ("a", "b", "b", "a"):
        project.add_inputs(read(CASES / f"qml-ids/{name}.xml").dataset)
    assert project.dataset.picks.event_id.tolist() == ["0001", "2024/0001"]
    assert [each.resource_id.id[-9:] for each in events_in(exported(project, tmp_path)[0])] == [
        "2023/0001",
        "2024/0001",
    ]


def test_daily_files_with_the_same_public_ids_go_out_with_different_ones(tmp_path, saved):
    for day in ("17", "18"):
        saved(SOURCE.read_text().replace("-03-17T", f"-03-{day}T"), f"days/{day}.xml")
    write(read(tmp_path / "days", id_prefix="{file}-").dataset, "quakeml", tmp_path / "out.xml")
    ids = etree.parse(tmp_path / "out.xml").xpath("//@publicID")
    second = events_in(tmp_path / "out.xml")[1]
    assert (
        len(set(ids)) == len(ids)
        and second.preferred_origin().arrivals[0].pick_id == second.picks[0].resource_id
    )


def test_an_uncertainty_is_brought_to_one_standard_deviation():
    assert read(CASES / "qml-confidence/ev.xml").dataset.picks.uncertainty_s.tolist() == [0.1, 0.1]


def test_long_codes_stay_unique_and_have_a_key(tmp_path):
    run, data = located("long-codes")
    write(data, "quakeml", tmp_path / "out.xml", run=run)
    key = {row["written_as"]: row["original"] for row in rows(tmp_path / "out_station_codes.csv")}
    written = [
        pick.waveform_id.station_code for event in events_in(tmp_path / "out.xml") for pick in event.picks
    ]
    assert [key[each] for each in written] == data.picks.station.tolist() and not schema_faults(
        tmp_path / "out.xml"
    )
    assert_same(read(tmp_path / "out.xml").dataset.picks, data.picks, "station")


def test_what_came_by_way_of_tables_goes_out_with_its_ids(tmp_path):
    data = read(SOURCE).dataset
    assert "go only to quakeml" in write(data, "csv", tmp_path / "tables")
    tables = read(tmp_path / "tables").dataset
    write(tables, "quakeml", tmp_path / "out.xml")
    back = read(tmp_path / "out.xml").dataset
    for name in ("picks", "events", "amplitudes", "magnitudes"):
        assert_same(getattr(tables, name), getattr(data, name))
        assert_same(getattr(back, name), getattr(data, name))
    assert not schema_faults(tmp_path / "out.xml")


def test_seiscomp_xml_is_read_and_goes_back_under_its_own_ids(tmp_path, saved):
    text = (CASES / "seiscomp-xml/event.xml").read_text().replace("smi:local/", "Agency/")
    project = project_of(
        tmp_path, saved(text), stations=CASES / "weight-classes-in-csv/stations.csv", model=NETWORK["model"]
    )
    assert (
        len(project.dataset.picks) == text.count("<pick ")
        and seisloc.locate(project, "geiger").origins.ok.all()
    )
    path, _ = exported(project, tmp_path, "scml")
    etree.XMLSchema(file=f"{obspy.__path__[0]}/io/seiscomp/data/sc3ml_0.12.xsd").assertValid(
        etree.parse(path)
    )
    before, after = (
        set(tree.xpath("//@publicID")) for tree in (etree.fromstring(text.encode()), etree.parse(path))
    )
    assert before < after and len(after - before) == 1
    assert "seisloc/origin" in events_in(path, "SCML")[0].preferred_origin_id.id


def test_a_real_catalogue_goes_through_seiscomp_xml(data, tmp_path, monkeypatch):
    monkeypatch.setattr("seisloc_tui.formats.seiscomp._EVENTS_AT_ONCE", 4)
    source = read(data / "nz3d/geonet_events.xml").dataset
    write(source, "scml", tmp_path / "out.xml")
    back = read(tmp_path / "out.xml").dataset

    def by_id(picks):
        """The file lists some picks twice."""
        return picks.take(np.unique(picks.public_id.array(), return_index=True)[1])

    assert_same(by_id(back.picks), by_id(source.picks))
    assert sorted(back.amplitudes.value) == sorted(source.amplitudes.value)
    assert_same(back.events, source.events, within=1e-6)
    assert sorted(back.magnitudes.magnitude) == sorted(source.magnitudes.magnitude)


def test_seiscomp_xml_keeps_unused_arrivals_unused_and_loose_amplitudes(tmp_path, saved):
    write(source := read(SOURCE).dataset, "scml", tmp_path / "out.xml")
    text = (tmp_path / "out.xml").read_text()
    assert "<timeUsed>true" in text and "<stationMagnitude" not in text
    back = read(saved(text.replace("<timeUsed>true", "<timeUsed>false", 1))).dataset
    assert back.picks.weight[:2].tolist() == [0, source.picks.weight[1]]
    assert_same(back.amplitudes, source.amplitudes)
    assert_same(back.magnitudes, source.magnitudes)


@pytest.mark.parametrize(("used_phases", "weight"), [(1, 0), (2, 1)])
def test_an_arrival_with_no_weight_is_unused_if_the_origins_count_says_so(saved, used_phases, weight):
    more = "<arrival><pickID>smi:a.b/p2</pickID><phase>S</phase></arrival>"
    more += f"<quality><usedPhaseCount>{used_phases}</usedPhaseCount></quality>"
    text = samples.QUAKEML.replace("</arrival>", "</arrival>" + more)
    assert read(saved(text)).dataset.picks.weight.tolist() == [0.5, weight]
