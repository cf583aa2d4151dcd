"""Reading another table, which takes no rule: only the first cohort."""

import numpy as np
import pandas as pd
import pytest

from mlitr_core.cohort.building import build_cohort
from mlitr_core.errors import InputError
from mlitr_core.findings import Term
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from mlitr_core.validation.cautions import about_reading, read_as
from mlitr_core.validation.doubts import doubts
from mlitr_core.validation.first_columns import first_columns
from mlitr_core.validation.mapping import as_mapping
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.shared import find_shared
from mlitr_core.validation.translation import Translation
from tests.validation.hospitals import KEYS, hospital

FIRST, SECOND = hospital(1, 120), hospital(2, 80)


def translation(frame, mapping=None, first=FIRST, study=None, **keys):
    table = table_from_frame(first)
    cohort = build_cohort(table, make_study(KEYS | keys))
    return Translation(
        first_columns(table, cohort), cohort, table_from_frame(frame), study, as_mapping(mapping)
    )


def doubted(translated):
    found = doubts(translated, other_cohort(translated).cohort)
    return [(each.code, *each.columns) for each in found]


def test_a_mapped_table_reads_as_the_original(tmp_path):
    theirs = SECOND.rename(columns={"age": "Alter", "bilirubin": "BILIRUBIN"}).assign(
        BILIRUBIN=lambda f: (f["BILIRUBIN"] * 20).map("{:.1f}".format).str.replace(".", ","),
        sex=SECOND["sex"].map({"Female": "w", "Male": "m"}),
        given=SECOND["given"].map({"A": "B", "B": "A", "C": "c "}),
    )
    keys = {"columns": {"age": "Alter"}, "factors": {"bilirubin": 0.05}}
    keys["codes"] = {"sex": {"w": "Female", "m": "male"}, "given": {"A": "B", "B": "A"}}
    (path := tmp_path / "mapping.toml").write_text(as_mapping(keys).to_toml())
    mapped, original = other_cohort(translation(theirs, path)), other_cohort(translation(SECOND))
    pd.testing.assert_frame_equal(mapped.read.covariates, original.read.covariates)
    assert np.array_equal(mapped.cohort.arm, original.cohort.arm)
    assert np.array_equal(mapped.cohort.guidelines["Local"], 2 * (SECOND["age"] > 75))


@pytest.mark.parametrize(
    ("frame", "mapping", "message"),
    [
        (SECOND.rename(columns={"age": "ages"}), None, 'no column "age"'),
        (SECOND.replace({"given": {"A": "Alpha"}}), None, '"given" has "Alpha"'),
        (SECOND.assign(sex=SECOND["sex"].str[0]), None, '"sex" has "F", "M"'),
        (SECOND, {"columns": {"score": ""}}, 'without "score"'),
        (SECOND, {"columns": {"age": "bilirubin"}}, "matched to two columns"),
        (SECOND, {"columns": {"weight": "age"}}, 'has "weight" under columns'),
        (SECOND, {"codes": {"sex": {"Male": "Man"}}}, 'as "Man"'),
        (SECOND, {"factors": {"age": 0}}, "factors.age"),
    ],
)
def test_nothing_is_guessed(frame, mapping, message):
    with pytest.raises(InputError, match=message):
        other_cohort(translation(frame, mapping))


def test_shifted_codes_are_asked_about():
    first, theirs = FIRST.assign(sex=FIRST["id"] % 2), SECOND.assign(sex=SECOND["id"] % 2 + 1)
    with pytest.raises(InputError, match='"sex" has "2"'):
        other_cohort(translation(theirs, first=first))
    half_stated = translation(theirs, {"codes": {"sex": {"2": "1"}}}, first)
    assert doubted(half_stated) == [("codes-read-as-one", "sex")]
    assert doubted(translation(theirs, {"codes": {"sex": {"1": "0", "2": "1"}}}, first)) == []


BINARY = {"kind": "binary", "column": "died", "better": "lower"}
SURVIVAL = {"kind": "survival", "time": "bilirubin", "event": "died", "horizon": 2.3}


