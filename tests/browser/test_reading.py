"""The Data and Study screens, in a real browser."""

import pytest

from mlitr_core.study.definition import parse_study
from tests.reading.samples import (
    DATES,
    FORMS,
    as_csv,
    as_rows,
    as_workbook,
    clean_frame,
    cohort_of,
    study,
)

FRAME = clean_frame().drop(columns="score")
DEATHS = len(FRAME.query("status == 'Dead' and days <= 900"))

# File, what Data says, what to choose or press on Study, and what Study then says.
AS_SAVED = [
    (
        "ipec_semicolon.csv",
        "Read 193 rows",
        [],
        ["90 events among 193 patients", "0 (44); 1 (100); 2 (35); 3 (14)", "has 1 event"],
    ),
    (
        "indo_rct_pep.dta",
        "Read 602 rows",
        [],
        ["79 events among 602", 'outcome is "yes"', "indomethacin (295); placebo (307)"],
    ),
    (
        "cdisc_pilot_adtte.xpt",
        "Read 254 rows",
        [],
        ["152 events among 254", 'Censor is "0"', "Placebo (86)", "Low Dose (84)"],
    ),
    (
        "aloe_oral_cancer.sav",
        "Read 25 rows",
        [("Outcome column", "TOTALCW2")],
        ["0 (14); 1 (11)", "too small to trust"],
    ),
    (
        "tcga_lihc_clinical_patient.txt",
        "Read 377 rows",
        [("Leave these patients out",), ("Treatment column", "gender")],
        ["91 deaths among 375 patients", "Follow-up ends before it starts"],
    ),
    (
        "hcc_tace.xlsx",
        "Read 105 rows",
        [],
        [
            "Cisplastin (1)",
            "Mitomycin-C (52)",
            "beads (33)",
            "17 rows left out",
            "too small to use",
        ],
    ),
    (
        "messy_uc.xlsx",
        "Read 30 rows",
        [("Outcome column", "end_bss")],
        ["oza (10); upa (10); uste (10)", '"clumped"'],
    ),
]
ANSWERS = {
    "indo_rct_pep.dta": ["Fewer events", "Keep all rows, and count each patient once"],
    "aloe_oral_cancer.sav": ["Lower"],
    "messy_uc.xlsx": ["Lower"],
}
WITH_HORIZON = (
    "ipec_semicolon.csv",
    "cdisc_pilot_adtte.xpt",
    "tcga_lihc_clinical_patient.txt",
    "hcc_tace.xlsx",
)


@pytest.fixture
def upload(dashboard, tmp_path):
    def give(data, name="cohort.csv", label=None):
        (tmp_path / name).write_bytes(data)
        dashboard.upload(tmp_path / name, label)

    return give


def tick(dashboard, label):
    dashboard.main.locator("label").filter(has_text=label).first.click()
    dashboard.settle()


@pytest.mark.long
def test_files_as_their_owners_saved_them(dashboard, outside_data):
    for name, rows, steps, findings in AS_SAVED:
        dashboard.upload(outside_data / "as-saved" / name)
        dashboard.expect_text(rows)
        dashboard.go_to("Study")
        for step in steps:
            (dashboard.choose if len(step) > 1 else dashboard.click)(*step)
        for answer in ANSWERS.get(name, ()):
            dashboard.main.get_by_text(answer, exact=True).click()
            dashboard.settle()
        if name in WITH_HORIZON:
            dashboard.fill("Horizon", 9000)
        dashboard.expect_text(*findings)
        dashboard.go_to("Data")


