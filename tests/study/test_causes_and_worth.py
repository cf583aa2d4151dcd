"""The keys `causes`, `also` and `worth`: what they may say, and that they are kept."""

import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.errors import InputError
from mlitr_core.reading.columns import Columns
from mlitr_core.reading.table import table_from_frame
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.study.amendments import as_missing, in_one_unit
from mlitr_core.study.definition import make_study, parse_study
from mlitr_core.study.fingerprint import fingerprint
from mlitr_core.study.outcome_keys import Part, keys_of_causes
from mlitr_core.study.worth_words import gaining
from tests.cohort.test_causes import BY_DATE, BY_STATUS, BY_TIME, FRAME, HARM
from tests.reading.samples import DATES, SCORE, TIMES, study

ALSO = {"Harm": HARM, "Overall survival": DATES, "Score": SCORE}
FULL = study(BY_STATUS, also=ALSO, worth={"Heart": 1.5, "Harm": 6})
TABLE = table_from_frame(FRAME)


@pytest.mark.parametrize("outcome", [BY_STATUS, BY_DATE, BY_TIME])
def test_each_form_passes_through_toml_and_through_its_own_parts(outcome):
    stated = study(outcome, also=ALSO, worth={outcome["causes"][0]: 0, "Harm": 0.5})
    again, spec = parse_study(stated.to_toml()), stated.outcome
    assert (again, list(again.also)) == (stated, list(ALSO))
    named = list(zip(spec.causes, spec.cause_parts, strict=True))
    assert spec.changed(**keys_of_causes(named, bool(spec.start))) == spec


def test_the_causes_of_one_status_are_one_event():
    assert FULL.outcome.parts == (Part("days", "cause", ("cancer", "heart", "stroke", "other")),)


def test_what_worth_leaves_out_is_neutral():
    assert FULL.full_worth == {
        **{"Cancer": 1, "Heart": 1.5, "Other": 1},
        **{"Harm": 6, "Overall survival": 0, "Score": 0},
    }
    assert FULL.is_weighed
    assert not study(BY_STATUS, also=ALSO, worth={"Heart": 1, "Harm": 0}).is_weighed
    assert FULL.with_worth({"Heart": 1, "Score": 2}).worth == {"Harm": 6, "Score": 2}


@pytest.mark.parametrize(
    ("outcome", "keys", "named"),
    [
        (BY_STATUS | {"causes": ["A", "B"]}, {}, "causes has 2"),
        (BY_STATUS | {"causes": ["A", "A", "A"]}, {}, "causes"),
        (BY_STATUS | {"causes": ["A", " ", "B"]}, {}, "causes"),
        (TIMES | {"causes": ["A", "B"]}, {}, "event_values has 1"),
        (TIMES | {"causes": [*"ABCDEF"], "event_values": [[n] for n in range(6)]}, {}, "5"),
        (BY_STATUS | {"event_values": [["x"], ["X"], ["y"]]}, {}, '"Cancer" and "Heart"'),
        (BY_STATUS | {"event_values": [["x"], [], ["y"]]}, {}, '"cause"'),
        (BY_DATE | {"event_date": ["died", "died"]}, {}, '"died"'),
        (HARM | {"causes": ["A", "B"]}, {}, '"causes"'),
        (TIMES, {"also": dict.fromkeys("ABCDEF", SCORE)}, "5"),
        (TIMES, {"also": {"A": BY_STATUS}}, '"A"'),
        (TIMES, {"also": {"A": DATES | {"landmark": 30}}}, "landmark"),
        (
            TIMES,
            {"also": {"A": {"kind": "continuous", "column": "score"}}},
            'better under .also."A"',
        ),
        (TIMES, {"also": {"A": "score"}}, "also"),
        (TIMES, {"also": {"A": SCORE | {"column": "age"}}}, '"age"'),
        (TIMES, {"also": {"A": HARM | {"column": "arm"}}}, '"arm"'),
        (TIMES, {"also": {"A": SCORE}, "include": ["score > 40"]}, '"score"'),
        (BY_STATUS, {"also": {"Heart": HARM}}, '"Heart"'),
        (BY_STATUS, {"worth": {"Hart": 2}}, '"Hart"'),
        (BY_STATUS, {"worth": {"Heart": -1}}, '"Heart"'),
        (BY_STATUS, {"worth": {"Heart": "much"}}, "Heart under .worth"),
        (BY_STATUS, {"worth": {"Heart": float("inf")}}, "Heart under .worth"),
    ],
)
def test_a_faulty_key_is_refused_by_name(outcome, keys, named):
    with pytest.raises(InputError, match=named):
        study(outcome, **keys)


def test_the_fingerprint_follows_each_key_but_not_the_order_of_worth():
    keys = FULL.stated_keys()
    regrouped = BY_STATUS | {"event_values": [["cancer"], ["heart"], ["stroke", "other"]]}
    changes = [{}, {"worth": {}}, {"also": {"Harm": HARM}}, {"outcome": regrouped}]
    assert len({fingerprint(TABLE, make_study(keys | each)) for each in changes}) == len(changes)
    turned = make_study(keys | {"worth": {"Harm": 6.0, "Heart": 1.5}})
    assert fingerprint(TABLE, turned) == fingerprint(TABLE, FULL)


def test_a_saved_file_gives_back_the_study_and_its_cohort():
    analysis = Analysis("ward", TABLE).with_study(FULL)
    again = from_bytes(to_bytes(analysis), "copy.mlitr")
    assert (again.study, again.cohort.digest) == (FULL, analysis.cohort.digest)
    assert again.cohort.outcome.cause.tolist() == analysis.cohort.outcome.cause.tolist()


def test_amending_a_column_reaches_the_causes_and_the_further_outcomes():
    columns = Columns(TABLE, FULL.read)
    fatal = HARM | {"column": "cause", "event_values": ["heart", "stroke"]}
    stated = study(BY_STATUS, also={"Fatal": fatal, "Score": SCORE})
    less = make_study(as_missing(columns, stated, columns["cause"], ["stroke"]))
    assert less.outcome.event_values == (("cancer",), ("heart",), ("other",))
    assert less.also["Fatal"].event_values == ("heart",)
    rescaled = make_study(in_one_unit(columns, stated, columns["score"], "score / 10"))
    assert rescaled.also["Score"].column in rescaled.derived


@pytest.mark.parametrize(
    ("name", "better", "verb"),
    [
        ("Recurrence", "higher", "delaying"),
        ("Overall survival", "higher", "lengthening"),
        ("Discharge", "lower", "hastening"),
        ("Days to discharge", "lower", "shortening"),
    ],
)
def test_a_further_time_is_gained_as_its_name_is_of_the_event_or_of_the_time(name, better, verb):
    stated = study(BY_STATUS, also={name: DATES | {"better": better}})
    assert gaining(stated, name).split()[0] == verb