@pytest.mark.parametrize(
    ("outcome", "codes", "expected"),
    [
        (SURVIVAL, {"no": "0", "yes": "1"}, []),
        (
            SURVIVAL,
            {"no": "1", "yes": "1"},
            [("unlike-event-rate",), ("codes-read-as-one", "died")],
        ),
        (SURVIVAL, {"no": "1", "yes": "0"}, [("unlike-event-rate",)]),
        (BINARY, {"no": "0", "yes": "1"}, []),
        (BINARY, {"no": "1", "yes": "0"}, [("unlike-event-rate",)]),
    ],
)
def test_a_status_that_is_merged_or_swapped_is_doubted(outcome, codes, expected):
    first = FIRST.assign(died=(FIRST["id"] % 5 == 0).astype(int))
    theirs = SECOND.assign(died=np.where(SECOND["id"] % 4 == 0, "yes", "no"))
    keys = {"outcome": outcome | {"event_values": [1]}, "covariates": ["age", "sex"]}
    assert doubted(translation(theirs, {"codes": {"died": codes}}, first, **keys)) == expected


@pytest.mark.parametrize(
    ("factor", "expected"), [(0.1, []), (1, []), (10, [("unlikely-factor", "bilirubin")])]
)
def test_a_factor_that_leaves_another_unit_is_doubted(factor, expected):
    theirs = SECOND.assign(bilirubin=10 * SECOND["bilirubin"])
    assert doubted(translation(theirs, {"factors": {"bilirubin": factor}})) == expected


@pytest.mark.parametrize(("factor", "odd"), [(10, 1), (1 / 17.1, 1), (1.4, 0)])
def test_another_unit_is_told_from_sicker_patients(factor, odd):
    theirs = SECOND.assign(bilirubin=(SECOND["bilirubin"] * factor).round(4))
    assert len(translation(theirs).other_units) == odd
    assert not translation(theirs, {"factors": {"bilirubin": 1}}).other_units


def test_the_first_studys_formulas_apply_and_its_probabilities_do_not():
    keys = {"include": ["age >= 45"], "derived": {"high": "bilirubin > 1"}}
    keys |= {"eligible": {"C": "high"}, "probabilities": {"A": 0.4, "B": 0.4, "C": 0.2}}
    cohort = other_cohort(translation(SECOND.assign(high="?"), **keys)).cohort
    assert np.array_equal(cohort.eligible[:, 2], SECOND.query("age >= 45")["bilirubin"] > 1)
    assert cohort.study.probabilities is None
    assert len(other_cohort(translation(SECOND, {"skip": ["age >= 45"]}, **keys)).cohort) == 80
    with pytest.raises(InputError, match='whether they may have "C"'):
        other_cohort(translation(SECOND, {"columns": {"bilirubin": ""}}, **keys))


def test_a_covariate_that_was_not_recorded_is_blank():
    found = other_cohort(translation(SECOND.drop(columns="sex"), {"columns": {"sex": ""}}))
    assert found.read.covariates["sex"].isna().all()
    assert not any(found.read.problems)


def test_a_skipped_criterion_is_told_in_words_and_under_its_label():
    keys = {"include": ["age >= 45"], "labels": {"age": "Age at entry"}}
    (told,) = read_as(translation(SECOND, {"skip": ["age >= 45"]}, **keys))
    assert told == "This criterion was not applied: Age at entry is at least 45."


def test_a_death_that_is_coded_otherwise_is_called_a_death():
    first, second = (frame.assign(died=frame["id"] % 2) for frame in (FIRST, SECOND))
    outcome = {"kind": "binary", "column": "died", "event_values": [1], "better": "lower"}
    own = make_study(KEYS | {"outcome": outcome | {"event_values": [0]}})
    (caution,) = about_reading(translation(second, first=first, study=own, outcome=outcome))
    assert (caution.code, caution.values["event"]) == ("other-outcome", Term("death"))


def test_a_study_for_another_outcome_is_refused():
    study = make_study(KEYS | {"outcome": KEYS["outcome"] | {"better": "lower"}})
    with pytest.raises(InputError, match="higher is better"):
        other_cohort(translation(SECOND, study=study))


def shared(frame, first=FIRST, **keys):
    found = translation(frame, first=first, **keys)
    other = other_cohort(found)
    return find_shared(found.cohort, other.cohort, other.read.covariates)