@pytest.mark.long
def test_a_guess_is_edited_kept_across_screens_confirmed_and_exported(dashboard, upload):
    upload(FORMS["german"](FRAME.assign(age=[999, *FRAME["age"][1:]])))
    dashboard.go_to("Study")
    dashboard.fill("Horizon", 900)
    dashboard.expect_text(f"{DEATHS} deaths among 120 patients by day 900")
    dashboard.expand("keep, rename or merge")
    dashboard.fill("Name for LR", "Local")
    dashboard.fill("Name for RFA", "Local")
    dashboard.click("Read 999 in age as missing")
    dashboard.go_to("Data")
    dashboard.go_to("Study")
    dashboard.expect_text("Local (80); LT (40)")

    dashboard.click("Confirm study")
    dashboard.expect_text("Study confirmed")
    dashboard.expand("Study file")
    saved = parse_study(dashboard.download("Download study file"))
    assert saved.arms == {"LR": "Local", "LT": "LT", "RFA": "Local"}
    assert (saved.outcome.horizon, saved.read.missing) == (900, {"age": ("999",)})

    dashboard.fill("Horizon", 400)
    dashboard.expect_text("other screens use the earlier study")


@pytest.mark.long
def test_an_imported_study_fills_the_form_and_an_edit_loses_none_of_it(dashboard, upload):
    arms = {"RFA": "Ablation", "LT": "Transplant"}
    more = {"probabilities": {"Ablation": 0.4, "Transplant": 0.6}, "missing": "complete-cases"}
    given = study(DATES, arms=arms, log=["afp"], min_propensity=0.01, **more)
    upload(as_csv(as_rows(FRAME)))
    dashboard.go_to("Study")
    dashboard.expand("Study file")
    upload(given.to_toml().replace('"age"', '"agee"').encode(), "bad.toml", "Use a study file")
    dashboard.expect_text('no column "agee"')
    upload(given.to_toml().encode(), "study.toml", "Use a study file")
    dashboard.expect_text("Study confirmed")
    dashboard.fill("Horizon", 700)
    dashboard.expect_text("horizon = 700")
    edited = given.to_toml().replace("horizon = 900", "horizon = 700")
    assert dashboard.download("Download study file").decode() == edited


@pytest.mark.long
def test_the_screens_ask_which_sheet_and_which_order_of_dates(dashboard, upload):
    frame = FRAME.drop(columns=["days", "status"]).rename(columns={"operated": "start"})
    for name in ("start", "last seen", "died"):
        frame[name] = [day and day.replace(day=day.day // 3 + 1) for day in frame[name]]
    rows = as_rows(frame, dates="%d/%m/%Y")
    upload(as_workbook({"2019": rows[:50], "2020": rows}), "years.xlsx")
    dashboard.expect_text("Several sheets")
    tick(dashboard, "2020: 121 rows")
    dashboard.go_to("Study")
    dashboard.expect_text("does not show the order of day, month and year")
    dashboard.expect_no_text("deaths among")
    tick(dashboard, "Day first")
    dashboard.fill("Horizon", 900)
    deaths = cohort_of(frame, DATES | {"start": "start"}).events.sum()
    dashboard.expect_text(f"{deaths} deaths among 120 patients")
    dashboard.expand("Study file")
    read = parse_study(dashboard.download("Download study file")).read
    assert (read.sheet, read.dates) == ("2020", "day-first")


@pytest.mark.long
def test_bad_files_leave_the_open_analysis_and_an_override_reads_it_again(dashboard, upload):
    upload(as_csv(as_rows(FRAME)))
    for data, name, cause in [
        (b"", "empty.csv", "is empty"),
        (FORMS["xlsx"](FRAME)[:3000], "half.xlsx", "cut short"),
        (b"%PDF-1.7\n", "scan.csv", "a PDF document"),
        (b"Dear colleague\nHere is the table\n", "letter.txt", "reads as 1 column"),
    ]:
        upload(data, name)
        dashboard.expect_text(cause)
        dashboard.expect_text("Read 120 rows and 12 columns from cohort.csv")
    dashboard.open(dashboard.address_with_key())
    dashboard.expand("How the file was read")
    dashboard.fill("Rows of header", 3)
    dashboard.click("Read it this way")
    dashboard.expect_text("Read 118 rows")
