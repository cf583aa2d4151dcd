"""What is kept of the first cohort's columns, and what of that may be passed on."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.codec import Source
from mlitr_core.storage.schema import FIRST_COLUMN
from mlitr_core.study.definition import make_study
from mlitr_core.validation.first_columns import FirstColumn, first_columns
from tests.validation.hospitals import KEYS, hospital

OUTCOME = {"kind": "binary", "column": "end", "event_values": ["stroke", "died"], "better": "lower"}


@pytest.fixture(scope="module")
def first():
    frame = hospital(1, 200).assign(end=np.tile(["well", "died"], 100))
    frame["bilirubin"] += 0.000123
    frame.loc[:8, "sex"], frame.loc[:2, "end"], frame.loc[3, "end"] = "Rare", "stroke", "moved"
    labels = {"sex": {"1": "Male", "7": "Rare"}, "id": {"5": "Mrs Jones"}}
    table = replace(table_from_frame(frame), labels=labels)
    study = make_study(KEYS | {"outcome": OUTCOME, "include": ["id > 0"]})
    return frame, table, study_cohort(table, study)


def test_the_hospital_itself_has_every_value_and_exact_figures(first):
    frame, table, cohort = first
    found = first_columns(table, cohort)
    assert found["sex"].shares == frame["sex"].value_counts(normalize=True).to_dict()
    assert found["bilirubin"].usual == pytest.approx(frame["bilirubin"].quantile([0.05, 0.5, 0.95]))
    assert [name for name, own in found.items() if own.is_coded] == ["given", "sex", "end"]


def test_what_is_passed_on_has_no_id_no_rare_value_but_an_event_and_no_exact_figure(first):
    frame, table, cohort = first
    found = first_columns(table, cohort, fewest=10)
    assert astuple(found["id"]) == astuple(FirstColumn())
    assert (set(found["sex"].shares), found["sex"].labels) == ({"Female", "Male"}, {"1": "Male"})
    assert sum(found["sex"].shares.values()) == pytest.approx(1)
    assert found["end"].shares == {"died": 0.5, "well": 0.5, "stroke": 0}
    exact = frame["bilirubin"].quantile([0.05, 0.5, 0.95])
    assert found["bilirubin"].usual == tuple(float(f"{each:.2g}") for each in exact)
    for own in found.values():
        stored = FIRST_COLUMN.encode(own, None)
        assert astuple(FIRST_COLUMN.decode(stored, Source(None))) == astuple(own)


def test_many_rows_of_few_patients_do_not_make_a_value_common(first):
    frame, _, cohort = first
    table = table_from_frame(frame.iloc[[*range(200), *range(9)]].reset_index(drop=True))
    found = first_columns(table, study_cohort(table, cohort.study), fewest=10)
    assert "Rare" not in found["sex"].shares
