"""The first guess: the columns' roles, the event, the direction and the horizon."""

import tomllib
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mlitr_core import InputError, read_table
from mlitr_core.checks.registry import examine_data
from mlitr_core.cohort.building import build_cohort
from mlitr_core.diagnostics.follow_up import assess_follow_up
from mlitr_core.guess.first import guess_study
from mlitr_core.guess.study_file import guess_file
from mlitr_core.meanings.events import guess_better, guess_events
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import parse_study
from mlitr_core.study.remedies import RemediableError
from tests.guess.samples import (
    ALL,
    BASE,
    CASES,
    DAYS,
    DIED,
    FREE,
    RECURRED,
    ROW,
    columns_of,
    on_day,
)
from tests.reading.samples import clean_frame

CLEAN = clean_frame()


def roles(frame):
    return guess_study(columns_of(frame)).keys


def file_of(**columns):
    return guess_file(table_from_frame(BASE.assign(**columns)))


def test_the_roles_are_found_and_outcomes_kept_out_of_the_covariates():
    frame = CLEAN.assign(arm_code=CLEAN["arm"].str.lower(), recurrence=CLEAN["age"] % 2)
    keys = roles(frame.drop(columns="score").assign(active=CLEAN["arm"] != "LT"))
    assert (keys["id"], keys["treatment"], keys["log"]) == ("id", "arm", ["afp"])
    assert keys["covariates"] == ["age", "afp", "albi", "site", "invasion"]
    assert (keys["outcome"]["time"], keys["outcome"]["event"]) == ("days", "status")
    dated = roles(CLEAN.drop(columns="days").rename(columns={"operated": "OR date"}))["outcome"]
    assert [dated[key] for key in ("start", "end", "event_date")] == [
        "OR date",
        "last seen",
        "died",
    ]


def test_what_is_named_as_after_treatment_is_left_out():
    before = ["preop_bilirubin", "Postmenopausal", "Prior recurrence", "End-stage renal disease"]
    before += ["pain_week0", "weight_loss", "Admissions, last 12 months", "tot_chol", "protime"]
    after = ["Length of stay", "PostopBilirubin", "Complications", "Readmitted", "Blood loss (ml)"]
    after += ["Operative time", "pain_week12", "hba1c_6m", "Change from baseline", "ICU days"]
    frame = CLEAN[["arm", "days", "status"]].assign(**dict.fromkeys(before + after, CLEAN["age"]))
    assert roles(frame)["covariates"] == before


def test_later_columns_are_left_out_whatever_they_are_called():
    later = {"a": FREE, "b": RECURRED, "c": (FREE / 30.4).round(1), "d": FREE.where(RECURRED == 1)}
    later |= {"e": DAYS > 365, "f": np.random.default_rng(0).permutation(ROW) + 500}
    assert roles(BASE.assign(**later, time=DAYS, status=DIED))["covariates"] == ["age"]


@pytest.mark.parametrize(
    ("names", "chosen"),
    [
        ("rtime recur dtime death", "dtime death"),
        ("DFS_MONTHS DFS_STATUS OS_MONTHS OS_STATUS", "OS_MONTHS OS_STATUS"),
        ("pfs_days progressed x vital_status", "pfs_days progressed"),
        ("prothrombin_time performance_status futime fustat", "futime fustat"),
        ("days_to_extubation extubated x y2", "days_to_extubation extubated"),
    ],
)
def test_a_time_is_paired_with_its_own_status(names, chosen):
    frame = BASE.assign(**dict(zip(names.split(), (FREE, RECURRED, DAYS, DIED), strict=True)))
    outcome = roles(frame)["outcome"]
    assert [outcome["time"], outcome["event"]] == chosen.split()


def test_a_time_that_stops_at_day_300_is_not_that_of_every_death():
    keys = roles(BASE.assign(time=DAYS.clip(upper=300), death=DIED))
    assert (keys["outcome"], keys["covariates"]) == ({"kind": "binary", "column": "death"}, ["age"])


