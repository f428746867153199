"""Synthetic Nordic lines, placed by the columns of SEISAN's manual, and ways to read them back."""

import warnings

OLD_TITLES = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7\n"
NEW_TITLES = " STAT COM NTLO IPHASE   W HHMM SS.SSS   PAR1  PAR2 AGA OPE  AIN  RES W  DIS CAZ7\n"


def line(fields):
    """From {first column: text}. A later text is written over an earlier one."""
    text = " " * 80
    for column, field in fields.items():
        text = text[: column - 1] + field + text[column - 1 + len(field) :]
    return text + "\n"


def heading(fields=None):
    return line(
        {2: "2024  317 0815 10.0 L  36.500-120.500  8.0  QXA  6 0.1 1.9LQXA", 80: "1"} | (fields or {})
    )


def comment(text):
    return line({2: text, 80: "3"})


def old(station, phase, time, fields=None):
    return line({2: station, 7: "HZ", 11: phase, 19: time} | (fields or {}))


def new(station, phase, time, fields=None):
    return line({2: station, 7: "HHZ", 11: "QX00", 17: phase, 27: time} | (fields or {}))


def rows(table, *names):
    """With None for NaN, so that they compare equal."""
    values = ([table.row(row)[name] for name in names] for row in range(len(table)))
    return [tuple(each if each == each else None for each in row) for row in values]


def by_obspy(path):
    import obspy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return obspy.read_events(str(path), format="NORDIC")


def microseconds(time):
    return round(time.ns, -3) // 1000
