"""Mangled and oversized files give data or a clear error, and nothing else."""

import random
import re
import zipfile

import openpyxl
import pytest

from seisloc_tui.errors import InputError
from seisloc_tui.formats import limits, xml_records
from seisloc_tui.formats.tabular import delimited
from tests.formats import samples
from tests.formats.support import random_dataset, read, write

# A warning from numpy would reach the analyst's terminal.
pytestmark = pytest.mark.filterwarnings("error")
ROUNDS = 80
JUNK = [
    "", " ", "\n", "\t", "\0", ",", ";", '"', "#", "-", ".", "0", "-1", "99", "nan", "inf", "1e308", "1e999",
    "9" * 30, "é", "景", "²", "٣", "<", "&", "(", "\x1b[31m",
]  # fmt: skip


def mangled(content, rng):
    for _ in range(rng.randint(1, 3)):
        at, lines = rng.randrange(len(content) + 1), content.split(b"\n")
        junk, line = rng.choice(JUNK).encode(), rng.randrange(len(lines))
        words = [word.span() for word in re.finditer(rb"[\w.]+", content)]
        start, stop = rng.choice(words or [(0, 0)])
        content = rng.choice(
            [
                content[:at],
                content[:at] + junk + content[at:],
                content[:at] + junk + content[at + len(junk) :],
                content[:at] + rng.randbytes(2) + content[at + 2 :],
                content[:start] + junk + content[stop:],
                content[:start] + junk.rjust(stop - start) + content[stop:],
                b"\n".join(lines[:line] + lines[line + 1 :]),
                b"\n".join([*lines[:line], rng.choice(lines), *lines[line:]]),
            ]
        )
    return content


def survives(saved, monkeypatch, name, content, seed):
    rng = random.Random(seed)
    for _ in range(ROUNDS):
        monkeypatch.setattr(delimited, "BULK_BYTES", rng.choice([0, 10**9]))
        path = saved(mangled(content, rng))
        options = {"format": rng.choice([name, None]), "timezone": rng.choice([None, "Europe/Oslo"])}
        kind = rng.choice([None, None, None, "picks", "stations", "model", "events", "differential_times"])
        try:
            read(path, kind, skip_bad_rows=rng.random() < 0.5, **options)
        except InputError as refusal:
            assert str(path) in str(refusal) and str(refusal).isprintable() and len(str(refusal)) < 1000


@pytest.mark.parametrize("sample", samples.ALL)
def test_mangled_text(saved, monkeypatch, sample):
    name, text = samples.ALL[sample]
    survives(saved, monkeypatch, name, text.encode(), sample)


@pytest.mark.parametrize("file", ["events.csv", "stations.csv", "differential_times.csv", "picks.parquet"])
def test_mangled_exports(saved, monkeypatch, tmp_path, file):
    name = file.split(".")[1]
    write(random_dataset(0), name, tmp_path)
    survives(saved, monkeypatch, name, (tmp_path / file).read_bytes(), file)


@pytest.fixture
def workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in samples.STATIONS_CSV.split():
        book.active.append(line.split(","))
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_mangled_workbook(saved, monkeypatch, workbook):
    survives(saved, monkeypatch, "xlsx", workbook.read_bytes(), 0)


@pytest.mark.parametrize("entity", ['"ALFA"', 'SYSTEM "{secret}"'])
@pytest.mark.parametrize("text", [samples.QUAKEML, samples.STATIONXML])
def test_entities_are_never_expanded(saved, text, entity):
    doctype = f"?><!DOCTYPE x [<!ENTITY e {entity.format(secret=saved('private', 'secret').as_uri())}>]>"
    with pytest.raises(InputError, match="line 1: there is a DOCTYPE"):
        read(saved(text.replace("?>", doctype).replace("131.25", "&e;")))


def test_entities_in_a_workbook_are_never_expanded(workbook):
    with zipfile.ZipFile(workbook, "a") as archive:
        archive.writestr("xl/extra.xml", '<!DOCTYPE x [<!ENTITY e "y">]><x>&e;</x>')
    with pytest.raises(InputError, match="declares XML entities"):
        read(workbook)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: "x" * 300_000, "line 1: the line is longer than the limit of 100,000"),
        (lambda: samples.CNV + "x" * 300_000, "line 8: the line is longer"),
        (
            lambda: samples.PICKS_CSV + "x" * 300_000 + ",A,P,2024-03-17T08:15:42Z,1\n",
            "line 5: the line is longer",
        ),
        (lambda: samples.PICKS_CSV.replace("NA", "x" * 501), "line 3: .* limit of 500 characters"),
        (
            lambda: "top_km,vp,vs\n" + "".join(f"{n},6,3\n" for n in range(501)),
            "line 502: .* at most 500 layers",
        ),
        (lambda: samples.QUAKEML.replace("<pick ", "<a>" * 70, 1), "line 11: .* limit of 64"),
        (
            lambda: (
                samples.PICKS_CSV + "e3,A,P,2024-03-17T08:15:42.5Z,1\n" * (limits.MAX_PICKS_PER_EVENT + 1)
            ),
            "line 50005: event 'e3' has 50,001 picks",
        ),
    ],
)
def test_limits(saved, make, message):
    with pytest.raises(InputError, match=message):
        read(saved(make()))


@pytest.mark.parametrize("limit", ["MAX_XML_BYTES", "MAX_XML_RECORD_ELEMENTS"])
def test_limits_on_the_size_of_xml(saved, monkeypatch, limit):
    monkeypatch.setattr(xml_records, limit, 10)
    with pytest.raises(InputError, match="limit"):
        read(saved(samples.QUAKEML))


def test_xml_on_one_long_line_is_not_a_long_line(saved):
    text = samples.QUAKEML.replace("\n", "").replace("<pick ", " " * 200_000 + "<pick ")
    assert len(read(saved(text)).dataset.picks) == 2