@pytest.mark.parametrize(
    ("name", "values", "role"),
    [
        ("case_id", ROW // 4, "id"),
        ("Patientennummer", ROW * 7, "id"),
        ("code", [f"HCC-{row:03}" for row in ROW], "id"),
        ("body mass index", 18 + ROW / 10, None),
        ("hospital_id", ROW % 5, "centre"),
        ("site", 701 + ROW % 5, "centre"),
        ("site", np.resize(["Colon", "Rectum"], len(ROW)), None),
        ("hospital", ROW % 2, None),
    ],
)
def test_an_id_may_repeat_and_a_centre_is_plainly_one(name, values, role):
    keys = roles(BASE.assign(**{name: values}, died=DIED))
    assert [key for key in ("id", "centre") if keys[key]] == [role] * bool(role)


@pytest.mark.parametrize(
    ("name", "none", "event", "is_plain"),
    [
        ("status", 0, 1, True),
        ("status", 1, 2, True),
        ("status", 1, 0, False),
        ("status", 2, 1, False),
        ("status", "A", "B", False),
        ("cens", 0, 1, True),
        ("censor", 1, 0, True),
        ("censor", 0, 1, False),
        ("CNSR", 1, 0, True),
        ("alive", "Yes", "No", True),
        ("Status (0=dead, 1=alive)", 1, 0, True),
        ("Censored_2_progressed_1", 2, 1, True),
        ("vital", "Alive", "Died in remission", True),
        ("DFS_STATUS", "0:DiseaseFree", "1:Recurred/Progressed", True),
        ("COD to site recode", "Alive", "Liver", True),
        ("status", "Not dead", "Tumour", True),
        ("status", "No relapse", "Local", True),
        ("no_relapse", 1, 0, True),
        ("Óbito", "não", "sim", True),
    ],
)
def test_the_event_is_told_rightly_or_not_at_all(name, none, event, is_plain):
    columns = columns_of(pd.DataFrame({name: DIED.map({0: none, 1: event})}))
    assert guess_events(columns, name, True, DAYS.to_numpy()).event == (str(event),) * is_plain


@pytest.mark.parametrize(
    ("better", "names"),
    [
        ("higher", "event_free no_relapse cured survived alive_without_event good_outcome"),
        ("lower", "death readmitted_30d not_recovered treatment_failure poor_outcome"),
        (None, "outcome day30 survival loss_of_response infection_cleared death_or_recovery"),
    ],
)
def test_the_direction_of_a_yes_or_no_is_told_rightly_or_not_at_all(better, names):
    columns = columns_of(pd.DataFrame(dict.fromkeys(names.split(), DIED)))
    opposite = {"higher": "lower", "lower": "higher"}.get(better)
    for name in names.split():
        keys = {"kind": "binary", "column": name}
        found = [guess_better(columns, keys | {"event_values": [value]}) for value in (1, 0)]
        assert found == [better, opposite], name


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"outcome": DIED}, "better"),
        ({"response": DAYS}, "better"),
        ({"days_to_pregnancy": DAYS, "status": DIED}, "better"),
        ({"time": DAYS, "status": DIED * 2 + (ROW % 9 == 0) * (1 - DIED) + 1}, "event_values"),
        ({"time": DAYS, "state": np.resize(["Alive", "Dead", "Transplant"], 240)}, "event_values"),
    ],
)
def test_a_file_with_an_open_question_says_so_and_does_not_run(columns, key):
    guessed = file_of(**columns)
    assert key in guessed.doubts[0]
    assert guessed.text.count("# CHECK") == len(guessed.doubts)
    with pytest.raises(InputError, match=key):
        parse_study(guessed.text)


def test_a_time_to_healing_is_better_short():
    assert parse_study(file_of(days_to_healing=DAYS, status=DIED).text).outcome.better == "lower"


def test_the_horizon_is_a_whole_year_that_the_arm_with_least_follow_up_supports():
    cut = np.where(BASE["arm"] == "B", 400 + ROW * 2, np.inf)
    frames = [
        {"days": DAYS, "died": DIED},
        {"days": DAYS.clip(upper=cut), "died": DIED * (cut > DAYS)},
    ]
    cohorts = [
        build_cohort(table_from_frame(BASE.assign(**each)), parse_study(file_of(**each).text))
        for each in frames
    ]
    whole, short = (cohort.study.outcome.horizon for cohort in cohorts)
    assert whole % 365 == 0
    assert (whole <= DAYS).mean() >= 0.2 > (whole + 365 <= DAYS).mean()
    assert short == 730
    assert assess_follow_up(cohorts[1]).supported.all()


