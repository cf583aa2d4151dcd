"""A small invented cohort, and the forms in which people save such a table."""

import csv
import gzip
import io
import tempfile
import zipfile
from datetime import date, timedelta
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from mlitr_core.checks.registry import examine_data
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from mlitr_core.study.source import read_table

TIMES = {"kind": "survival", "time": "days", "event": "status", "event_values": ["Dead"]}
TIMES |= {"horizon": 900, "unit": "days"}
DATES = {"kind": "survival", "start": "operated", "end": "last seen", "event_date": "died"}
DATES |= {"horizon": 900}
SCORE = {"kind": "continuous", "column": "score", "better": "higher"}
DATE_COLUMNS = ["operated", "last seen", "died"]


def clean_frame(n=120, seed=0, sites=("North", "South", "West")):
    rng = np.random.default_rng(seed)
    days, dead = rng.integers(0, 1500, n), rng.random(n) < 0.7
    start = [date(2014, 1, 13) + timedelta(int(day)) for day in rng.integers(0, 900, n)]
    end = [day + timedelta(int(length)) for day, length in zip(start, days, strict=True)]
    return pd.DataFrame(
        {
            "id": [f"{i:04d}" for i in range(1, n + 1)],
            "arm": rng.permutation(np.resize(["LT", "LR", "RFA"], n)),
            "age": rng.integers(30, 85, n),
            "afp": np.round(rng.lognormal(6, 1.5, n), 1),
            "albi": np.where(np.arange(n) % 11 == 3, np.nan, rng.normal(-2, 1, n).round(2)),
            "site": rng.permutation(np.resize(sites, n)),
            "invasion": rng.permutation(np.resize(["None", "Micro", "Macro", "None"], n)),
            "days": days,
            "status": np.where(dead, "Dead", "Alive"),
            "operated": start,
            "last seen": end,
            "died": [day if gone else None for day, gone in zip(end, dead, strict=True)],
            "score": rng.normal(50, 10, n).round(1),
        }
    )


def study(outcome=TIMES, **keys):
    covariates = ["age", "afp", "albi", "site", "invasion"]
    usual = {"id": "id", "treatment": "arm", "covariates": covariates, "outcome": outcome}
    return make_study(usual | keys)


def examined(source, outcome=TIMES, **keys):
    """The cohort in a data frame, or in a file's bytes, and what the checks find."""
    spec = study(outcome, **keys)
    is_frame = isinstance(source, pd.DataFrame)
    return examine_data(table_from_frame(source) if is_frame else read_table(source, spec), spec)


def cohort_of(source, outcome=TIMES, **keys):
    return examined(source, outcome, **keys).cohort


def assert_same_cohort(read, twin):
    """Both are `examined`. Their remedies may differ, since those hold the whole study."""
    first, second = ([(each.code, each.values) for each in one.findings] for one in (read, twin))
    assert first == second
    found, clean = read.cohort, twin.cohort
    pd.testing.assert_frame_equal(found.covariates, clean.covariates, check_exact=True)
    assert (found.arms, found.ids) == (clean.arms, clean.ids)
    assert found.excluded == clean.excluded == ()
    np.testing.assert_array_equal(found.arm, clean.arm)
    for part in ("time", "event"):
        np.testing.assert_array_equal(getattr(found.outcome, part), getattr(clean.outcome, part))


def as_rows(frame, *, decimal=".", thousands="", blank="", dates="%Y-%m-%d"):
    """The header and the rows, as someone would type them."""

    def typed(value):
        if pd.isna(value):
            return blank
        if isinstance(value, date):
            serial = str((value - date(1899, 12, 30)).days)
            return serial if dates == "serial" else value.strftime(dates)
        if isinstance(value, str):
            return value
        return f"{value:,}".translate({ord(","): thousands, ord("."): decimal})

    return [list(frame.columns), *([typed(value) for value in row] for row in frame.to_numpy())]


