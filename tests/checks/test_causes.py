"""Events that compete under any names, the causes that are proposed, and further outcomes."""

import tomllib

import numpy as np
import pandas as pd
import pytest

from mlitr_core import load_study, read_table
from mlitr_core.findings import Term
from mlitr_core.guess.study_file import guess_file
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.causes import propose_causes
from mlitr_core.study.definition import make_study, parse_study
from mlitr_core.study.outcome_keys import Part
from tests.checks.findings import Found, case, column, mended, only, restricted_means
from tests.codes import codes, told

CODE = "censored-competing-event"
N = 400
RNG = np.random.default_rng(0)
FIRST, OTHER, CLOSE = RNG.exponential(40, N), RNG.exponential(40, N), RNG.uniform(30, 70, N)
END = np.minimum(np.minimum(FIRST + RNG.exponential(15, N), OTHER), CLOSE).round(2)
ENDED = (CLOSE.round(2) > END) * 1
TIME = np.minimum(FIRST.round(2), END)
CAUSE = np.where(TIME < END, 1, 2 * ENDED)
BASE = pd.DataFrame({"arm": RNG.choice(["A", "B"], N), "age": RNG.integers(40, 80, N)})
NOISE = RNG.integers(2, size=N)
OWN = {"q": TIME, "k": (CAUSE == 1) * 1}
OUTCOME = {"kind": "survival", "time": "q", "event": "k", "event_values": [1], "horizon": 30}


def found_with(columns, outcome=OUTCOME, **keys):
    study = make_study({"treatment": "arm", "covariates": ["age"], "outcome": outcome} | keys)
    return Found(table_from_frame(BASE.assign(**columns)), study)


@pytest.mark.parametrize(
    "columns",
    [
        OWN | {"z": END, "u": NOISE, "v": NOISE[::-1], "w": ENDED},
        OWN | {"d2": ENDED + 1, "t2": END},
        OWN | {"z": END, "w": np.where(ENDED, "X", "Q")},
        OWN | {"u": NOISE, "w": (CAUSE == 2) * 1},
        OWN | {"w": (CAUSE > 0) * 1},
        {"q": TIME, "k": CAUSE},
        {"q": TIME, "k": np.array(["none", "1", "graft"])[CAUSE]},
        {"q": TIME, "k": np.array(["alive", "1", "unknown cause"])[CAUSE]},
    ],
)
def test_a_competing_event_is_found_under_any_names_and_made_a_cause(columns):
    found = found_with(columns)
    assert only(found, CODE, "patients") == [(CAUSE == 2).sum()]
    right = mended(found)
    assert right.findings == ()
    np.testing.assert_array_equal(right.cohort.outcome.cause, CAUSE - 1)
    np.testing.assert_allclose(right.cohort.outcome.time, TIME)


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        (OWN | {"u": NOISE, "size": RNG.uniform(0, 90, N)}, [1]),
        (OWN | {"lost to follow-up": (CAUSE == 2) * 1}, [1]),
        ({"q": TIME, "k": (CAUSE > 0) * 1, "z": END, "w": ENDED, "u": NOISE}, [1]),
        ({"q": END, "k": ENDED, "z": TIME, "w": (CAUSE == 1) * 1}, [1]),
        ({"q": TIME, "k": np.array(["Well", "1", "Withdrew"])[CAUSE]}, [1]),
        ({"q": TIME, "k": np.array([1, 0, 2])[CAUSE]}, [0]),
    ],
)
def test_what_does_not_end_follow_up_or_is_counted_is_no_competing_event(columns, values):
    assert CODE not in codes(found_with(columns, OUTCOME | {"event_values": values}))


def test_a_date_that_ends_follow_up_competes_under_any_name():
    first, last = (np.round(100 * time) for time in (TIME, END))
    days = {"a": 0 * last, "b": last, "q": np.where(CAUSE == 1, first, np.nan)}
    days["z"] = np.where(ENDED, last, np.nan)
    dates = {k: pd.Timestamp("2001-01-01") + pd.to_timedelta(v, "D") for k, v in days.items()}
    outcome = {"kind": "survival", "start": "a", "end": "b", "event_date": "q", "horizon": 3000}
    found = found_with(dates, outcome)
    assert only(found, CODE, "patients", "column") == [(CAUSE == 2).sum(), column("z")]
    np.testing.assert_array_equal(mended(found).cohort.outcome.cause, CAUSE - 1)


def test_the_transplant_table_whose_deaths_were_censored():
    found = case("competing-deaths")
    assert only(found, CODE, "deaths", "column") == [136, column("srv.s")]
    right = mended(found).cohort
    assert right.study.outcome.causes == ("Relapse", "Death without relapse")
    assert restricted_means(right) == pytest.approx([13.3, 16.4], abs=0.05)
    guessed = parse_study(guess_file(found.table).text)
    assert guessed.outcome.cause_parts == right.study.outcome.cause_parts
    assert guessed.covariates == ("age", "sex")


def test_nine_causes_of_death_become_three(outside_data):
    table = read_table(outside_data / "prostate.csv")
    study = load_study(outside_data / "prostate.toml")
    cancer = study.outcome.changed(event_values=["dead - prostatic ca"])
    found = Found(table, study.model_copy(update={"outcome": cancer}))
    assert told(found, CODE, "deaths") == [224]
    guessed = Found(table, parse_study(guess_file(table).text))
    for right in (found.press("Count death as a competing cause"), guessed):
        names, outcome = right.cohort.study.outcome.causes, right.cohort.outcome
        counts = dict(zip(names, np.bincount(outcome.cause[outcome.event]), strict=True))
        assert counts == {"Prostatic cancer": 130, "Cardiovascular": 141, "Other": 83}
        assert CODE not in codes(right)