def test_the_planned_end_of_follow_up_is_the_horizon():
    text = file_of(days=(DAYS // 20).clip(upper=28), died=DIED * (DAYS < 560)).text
    assert parse_study(text).outcome.horizon == 28


def test_the_files_that_misled_the_guess():
    tables = {path.name: read_table(path / "cohort.csv") for path in CASES.glob("guess-*")}
    files = {name: guess_file(table) for name, table in tables.items()}
    studies = {name: parse_study(file.text) for name, file in files.items()}
    assert {study.covariates for study in studies.values()} == {("age", "sex")}
    free = studies["guess-direction"].outcome
    assert (free.event_values, free.better) == (("Yes",), "higher")
    cohort = build_cohort(tables["guess-status-9"], studies["guess-status-9"])
    assert (len(cohort), cohort.events.sum()) == (110, 60)
    assert 'what "9" means' in files["guess-status-9"].doubts[0]


@pytest.mark.parametrize(
    "frame", [BASE[:1], BASE[["age"]], BASE.assign(died="", **{"a\x7f\nb": 1})]
)
def test_a_table_with_nothing_to_go_by_still_gives_a_file_that_says_so(frame):
    guessed = guess_file(table_from_frame(frame))
    assert tomllib.loads(guessed.text)["outcome"] == {"kind": "continuous", "better": "?"}
    assert "which column is the outcome" in " ".join(guessed.doubts)


def test_real_trials(outside_data):
    actg = parse_study(guess_file(read_table(outside_data / "actg175.csv")).text)
    assert {"cd40", "cd80"} < set(actg.covariates)
    assert not {"cd420", "cd496", "cd820", "offtrt", "r", "treat"} & set(actg.covariates)
    assert (actg.outcome.event, actg.outcome.event_values) == ("cens", (1,))
    guessed = parse_study(guess_file(read_table(outside_data / "prostate.csv")).text)
    known = parse_study((outside_data / "prostate.toml").read_text())
    assert (guessed.id, guessed.covariates) == (known.id, known.covariates)
    assert set(guessed.outcome.parts[0].values) == set(known.outcome.event_values)


def test_a_few_twins_in_a_huge_trial_are_no_repeated_patients(outside_data):
    table = read_table(outside_data / "gusto.csv")
    study = parse_study((outside_data / "gusto.toml").read_text())
    study = study.model_copy(update={"covariates": (*study.covariates, "regl")})
    assert examine_data(table, study).findings == ()


def outcome_guessed(**columns):
    return tomllib.loads(file_of(**columns).text)["outcome"]


@pytest.mark.parametrize(
    ("name", "better"),
    [
        ("30-day mortality (0=no, 1=yes)", "lower"),
        ("Complication (yes/no)", "lower"),
        ("Response (No=0, Yes=1)", "higher"),
        ("Death (No=0, Yes=1)", "lower"),
        ("Non-relapse mortality", "lower"),
        ("outcome_nonfatal_stroke", "lower"),
        ("unsuccessful_outcome", "lower"),
        ("inadequate_response", "lower"),
        ("Recurrence without symptoms", "lower"),
        ("Complication (not wound)", "?"),
    ],
)
def test_a_negation_turns_only_the_word_that_it_belongs_to(name, better):
    outcome = outcome_guessed(**{name: DIED})
    assert (outcome["column"], outcome["event_values"], outcome["better"]) == (name, [1], better)


@pytest.mark.parametrize(
    ("time", "event", "better"),
    [
        ("healing_time", DIED, "lower"),
        ("days_to_extubation", DIED, "?"),
        ("time", np.where(DIED, "Discharged", "Censored"), "?"),
        ("time_to_event", DIED, "higher"),
    ],
)
def test_the_word_event_does_not_make_a_long_time_good(time, event, better):
    assert outcome_guessed(**{time: DAYS, "event": event})["better"] == better


def test_a_status_of_unknown_if_dead_is_no_death():
    status = np.where(ROW < 9, "Unknown if dead", np.where(DIED, "Dead", "Alive"))
    assert outcome_guessed(days=DAYS, status=status)["event_values"] == ["Dead"]


def test_a_status_of_progression_or_death_goes_with_its_time():
    status = np.where(RECURRED, "Progressed", np.where(DIED, "Dead", "Alive"))
    outcome = outcome_guessed(pfs_days=FREE, status=status)
    assert (outcome["time"], outcome["event_values"]) == ("pfs_days", [["Progressed"], ["Dead"]])


def test_labelled_tick_boxes_are_one_treatment_and_diagnosis_codes_are_categories():
    boxes = {
        f"Treatment (choice={arm})": np.where(place == ROW % 3, "Checked", "Unchecked")
        for place, arm in enumerate("ABC")
    }
    codes = np.array(["250.1", "250.10", "401.9", "428.0"])[ROW % 4]
    keys = roles(ALL[["age", "died"]].assign(**boxes, icd9=codes))
    assert (keys["treatment"], keys["categorical"]) == (list(boxes), ["icd9"])


@pytest.mark.parametrize(
    ("name", "values", "event"),
    [
        ("Alive/Dead", DIED, [1]),
        ("Alive or dead", DIED, [1]),
        ("Dead/Alive", 1 - DIED, []),
        ("os_censored", 1 - DIED, [0]),
        ("os_censored", DIED, []),
        ("not_censored", DIED, []),
        ("vital_status", DIED, [1]),
    ],
)
def test_a_name_that_could_go_either_way_is_checked_against_the_times(name, values, event):
    assert outcome_guessed(os_days=DAYS, **{name: values})["event_values"] == event


def test_a_vital_status_of_1_is_not_taken_for_death_if_the_times_are_silent():
    keys = outcome_guessed(DX_LASTCONTACT_DEATH_MONTHS=ROW + 1, PUF_VITAL_STATUS=1 - DIED)
    assert (keys["time"], keys["event_values"]) == ("DX_LASTCONTACT_DEATH_MONTHS", [])


@pytest.mark.parametrize("name", ["Dead/Alive", "Complications (choice=None)"])
def test_a_yes_that_may_be_the_absence_of_harm_has_no_direction(name):
    assert outcome_guessed(**{name: DIED})["better"] == "?"


def test_a_key_in_the_label_of_a_column_is_followed():
    table = table_from_frame(BASE.assign(days=DAYS, death=1 - DIED))
    table = replace(table, titles={"death": "Death (0=yes, 1=no)"})
    assert parse_study(guess_file(table).text).outcome.event_values == (0,)


@pytest.mark.parametrize("name", ["days_alive", "pyrs"])
def test_more_names_of_follow_up(name):
    assert outcome_guessed(**{name: DAYS}, died=DIED)["time"] == name


@pytest.mark.parametrize(
    "columns",
    [
        {"dx_date": on_day(0, "%Y%m%d"), "fu_date": on_day(DAYS, "%Y%m%d"), "status": DIED + 1},
        {"rand_date": 41000 + ROW, "last_date": 41000 + ROW + DAYS, "died": DIED},
        {
            "dx_date": on_day(0),
            "dod": on_day(DAYS).where(DIED == 1),
            "last_fu": on_day(DAYS.where(DIED == 0, DAYS // 2)),
            "dead": DIED,
        },
        {
            "op_date": on_day(0),
            "death_date": on_day(DAYS).where((DIED == 1) & (ROW % 4 > 0)),
            "last_fu": on_day(DAYS),
            "status": np.where(DIED, "Dead", "Alive"),
        },
    ],
)
def test_dates_give_every_death_at_its_time(columns):
    table = table_from_frame(BASE.assign(**columns))
    cohort = build_cohort(table, parse_study(guess_file(table).text))
    assert cohort.study.covariates == ("age",)
    assert np.array_equal(cohort.outcome.time, DAYS)
    assert np.array_equal(cohort.outcome.event, DIED)


def test_a_hospital_number_is_the_patients_if_most_rows_have_their_own():
    assert roles(BASE.assign(hospital_number=70000 + 3 * (ROW % 200)))["id"] == "hospital_number"
    assert roles(BASE.assign(hospital_number=ROW % 6))["centre"] == "hospital_number"


def test_centres_that_each_number_their_patients_keep_their_covariates():
    keys = roles(BASE.assign(centre=ROW // 60, patient_no=ROW % 60, died=DIED))
    assert keys["covariates"] == ["age", "centre"]


def test_what_tells_the_treatment_is_no_covariate():
    given = BASE["arm"].where(ROW % 30 > 0, "A")
    approach = pd.Series(ROW % 2).where(BASE["arm"] == BASE["arm"].mode()[0])
    assert roles(BASE.assign(TRT01A=given, approach=approach, died=DIED))["covariates"] == ["age"]


def test_a_baseline_and_a_survival_time_on_separate_rows_are_offered_a_join():
    rows = [BASE.assign(record_id=ROW), ALL[["days", "died"]].assign(record_id=ROW)]
    table = table_from_frame(pd.concat(rows, ignore_index=True))
    guessed = guess_file(table)
    assert 'one_row_per = "record_id"' in guessed.doubts[0]
    study = parse_study(guessed.text.replace("[outcome]\n", "[outcome]\nhorizon = 730\n"))
    with pytest.raises(RemediableError) as refusal:
        build_cohort(table, study)
    assert build_cohort(table, refusal.value.remedies[0].study).outcome.event.sum() == DIED.sum()