def as_csv(rows, separator=",", encoding="utf-8", newline="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def as_workbook(sheets, engine="openpyxl"):
    """`sheets` maps each name to its rows."""
    file = io.BytesIO()
    with pd.ExcelWriter(file, engine=engine) as writer:
        for name, rows in sheets.items():
            padded = pd.DataFrame(list(zip_longest(*rows))).T
            padded.to_excel(writer, sheet_name=name, header=False, index=False)
    return file.getvalue()


def as_xls(frame):
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, dated = book.add_sheet("Patients"), xlwt.easyxf(num_format_str="D/M/YY")
    for i, row in enumerate(native_rows(frame)):
        for j, value in enumerate(row):
            if not pd.isna(value):
                sheet.write(i, j, value, *[dated] * isinstance(value, date))
    book.save(file)
    return file.getvalue()


def as_statistical(frame, kind, **how):
    """SPSS, Stata or SAS transport, whose names hold no spaces."""
    import pyreadstat

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table"
        named = frame.rename(columns=lambda name: name.replace(" ", "_"))
        getattr(pyreadstat, f"write_{kind}")(named, str(path), **how)
        return path.read_bytes()


def as_labelled(frame, kind):
    coded, labels = frame.copy(), {}
    for name in ("arm", "status", "invasion"):
        codes, levels = pd.factorize(frame[name])
        coded[name], labels[name] = codes + 1, dict(enumerate(levels, 1))
    return as_statistical(coded, kind, variable_value_labels=labels)


def as_zip(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return file.getvalue()


def native_rows(frame):
    return [list(frame.columns), *frame.to_numpy().tolist()]


def with_titles(rows):
    return [["Liver unit: export"], ["Printed on:", "2021-03-04"], [], *rows]


def with_units(rows):
    units = {"age": "years", "afp": "ng/mL", "days": "d"}
    return [rows[0], [units.get(name, "") for name in rows[0]], *rows[1:]]


def with_groups(rows):
    groups = {"id": "Patient", "age": "Baseline", "days": "Follow-up"}
    return [[groups.get(name, "") for name in rows[0]], *rows]


def with_gaps(rows):
    wide = [["", *row[:3], "", *row[3:], ""] for row in rows]
    return [*wide[:5], [], *wide[5:], [""] * len(wide[0]), []]


def with_footnotes(rows):
    total = ["Total", "", "6543", *[""] * (len(rows[0]) - 3)]
    return [*rows, total, [], ["* LT = liver transplant", " LR = resection"], ["Source: registry"]]


def with_page_headers(rows):
    return [*rows[:9], rows[0], *rows[9:]]


def with_padding(rows):
    return [[f" {name.upper()} " for name in rows[0]], *([f"{c} " for c in r] for r in rows[1:])]


def with_slips(rows):
    """Some categories in another case, never the commonest spelling."""
    return [[cell.lower() for cell in row] if i % 9 == 4 else row for i, row in enumerate(rows)]


HABITS = [with_titles, with_units, with_groups, with_gaps, with_footnotes, with_page_headers]
HABITS += [with_padding, with_slips]

FORMS = {
    "utf-8 with a mark": lambda f: as_csv(as_rows(f), encoding="utf-8-sig", newline="\r\n"),
    "utf-16 with tabs": lambda f: as_csv(as_rows(f), "\t", "utf-16"),
    "utf-16 without a mark": lambda f: as_csv(as_rows(f), encoding="utf-16-be"),
    "utf-32": lambda f: as_csv(as_rows(f), encoding="utf-32"),
    "compressed spss": lambda f: as_statistical(f, "sav", compress=True),
    "old line ends": lambda f: as_csv(as_rows(f), newline="\r"),
    "all quoted": lambda f: as_csv(as_rows(f), quoting=csv.QUOTE_ALL),
    "sep line": lambda f: b"sep=|\n" + as_csv(as_rows(f), "|"),
    "spaces": lambda f: as_csv(as_rows(f, blank="NA"), " "),
    "german": lambda f: as_csv(as_rows(f, decimal=",", thousands=".", dates="%d.%m.%Y"), ";"),
    "french": lambda f: as_csv(as_rows(f, decimal=",", thousands="\xa0", dates="%d/%m/%Y"), ";"),
    "swiss": lambda f: as_csv(as_rows(f, thousands="'"), ";"),
    "american": lambda f: as_csv(as_rows(f, thousands=",", dates="%m/%d/%y", blank="n/a")),
    "sas text": lambda f: as_csv(as_rows(f, dates="%d%b%Y", blank=".")),
    "words for dates": lambda f: as_csv(as_rows(f, dates="%B %d, %Y", blank="?")),
    "times of day": lambda f: as_csv(as_rows(f, dates="%Y/%m/%d 08:30:00")),
    "chinese dates": lambda f: as_csv(as_rows(f, dates="%Y年%m月%d日"), encoding="gb18030"),
    "serials": lambda f: as_csv(as_rows(f, dates="serial", blank="[Not Available]"), "\t"),
    "r row names": lambda f: as_csv([[str(i)][: i > 0] + r for i, r in enumerate(as_rows(f))]),
    "gzip": lambda f: gzip.compress(as_csv(as_rows(f))),
    "zip": lambda f: as_zip({"export/patients.csv": as_csv(as_rows(f))}),
    "xlsx": lambda f: as_workbook({"Notes": [["About"]], "Data": with_titles(native_rows(f))}),
    "ods": lambda f: as_workbook({"Data": native_rows(f)}, "odf"),
    "xls": as_xls,
    "spss": lambda f: as_labelled(f, "sav"),
    "stata": lambda f: as_labelled(f, "dta"),
    "sas transport": lambda f: as_statistical(f, "xport"),
    "parquet": lambda f: f.to_parquet(),
}