def test_the_registry_is_guessed_as_relapse_against_death(outside_data):
    table = read_table(outside_data / "ebmt4.csv")
    cohort = Found(table, parse_study(guess_file(table).text)).cohort
    assert np.bincount(cohort.outcome.cause + 1)[1:].tolist() == [370, 533]
    assert cohort.study.covariates == ("year", "agecl", "match")


def test_a_numbered_status_is_guessed_as_causes():
    text = guess_file(table_from_frame(BASE.assign(months=TIME, status=CAUSE))).text
    outcome = parse_study(text).outcome
    assert (outcome.causes, outcome.event_values) == (("Status 1", "Status 2"), ((1,), (2,)))


def test_beside_death_a_recurrence_is_offered_in_tables_that_work():
    frame = BASE.assign(os_months=END, died=ENDED, rfs_months=TIME, recurrence=OWN["k"])
    text = guess_file(table := table_from_frame(frame)).text
    keys = tomllib.loads(text)
    assert "causes" not in keys["outcome"]
    offered = text[text.index("# [outcome]") :].partition("\n\n")[0].replace("# ", "")
    found = Found(table, make_study(keys | tomllib.loads(offered)))
    np.testing.assert_array_equal(found.cohort.outcome.cause, CAUSE - 1)
    assert (found.findings, list(found.cohort.also)) == ((), ["Overall survival"])


def test_at_most_five_causes_cover_every_value():
    values = [f"died of {letter}" for letter in "abcdefgh"]
    columns = Columns(table_from_frame(BASE.assign(k=np.resize([*values, "alive"], N))))
    causes = propose_causes(columns, [Part("age", "k", tuple(values))])
    assert [name for name, _ in causes] == ["A", "B", "C", "D", "Other"]
    assert sorted(value for _, part in causes for value in part.values) == values
    assert propose_causes(columns, [Part("age", "k", ("died of a",))]) == []


def test_a_new_cause_leaves_the_named_ones_and_their_worth():
    status = np.where((CAUSE == 2) & (NOISE == 1), 3, CAUSE)
    outcome = OUTCOME | {"causes": ["Graft", "Heart"], "event_values": [[1], [2]]}
    right = mended(found_with({"q": TIME, "k": status}, outcome, worth={"Heart": 2}))
    assert right.cohort.study.outcome.causes[:2] == ("Graft", "Heart")
    assert (right.findings, right.cohort.study.worth) == ((), {"Heart": 2})
    np.testing.assert_array_equal(right.cohort.outcome.cause, status - 1)


def test_a_cause_whose_code_is_read_as_missing_goes_with_its_worth():
    status = np.where(np.arange(N) < 12, 99, CAUSE)
    outcome = OUTCOME | {"causes": ["A", "B", "C"], "event_values": [[1], [2], [99]]}
    found = found_with({"q": TIME, "k": status}, outcome, worth={"B": 2, "C": 3})
    study = mended(found).cohort.study
    assert (study.outcome.causes, study.worth) == (("A", "B"), {"B": 2})


def test_placing_events_at_the_last_contact_keeps_their_causes():
    outcome = OUTCOME | {"causes": ["A", "B"], "event_values": [[1], [2]], "last_contact": "z"}
    timed = np.where((CAUSE > 0) & (np.arange(N) > 30), TIME, np.nan)
    right = mended(found_with({"q": timed, "k": CAUSE, "z": TIME}, outcome))
    np.testing.assert_array_equal(right.cohort.outcome.cause, CAUSE - 1)


def test_a_rare_cause_and_an_outcome_that_many_lack_are_named():
    status = np.where((CAUSE == 2) & (np.cumsum((CAUSE == 2) & (TIME < 30)) > 4), 1, CAUSE)
    outcome = OUTCOME | {"causes": ["A", "B"], "event_values": [[1], [2]]}
    pain = {"kind": "continuous", "column": "y", "better": "lower"}
    columns = {"q": TIME, "k": status, "y": np.where(np.arange(N) % 3, RNG.normal(size=N), np.nan)}
    found = found_with(columns, outcome, also={"Pain": pain})
    assert codes(found) == ["further-often-blank", "rare-cause"]
    assert told(found, "rare-cause", "cause", "events") == [Term("B"), 4]


def test_a_further_outcome_is_checked_and_mended_in_its_own_place():
    death = OUTCOME | {"time": "z", "event": "died"}
    columns = OWN | {"z": END, "died": ENDED}
    found = found_with(columns, death, also={"Relapse": OUTCOME}, worth={"Relapse": 0.5})
    assert only(found, "censored-in-further-outcome", "deaths") == [(CAUSE == 2).sum()]
    right = mended(found)
    assert (right.findings, right.cohort.study.worth) == ((), {"Relapse": 0.5})
    assert right.cohort.study.outcome == found.cohort.study.outcome
    np.testing.assert_array_equal(right.cohort.also["Relapse"].outcome.event, CAUSE > 0)
    np.testing.assert_allclose(right.cohort.also["Relapse"].outcome.time, TIME)
