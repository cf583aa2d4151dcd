"""Screens offer the choices about a file for which commands name a key."""

import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.workspace import Workspace
from tests.pages.screen import Screen
from tests.reading.test_cases import files
from tests.reading.test_older_analyses import SAVED


@pytest.fixture
def opened(data_folder):
    def on_data(case):
        path = files(case)[0]
        return Screen(
            data_folder, Analysis(case, mlitr.read_table(path), path.read_bytes()), "Data"
        )

    return on_data


def test_a_guessed_code_page_can_be_changed_and_changed_back(opened):
    shown = opened("stata-code-page")
    assert "[read]" not in shown.text
    for encoding, arm in (("cp1252", "ÊÖÊõ"), ("", "手术")):
        shown.field("selectbox", "Encoding").set_value(encoding)
        shown.press("Read it this way")
        assert arm in set(shown.app.dataframe[0].value["treatment"])


def test_swapped_dates_are_asked_about_until_answered_and_again_if_that_is_taken_back(opened):
    shown = opened("half-converted-dates")
    shown.app.radio[0].set_value("day-first")
    shown.run()
    assert (len(shown.app.radio), shown.field("selectbox", "Order of dates").value) == (
        0,
        "day-first",
    )
    shown.field("selectbox", "Order of dates").set_value("")
    shown.press("Read it this way")
    assert shown.app.radio[0].value is None


def test_a_refused_upload_offers_the_field_that_mends_it(opened):
    shown = opened("jaundiced-cohort")
    shown.app.file_uploader[0].upload("ward.csv", b"1,2,3\n4,5,6\n7,8,9\n")
    shown.run()
    assert shown.app.error
    assert "[read]" not in shown.text
    shown.field("number_input", "Row with the column names").set_value(1)
    shown.press("Read it this way")
    assert shown.app.dataframe[0].value.shape == (2, 3)


@pytest.mark.long
@pytest.mark.parametrize("title", ["Recommend", "Validate"])
def test_other_patients_files_can_be_read_another_way(data_folder, title):
    shown = Screen(data_folder, mlitr.load(SAVED / "fractions.mlitr"), title)
    if title == "Recommend":
        shown.app.get("button_group")[0].set_value("Many patients")
        shown.run()
    data = files("excel-percent")[0].with_name("new.csv").read_text().splitlines()
    shown.app.file_uploader[0].upload(
        "new.csv", "\n".join(f"{row},Zürich" for row in data).encode("cp1252")
    )
    shown.run()
    assert "(cp1252)" in shown.text
    shown.field("selectbox", "Encoding").set_value("cp1250")
    shown.press("Read it this way")
    assert any("cp1250" in each.value for each in shown.app.text)


def test_a_second_code_for_missing_joins_the_first(data_folder):
    table = table_from_frame(pd.DataFrame({"arm": [1, 2, 1], "size": [3, 98, 99], "y": [1, 2, 3]}))
    shown = Screen(data_folder, Analysis("codes", table), "Data")
    for code in ("98", "99"):
        shown.field("selectbox", "A column with its own code for missing").set_value("size")
        shown.field("text_input", "Its codes, between semicolons").set_value(code)
        shown.press("Read it this way")
    saved = Workspace(data_folder / "analyses").get(shown.app.session_state["analysis"])
    assert saved.table.options.missing == {"size": ("98", "99")}