def test_shared_patients_are_found_by_their_values_or_their_ids():
    assert not shared(SECOND).known.any()
    renumbered = pd.concat([FIRST[:7].assign(score=0.0), SECOND]).assign(id=range(500, 587))
    assert np.flatnonzero(shared(renumbered).known).tolist() == list(range(7))
    measured_again = FIRST[:7].assign(bilirubin=FIRST["bilirubin"] + 0.01)
    both = pd.concat([measured_again, SECOND.assign(id=SECOND["id"] + 500)])
    assert np.flatnonzero(shared(both).known).tolist() == list(range(7))


@pytest.mark.parametrize(
    "changes",
    [
        {"age": FIRST["age"] + 1},
        {"bilirubin": FIRST["bilirubin"].round(1)},
        {"age": FIRST["age"].round(), "bilirubin": FIRST["bilirubin"].round(1)},
    ],
)
def test_renumbered_patients_are_found_though_some_values_were_rounded_or_moved_on(changes):
    first = FIRST.assign(score=FIRST["score"] + FIRST["id"] / 1e5)
    both = pd.concat([first.assign(**changes)[:60], SECOND]).assign(id=range(500, 640))
    known = shared(both, first).known
    assert known[:60].all()
    assert known[60:].sum() <= 2  # by chance, as the first cohort's twins allow


@pytest.mark.long
def test_strangers_are_hardly_ever_taken_for_the_first_cohorts_patients():
    assert not any(shared(hospital(seed, 80)).known.any() for seed in range(10, 30))


def test_an_arm_that_is_open_to_some_may_be_absent():
    keys = {"eligible": {"C": "age < 70"}}
    other = other_cohort(translation(SECOND[SECOND["given"] != "C"], **keys))
    assert other.cohort.arm_sizes[2] == 0


def test_coarse_values_that_repeat_by_chance_are_no_shared_patients():
    def coarse(frame):
        return frame.assign(age=frame["age"].round(-1), score=frame["score"].round())

    found = shared(coarse(SECOND), coarse(FIRST), covariates=["age", "sex"])
    assert (found.known.sum(), found.unplaced) == (0, 0)
    renumbered = coarse(FIRST[:100]).assign(id=range(500, 600))
    assert shared(renumbered, coarse(FIRST), covariates=["age", "sex"]).unplaced > 0


def test_the_first_studys_recodes_read_the_other_table():
    recode = {
        "sex": {"w": "Female", "-": "Male"},
        "age": {"-1": "", "101": "90"},
        "score": {"999": ""},
    }
    theirs = SECOND.copy()
    theirs.loc[:1, ["sex", "age"]] = [["w", -1], ["-", 101]]
    theirs.loc[2, "score"] = 999
    other = other_cohort(translation(theirs, read={"recode": recode}))
    for covariates in (other.read.covariates, other.cohort.covariates):
        assert covariates["sex"][:2].tolist() == ["Female", "Male"]
        assert covariates["age"][:2].fillna(0).tolist() == [0, 90]
    assert 2 not in other.cohort.rows


def test_a_recode_that_may_have_been_made_already_is_asked_and_never_made_twice():
    def coded(frame, female):
        return frame.assign(sex=female + (frame["sex"] == "Male"))

    keys = {"first": coded(FIRST, 1), "read": {"recode": {"sex": {"1": "0", "2": "1"}}}}
    for female in (0, 1):
        with pytest.raises(InputError, match='"sex" has "1"'):
            other_cohort(translation(coded(SECOND, female), **keys))
        mapping = {"codes": {"sex": {"1": str(1 - female)}}}
        other = other_cohort(translation(coded(SECOND, female), mapping, **keys))
        assert other.read.covariates["sex"].tolist() == coded(SECOND, 0)["sex"].tolist()


@pytest.mark.parametrize("criterion", ["id != 3", "name != 'P3'"])
def test_ids_in_a_criterion_are_neither_codes_to_match_nor_amounts_with_a_unit(criterion):
    first, theirs = (
        frame.assign(name="P" + frame["id"].astype(str))
        for frame in (FIRST, SECOND.assign(id=SECOND["id"] + 9000))
    )
    found = translation(theirs, first=first, include=[criterion])
    assert found.new_codes == found.other_units == ()
    assert len(other_cohort(found).cohort) == len(theirs)
