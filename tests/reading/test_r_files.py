"""R's files, as R itself wrote them by `r/make.R`."""

import gzip
import lzma
from functools import cache
from pathlib import Path

import pytest

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.options import AmbiguityError, ReadOptions
from mlitr_core.storage.files import from_bytes, to_bytes

FILES = Path(__file__).parent / "r"
KINDS = {
    "Row name": ["P1", "P2", "P3", "P4", "P5"],
    "id": ["5", "4", "3", "2", "1"],
    "arm": ["Chirurgie", "Médicament", "", "Chirurgie", "Médicament"],
    "grade": ["3", "1", "2", "3", ""],
    "died": ["0", "1", "1", "0", "0"],
    "age": ["61.5", "", "0.1", "70", ""],
    "nodes": ["0", "", "3", "100000", "2"],
    "smoker": ["True", "", "False", "True", "False"],
    "note": ["肝癌", "", "café", "", "x"],
    "code": ["10", "", "2.5", "10", "7"],
    "seen": ["2020-02-29", "", "1969-12-31", "2021-01-01", "2021-07-01"],
    "at": ["2020-07-01", "", "2020-01-01 23:30:00", "2020-01-02", ""],
    "stay": ["3", "", "10.5", "1", "2"],
    "record": ["9007199254740993", "", "1", "2", "3"],
    "sex": ["Female", "Male", "", "", "Female"],
    "os.time": ["5", "6", "7", "8", ""],
    "os.status": ["1", "0", "1", "0", "1"],
}
STUDY = {
    "treatment": "treatment",
    "covariates": ["age", "ecog"],
    "outcome": {"kind": "binary", "column": "died", "event_values": [1], "better": "lower"},
}


@cache
def read(name):
    return mlitr.read_table(FILES / name)


@pytest.mark.parametrize("name", ["kinds.rds", "kinds-bzip2-version-2.rds", "kinds-ascii.rds"])
def test_every_kind_of_column_keeps_its_values_and_blanks(name):
    table = read(name)
    assert table.frame.to_dict("list") == KINDS
    assert table.titles == {"stay": "stay (days)", "sex": "Sex at birth"}
    assert [note for note in table.notes if '"drugs"' in note]


def test_a_factor_of_numbers_holds_categories_unless_numbers_are_asked_for():
    table = from_bytes(to_bytes(Analysis("saved", read("kinds.rds"))), "saved").table
    kinds = [Columns(table)[name].kind for name in ("grade", "nodes", "seen")]
    assert kinds == ["category", "number", "date"]
    assert Columns(table, ReadOptions(numbers=("grade",)))["grade"].kind == "number"


def test_the_study_picks_its_frame_and_means_a_factors_level_and_not_its_code():
    table = mlitr.read_table(FILES / "workspace.RData", STUDY)
    assert (table.found.sheet, table.sheets) == ("patients", ("patients", "visits"))
    found = mlitr.check(table, STUDY).to_json()
    assert found["events"] == 38
    assert [row["covariate"] for row in found["balance"]][1:] == [f"ecog = {n}" for n in range(3)]


def test_a_frame_can_be_chosen_before_there_is_a_study():
    visits = mlitr.read_table(FILES / "workspace.RData", options={"sheet": "visits"})
    assert visits.found.sheet == "visits"
    for wrong in ({"shet": "visits"}, {"sheet": ["visits"]}, {"sheet": "labs"}, {1: 2}):
        with pytest.raises(mlitr.InputError):
            mlitr.read_table(FILES / "workspace.RData", options=wrong)


def test_several_frames_are_asked_about_like_sheets():
    with pytest.raises(AmbiguityError) as question:
        read("workspace.RData")
    assert (question.value.key, list(question.value.choices)) == ("sheet", ["patients", "visits"])
    visits = mlitr.read_table(FILES / "workspace.RData", STUDY | {"read": {"sheet": "visits"}})
    assert visits.frame["day"].tolist() == ["2020-01-01", "2020-01-02", "2020-01-03"]


def test_a_file_without_a_whole_data_frame_is_refused_with_its_remedy():
    whole = gzip.decompress((FILES / "kinds.rds").read_bytes())
    for content in (whole[: len(whole) // 2], (FILES / "vector.rds").read_bytes()):
        with pytest.raises(mlitr.InputError, match="saveRDS"):
            mlitr.read_table(content)
    with pytest.raises(mlitr.InputError, match="xz"):
        mlitr.read_table(lzma.compress(whole)[:-20])
