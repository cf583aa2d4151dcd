"""`include`, `[derived]`, several treatment columns, `[eligible]` and `[guidelines]`."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.cohort.new_patients.reading import patient_from, read_patients
from mlitr_core.cohort.read_back import patient_flow
from mlitr_core.errors import InputError
from mlitr_core.findings import Arm, Cell, ColumnName, Term
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.tables.patients import table_one
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.definition import make_study, parse_study
from mlitr_core.study.fingerprint import fingerprint
from mlitr_core.study.formula_words import in_words
from mlitr_core.study.source import read_table
from tests.checks.findings import column
from tests.codes import codes, having, told

CASES = Path(__file__).parent / "cases"
RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "arm": np.resize(["Resection", "Ablation", "Transplant"], 120),
        "centre": np.repeat([1, 2], 60),
        "age": np.resize([45, 52, 60, 66, 70, 74, 81], 120),
        "sex": RNG.integers(0, 2, 120),
        "TBIL": RNG.uniform(6, 40, 120).round(1),
        "ALB": RNG.uniform(28, 46, 120).round(1),
        "size": np.resize([1.5, 2.5, 4, 7], 120),
        "number": np.resize([1, 1, 2, 1, 3], 120),
        "listed": "2014-01-01",
        "operated": [f"2015-01-{1 + day:02d}" for day in RNG.integers(0, 28, 120)],
        "before": RNG.normal(50, 5, 120).round(1),
        "after": RNG.normal(50, 5, 120).round(1),
    }
)
PLAIN = {
    "treatment": "arm",
    "covariates": ["age", "sex"],
    "outcome": {"kind": "continuous", "column": "after", "better": "higher"},
}
LIVER = {
    "covariates": ["age", "sex", "ALBI", "wait"],
    "derived": {
        "ALBI": "albi(bilirubin_umol_l=TBIL, albumin_g_l=alb)",
        "Milan": "milan(largest_cm=size, tumours=number)",
        "wait": "days(listed, operated)",
    },
    "eligible": {"Transplant": "Milan and age <= 70"},
    "guidelines": {
        "Local": [
            {"if": "size <= 2", "give": "Ablation"},
            {"if": "Milan", "give": "Transplant"},
            {"give": "Resection"},
        ]
    },
    "labels": {"age": "Age", "size": "Largest tumour (cm)", "sex": "Sex"},
    "levels": {"sex": {"0": "Female", "1": "Male"}},
}
MILAN = FRAME.eval("(number == 1 and size <= 5) or size <= 3")
PATIENT = {"age": 60, "sex": 1, "TBIL": 10, "ALB": 40, "size": 2.5, "number": 1}


def examined(frame=FRAME, **keys):
    return examine_data(table_from_frame(frame), make_study(PLAIN | keys))


def cohort_of(frame=FRAME, **keys):
    return examined(frame, **keys).cohort


def blanked(name, rows):
    return FRAME.assign(**{name: FRAME[name].mask(FRAME.index.isin(rows))})


def flow(cohort):
    return [(step.reason, step.count) for step in cohort.excluded]


def case(name, event, **keys):
    outcome = {"kind": "survival", "time": "months", "event": "status", "horizon": 24}
    study = make_study(PLAIN | {"outcome": outcome | {"event_values": [event]}} | keys)
    return examine_data(read_table(CASES / f"{name}.csv", study), study)


def test_one_of_two_pooled_endpoints_is_kept():
    cohort, findings = case("no-row-filter", "Event", id="patient", include=["endpoint == 'OS'"])
    assert (len(cohort), cohort.events.sum()) == (60, 39)
    assert [each.code for each in findings] == ["small-cohort"]


def test_two_checkboxes_make_three_arms():
    both = ["therapy___1", "therapy___2"]
    cohort = case("treatment-in-two-columns", "Dead", treatment=both).cohort
    assert (cohort.arms, list(cohort.arm_sizes)) == (("0 + 1", "1 + 0", "1 + 1"), [40, 40, 40])
    arms = {"1 + 0": "Single", "0 + 1": "Single", "1 + 1": "Both"}
    named = case("treatment-in-two-columns", "Dead", treatment=both, arms=arms).cohort
    assert list(named.arm_sizes) == [80, 40]


def test_a_patient_with_one_treatment_column_blank_has_no_arm():
    cohort = cohort_of(blanked("centre", [0, 1]), treatment=["arm", "centre"])
    assert flow(cohort) == [('"arm + centre" is missing', 2)]


def test_each_criterion_is_a_step_and_unknowns_are_counted_apart():
    frame = blanked("age", [0, 1, 100])
    cohort = cohort_of(frame, include=["centre == 1", "age < 80"], labels={"age": "Age"})
    assert flow(cohort) == [
        ('Does not meet "centre is 1"', 60),
        ('Does not meet "Age is under 80"', 8),
        ('Not known whether "Age is under 80"', 2),
    ]
    assert list(cohort.rows) == list(frame.query("centre == 1 and age < 80").index)
    assert patient_flow(cohort)["Patients"][0] == 120


def test_rows_that_are_not_included_bring_neither_arms_nor_faults():
    frame = FRAME.assign(arm=FRAME.arm.mask(FRAME.centre == 2, "Other"))
    frame["after"] = frame["after"].astype(object).mask(frame.index == 119, "lost")
    found = examined(frame, include=["centre == 1"])
    assert found.cohort.arms == ("Ablation", "Resection", "Transplant")
    assert codes(found) == ["small-cohort"]


def test_a_misspelt_value_is_pointed_out():
    with pytest.raises(
        InputError, match=r'None of 120 rows meets .* "Ablatoin", which it never is'
    ):
        cohort_of(include=["arm == 'Ablatoin'"])
    found = examined(include=["arm != 'Ablatoin'"])
    assert told(found, "value-never-met", "sought") == [Cell("Ablatoin")]


def test_a_wrong_unit_in_a_criterion_is_seen_although_it_leaves_its_rows_out():
    frame = FRAME.assign(size=np.resize([4, 25, 40, 70], 120))
    found = examined(frame, include=["milan(largest_cm=size, tumours=1)"])
    assert told(found, "unit-against-values", "unit") == [Term("mm")]


def test_a_derived_column_serves_in_every_role():
    derived = {
        "change": "after - before",
        "radical": "where(arm == 'Ablation', 'no', 'yes')",
        "old": "age >= 70",
        "band": "where(old, 2, 1)",
    }
    found = examined(
        derived=derived,
        treatment="radical",
        covariates=["band", "before"],
        categorical=["band"],
        include=["not old or sex == 1"],
        outcome=PLAIN["outcome"] | {"column": "change"},
    )
    cohort = found.cohort
    kept = FRAME.query("age < 70 or sex == 1")
    assert list(cohort.outcome) == list(kept.after - kept.before)
    assert list(cohort.arm) == list(kept.arm != "Ablation")
    assert list(cohort.covariates["band"] == "2") == list(kept.age >= 70)
    assert told(found, "outcome-shares-inputs", "shared") == [(column("before"),)]


def test_derived_numbers_are_not_read_by_the_files_decimal_comma():
    text = FRAME.assign(TBIL=FRAME.TBIL + 1000).to_csv(sep=";", decimal=",", index=False)
    keys = {"covariates": ["x"], "derived": {"x": "(1000 + age) / 1000"}, "read": {"decimal": ","}}
    cohort = build_cohort(read_table(text.encode()), make_study(PLAIN | keys))
    assert cohort.covariates["x"][0] == 1.045


@pytest.mark.parametrize(
    ("keys", "role"),
    [
        ({"covariates": ["b"]}, 'the covariate "b"'),
        ({"treatment": "b"}, "the treatment"),
        ({"include": ["not missing(AFTER)"]}, "criterion 1 of who is included"),
        ({"eligible": {"Ablation": "b > 1"}}, 'the criterion for "Ablation"'),
        ({"guidelines": {"G": [{"if": "a > 1", "give": "A"}, {"give": "B"}]}}, 'the guideline "G"'),
        ({"covariates": ["after"], "outcome": PLAIN["outcome"] | {"column": "b"}}, '"after"'),
    ],
)
def test_nothing_known_before_treatment_may_come_from_the_outcome(keys, role):
    with pytest.raises(InputError, match=f'{role} depends on "after", which gives away part of'):
        make_study(PLAIN | {"derived": {"a": "after / 2", "b": "a + 1"}} | keys)


def test_the_outcome_is_recognised_under_any_name_that_finds_its_column():
    frame = FRAME.rename(columns={"after": "Visit 2: after"})
    with pytest.raises(InputError, match="gives away part of the outcome"):
        cohort_of(frame, include=["`Visit 2: after` > 40"])


def test_one_event_of_a_derived_composite_is_part_of_the_outcome():
    outcome = {"kind": "binary", "column": "bad", "event_values": [1], "better": "lower"}
    keys = {"derived": {"bad": "died == 1 or recurred == 1"}, "outcome": outcome}
    with pytest.raises(InputError, match='the covariate "recurred" depends on "recurred"'):
        make_study(PLAIN | keys | {"covariates": ["age", "recurred"]})


def test_the_start_of_follow_up_may_be_used_and_its_end_may_not():
    dates = {"kind": "survival", "start": "op", "end": "last", "event_date": "died", "horizon": 9}
    timed = {"kind": "survival", "time": "t", "event": "dead", "event_values": [1], "horizon": 9}
    for outcome in (dates, timed):
        keys = PLAIN | {"derived": {"t": "days(op, last)"}, "outcome": outcome}
        assert make_study(keys | {"include": ["op >= '2010-01-01'"]}).include
        with pytest.raises(InputError, match='depends on "last"'):
            make_study(keys | {"include": ["last >= '2010-01-01'"]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"derived": {"a": "b + 1", "b": "age"}},
            'column "a", at the ▸ in «▸b + 1»: "b" is not der',
        ),
        ({"derived": {"Size": "age"}}, 'has a column "size" already'),
        ({"derived": {"a b": "age", "A_B": "age"}}, "needs a name of its own"),
        ({"derived": {"a": "agee"}}, 'In the derived column "a", at the ▸'),
        ({"derived": {"a": "arm == 'Ablation'"}, "covariates": ["a"]}, "gives away the treatment"),
        ({"derived": {"covariates": ["age"]}}, "belongs at the top of the file"),
        ({"include": ["age > 1"] * 201}, "may have 200 formulas"),
        ({"derived": {"a": "age"}, "read": {"missing": {"a": [45]}}}, 'has no column "a"'),
        ({"include": "age > 1"}, "include should be a list"),
        ({"treatment": []}, "treatment must name a column"),
        ({"treatment": ["arm", "sex"]}, '"sex" is the treatment'),
        ({"eligible": {"LT": "age < 70"}}, '[eligible] names "LT", but the arms are "Ablation"'),
        ({"eligible": {"Ablation": "age < 7"}}, 'None of the 40 patients who had "Ablation" may'),
        ({"guidelines": {"G": [{"give": "LT"}]}}, 'The guideline "G" gives "LT"'),
        ({"guidelines": {"G": [{"if": "age < 7", "give": "Ablation"}]}}, "for everyone else"),
        ({"guidelines": {"G": []}}, "for everyone else"),
        ({"guidelines": {"G": [{"when": "age < 7"}]}}, "should be a list of lines"),
        ({"labels": {"ALBI": {"score": "ALBI"}}}, "a name with a dot needs quotes"),
        ({"levels": {"sex": "Male"}}, "[levels.sex]"),
    ],
)
def test_a_wrong_key_is_explained(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        cohort_of(**keys)


def test_eligibility_and_guidelines_are_evaluated_into_the_cohort():
    found = examined(**LIVER)
    cohort = found.cohort
    may = MILAN & (FRAME.age <= 70)
    assert cohort.eligible[:, :2].all()
    assert list(cohort.eligible[:, 2]) == list(may)
    expected = np.select([FRAME["size"] <= 2, MILAN], [0, 2], 1)
    assert list(cohort.guidelines["Local"]) == list(expected)
    count = (~may & (FRAME.arm == "Transplant")).sum()
    assert told(found, "given-closed-arm", "count", "patients", "arm") == [
        count,
        40,
        Arm("Transplant"),
    ]
    fewer = cohort.without(np.arange(120) < 7, "Some")
    assert list(fewer.eligible[:, 2]) == list(may[7:])
    assert len(fewer.inputs) == len(fewer.guidelines["Local"]) == 113
    assert cohort_of().eligible is None


def test_unknown_eligibility_and_no_open_arm_are_steps_of_the_flow():
    # Of these two, the second is too old for a transplant whatever the size.
    found = examined(blanked("size", [0, 5]), **LIVER)
    assert flow(found.cohort) == [("Not known whether they may have Transplant", 1)]
    assert told(found, "guideline-lacks-value", "patients") == [1]
    closed = dict.fromkeys(["Ablation", "Resection", "Transplant"], "age < 80")
    assert flow(cohort_of(eligible=closed)) == [("Eligible for no arm", 17)]


def test_a_column_that_steers_treatment_is_offered_as_a_covariate():
    code = "unadjusted-steering"
    [steering] = having(examined(**LIVER), code)
    assert steering.values["columns"] == (
        column("Milan"),
        ColumnName("size", "Largest tumour (cm)"),
    )
    [remedy] = steering.remedies
    assert remedy.study.covariates == (*LIVER["covariates"], "Milan", "size")
    assert not having(examine_data(table_from_frame(FRAME), remedy.study), code)
    assert not having(examined(**LIVER | {"covariates": ["age", "size", "number"]}), code)


def test_the_cohorts_own_rows_read_as_new_patients_give_the_cohort():
    cohort = cohort_of(**LIVER)
    assert list(cohort.inputs) == [
        "age",
        "sex",
        "TBIL",
        "ALB",
        "listed",
        "operated",
        "size",
        "number",
    ]
    patients = read_patients(table_from_frame(FRAME[list(cohort.inputs)]), cohort)
    pd.testing.assert_frame_equal(patients.covariates, cohort.covariates, check_exact=True)
    assert (patients.eligible == cohort.eligible).all()
    assert (patients.guidelines["Local"] == cohort.guidelines["Local"]).all()
    assert set(patients.problems) == {""}
    one = patient_from(cohort.inputs.iloc[3].to_dict(), cohort)
    assert list(one.covariates.iloc[0]) == list(cohort.covariates.iloc[3])


def test_a_new_patients_scores_follow_from_raw_values():
    patient = patient_from(PATIENT | {"sex": "male"}, cohort_of(**LIVER))
    assert list(patient.covariates.iloc[0][:3]) == pytest.approx([60, 1, 0.66 - 3.4])
    assert (patient.filled, patient.problems, patient.reasons) == ((("wait",),), ("",), ({},))


def test_a_closed_arm_is_explained_with_the_patients_own_values():
    patient = patient_from(PATIENT | {"size": 7, "number": 3}, cohort_of(**LIVER))
    assert patient.eligible.tolist() == [[True, True, False]]
    assert patient.reasons[0] == {
        "Transplant": "“Transplant” is only for patients in whom the Milan criteria are met; here "
        "Largest tumour (cm) is 7, number is 3."
    }


@pytest.mark.parametrize(
    ("change", "problem", "guideline"),
    [
        (
            {"size": None},
            "Give Largest tumour (cm): whether this patient may have “Transplant”",
            -1,
        ),
        ({"size": None, "age": 75}, "", -1),
        ({"number": None, "size": 1, "age": 75}, "", 0),
        ({"ALB": 4}, "ALB is 4, which is not possible for albumin in g/L.", 2),
        ({"listed": "soon"}, 'listed is "soon", which is not a date.', 2),
    ],
)
def test_a_value_is_asked_for_only_where_it_is_needed(change, problem, guideline):
    patient = patient_from(PATIENT | change, cohort_of(**LIVER))
    assert patient.problems[0].startswith(problem)
    assert (bool(patient.problems[0]), patient.guidelines["Local"][0]) == (bool(problem), guideline)


def test_a_value_that_a_formula_cannot_use_marks_its_row_and_no_other():
    keys = {"covariates": ["x"], "derived": {"x": "1 / age"}, "eligible": {"Ablation": "sex"}}
    table = table_from_frame(pd.DataFrame({"age": [50, 0, 50], "sex": [1, 1, 2]}))
    assert read_patients(table, cohort_of(**keys)).problems == (
        "",
        "x cannot be worked out. Check age.",
        "Check sex: whether this patient may have “Ablation” depends on it.",
    )


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (
            "sex in [0, 1] and not Milan",
            "Sex is one of Female, Male and the Milan criteria are not met",
        ),
        (
            "not sex and (age > 5 or missing(age))",
            "Sex is Female and (Age is over 5 or Age is missing)",
        ),
        ("listed >= '2014-01-01'", "listed is on or after 2014-01-01"),
        ("2 * (age + 1) < size", "2 * (Age + 1) is under Largest tumour (cm)"),
    ],
)
def test_a_criterion_is_put_into_words(formula, words):
    assert in_words(formula, make_study(PLAIN | LIVER)) == words


def test_table_one_shows_labels():
    levels = LIVER["levels"] | {"number": {"1": "One", "2": "Two", "3": "Three"}}
    cohort = cohort_of(
        **LIVER | {"covariates": ["age", "sex", "Milan", "number"], "levels": levels}
    )
    assert list(table_one(cohort)["Characteristic"][1:5]) == [
        "Age, median (quartiles)",
        "Sex: Male",
        "Milan: Yes",
        "number: One",
    ]


def test_two_columns_or_codes_never_look_alike():
    study = make_study(PLAIN | {"labels": {"age": "sex"}, "levels": {"sex": {"0": "?", "1": "?"}}})
    assert [study.label("age"), study.label("sex")] == ["sex (age)", "sex"]
    assert [study.shown("sex", code) for code in (0.0, "1", 2)] == ["? (0)", "? (1)", "2"]


def test_every_key_survives_a_study_file_and_a_saved_file():
    study = make_study(PLAIN | LIVER | {"include": ["`age` != 52", "arm != 'it''s'"]})
    for each in (study, make_study(PLAIN | {"treatment": ["arm", "centre"]})):
        assert parse_study(each.to_toml()) == each
    analysis = Analysis("liver", table_from_frame(blanked("listed", [3]))).with_study(study)
    saved, opened = analysis.cohort, from_bytes(to_bytes(analysis), "copy.mlitr").cohort
    assert (opened.study, opened.digest) == (study, saved.digest)
    assert (opened.eligible == saved.eligible).all()
    assert (opened.guidelines["Local"] == saved.guidelines["Local"]).all()
    pd.testing.assert_frame_equal(opened.inputs, saved.inputs)


@pytest.mark.parametrize("lost", [{"eligible": None}, {"guidelines": {}}, {"sources": None}])
def test_a_saved_cohort_that_lacks_what_its_formulas_gave_is_refused(lost):
    analysis = Analysis("liver", table_from_frame(FRAME)).with_study(make_study(PLAIN | LIVER))
    damaged = to_bytes(replace(analysis, cohort=replace(analysis.cohort, **lost)))
    with pytest.raises(InputError, match="damaged"):
        from_bytes(damaged, "copy.mlitr")


def test_results_outlast_a_change_of_labels_but_not_of_formulas():
    table, bare = table_from_frame(FRAME), {"labels": {}, "levels": {}}
    digests = [
        fingerprint(table, make_study(PLAIN | LIVER | change))
        for change in ({}, bare, {"eligible": {"Transplant": "Milan"}})
    ]
    assert digests[0] == digests[1] != digests[2]
