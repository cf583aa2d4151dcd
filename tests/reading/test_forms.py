"""An ordinary file gives the same cohort as its clean twin."""

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from mlitr_core.checks.result import check
from mlitr_core.errors import InputError
from mlitr_core.reading.options import AmbiguityError
from mlitr_core.study.source import read_table
from tests.reading import samples
from tests.reading.samples import (
    DATES,
    FORMS,
    HABITS,
    TIMES,
    as_csv,
    as_rows,
    as_workbook,
    assert_same_cohort,
    clean_frame,
    examined,
    study,
)

FRAME = clean_frame()
CLEAN = examined(FRAME)
SEEDED = settings(
    max_examples=25, derandomize=True, deadline=None, database=None, phases=[Phase.generate]
)


def test_the_clean_cohort_holds_the_values_of_its_frame():
    cohort, findings = CLEAN
    assert cohort.covariates["afp"].tolist() == FRAME["afp"].tolist()
    assert cohort.covariates["invasion"].tolist() == FRAME["invasion"].tolist()
    assert cohort.outcome.time.tolist() == FRAME["days"].tolist()
    assert cohort.outcome.event.tolist() == (FRAME["status"] == "Dead").tolist()
    assert [cohort.arms[code] for code in cohort.arm] == FRAME["arm"].tolist()
    assert (cohort.ids[0], findings) == ("0001", ())


@pytest.mark.parametrize("form", FORMS)
def test_each_format_gives_the_clean_cohort(form):
    data = FORMS[form](FRAME)
    assert_same_cohort(examined(data, TIMES), CLEAN)
    assert_same_cohort(examined(data, DATES), CLEAN)


@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("save", [as_csv, lambda rows: as_workbook({"Sheet1": rows})])
def test_each_habit_gives_the_clean_cohort(habit, save):
    assert_same_cohort(examined(save(habit(as_rows(FRAME)))), CLEAN)


@pytest.mark.parametrize("form", ["german", "xlsx", "spss"])
def test_check_reports_the_same_for_a_twin(form):
    clean = check(read_table(as_csv(as_rows(FRAME))), study(DATES)).to_json()
    assert check(read_table(FORMS[form](FRAME)), study(DATES)).to_json() == clean


@pytest.mark.parametrize(
    ("encoding", "sites"),
    [
        ("cp1252", ("Zürich", "Genève", "Málaga")),
        ("cp1250", ("Łódź", "Gdańsk", "Plzeň")),
        ("cp1251", ("Москва", "Казань", "Омск")),
        ("gb18030", ("广州", "北京", "上海")),
        ("gb18030", ("男", "女")),
        ("cp932", ("東京", "大阪", "さいたま")),
        ("cp949", ("서울", "부산", "대구")),
        ("cp950", ("臺北", "高雄", "花蓮")),
    ],
)
def test_a_code_page_is_recognised_and_noted(encoding, sites):
    table = read_table(as_csv(as_rows(clean_frame(sites=sites)), encoding=encoding))
    assert set(table.frame["site"]) == set(sites)
    assert "set encoding under [read]" in table.notes[0]


def test_a_stated_encoding_wins_over_the_guess():
    frame = clean_frame(sites=("Αθήνα", "Πάτρα"))
    data = as_csv(as_rows(frame), encoding="cp1253")
    assert_same_cohort(examined(data, read={"encoding": "cp1253"}), examined(frame))


@pytest.mark.long
@SEEDED
@given(
    seed=st.integers(0, 10_000),
    size=st.integers(36, 70),
    marks=st.sampled_from([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")]),
    blank=st.sampled_from(["", "NA", "n/a", ".", "?", "[Not Available]", "#N/A", "-"]),
    dates=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "serial"]),
    separator=st.sampled_from(",;\t|"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    habits=st.sets(st.sampled_from(HABITS), max_size=4),
)
def test_random_cohorts_in_random_forms_read_back(
    seed, size, marks, blank, dates, separator, encoding, habits
):
    frame = clean_frame(size, seed, sites=("Zürich", "Basel, Stadt", 'St "Anna"'))
    rows = as_rows(frame, decimal=marks[0], thousands=marks[1], blank=blank, dates=dates)
    order = [samples.with_slips, samples.with_page_headers, samples.with_units]
    order += [samples.with_footnotes, samples.with_groups, samples.with_titles]
    for habit in (habit for habit in order if habit in habits):
        rows = habit(rows)
    for habit in (samples.with_padding, samples.with_gaps):
        if habit in habits and not habits & {samples.with_footnotes, samples.with_page_headers}:
            rows = habit(rows)
    assert_same_cohort(examined(as_csv(rows, separator, encoding), DATES), examined(frame))


@pytest.mark.long
@pytest.mark.parametrize(
    "form", ["xlsx", "ods", "xls", "spss", "stata", "sas transport", "parquet", "zip", "gzip"]
)
@pytest.mark.parametrize("share", [0.02, 0.51, 0.83])
def test_a_truncated_file_is_refused(form, share):
    data = FORMS[form](FRAME[:40])
    with pytest.raises(InputError, match="cut short"):
        read_table(data[: int(share * len(data)) // 80 * 80 or 20])


@SEEDED
@given(start=st.sampled_from([b"", b"PK\x03\x04", b"a,b\n", b"\xff\xfe"]), rest=st.binary())
def test_stray_bytes_give_a_message_or_a_table(start, rest):
    try:
        table = read_table(start + rest)
    except InputError as error:
        assert not isinstance(error, AmbiguityError)  # noqa: PT017
    else:
        assert len(table) > 0
