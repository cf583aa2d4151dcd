"""One cohort means the same in every language of the glossary."""

from collections import defaultdict

import numpy as np
import pytest

from mlitr_core.cohort.observed_survival import kaplan_meier
from mlitr_core.guess.study_file import guess_file
from mlitr_core.meanings.anomalies import unknown_levels
from mlitr_core.meanings.events import BAD, GOOD, deaths_among, guess_events, sense
from mlitr_core.meanings.translation import entries, name_words, words
from mlitr_core.meanings.vocabulary import DEATH, says
from mlitr_core.study.definition import parse_study
from mlitr_core.study.outcome_words import event_noun
from tests.checks.findings import case, changed, column, found_in, only
from tests.checks.test_contradictions import later
from tests.codes import having
from tests.cohort.test_composite_outcomes import (
    DEAD,
    FRAME,
    RECURRED,
    RECURRENCE,
    assert_is_first_event,
)
from tests.cohort.test_landmark import WAIT
from tests.guess.samples import BASE, DAYS, DIED, columns_of
from tests.reading.samples import DATES


def test_no_spelling_has_two_meanings():
    meanings = defaultdict(set)
    for spelling, mark, english in entries():
        meanings[spelling].add((mark, english))
    assert {spelling: found for spelling, found in meanings.items() if len(found) > 1} == {}


def test_every_spelling_is_read_and_its_english_is_left_alone():
    for spelling, mark, english in entries():
        assert words(spelling) == (spelling if mark == "~" else english)
        assert words(english) == english


@pytest.mark.parametrize(
    "name",
    [
        *("tot_bili", "bp_dias", "dias", "ex vivo", "de_novo", "SI units", "data", "tag", "SEM"),
        *("prior therapies", "nematodes", "PAS stain", "max temps", "post mort", "sim_id", "DES"),
        *("坏死", "青年", "分期", "活检", "일반", "がん"),
    ],
)
def test_a_false_friend_is_not_translated(name):
    assert words(name) == name_words(name)


@pytest.mark.parametrize(
    ("without", "event"),
    [
        *[("未死亡", "已死亡"), ("无复发", "复发"), ("無復發", "有復發"), ("目前未复发", "复发")],
        *[("无肝内复发", "肝内复发"), ("未发生死亡", "肝功能不全死亡"), ("无瘤生存", "非肿瘤死亡")],
        *[("再発なし", "再発あり"), ("再発無", "再発有"), ("死亡していない", "死亡した")],
        *[("재발 없음", "재발 있음"), ("무재발", "재발"), ("사망하지 않음", "사망함")],
        *[("sin recidiva", "con recidiva"), ("não óbito", "óbito"), ("No fallecido", "Exitus")],
        *[("pas de récidive", "récidive"), ("non décédé", "décédé")],
        *[("rezidivfrei", "Lokalrezidiv"), ("nicht verstorben", "tot")],
    ],
)
def test_a_negation_is_not_the_event(without, event):
    assert (sense(without), sense(event)) == (GOOD, BAD)
    assert deaths_among([without]) == []


@pytest.mark.parametrize(
    "name", ["生存状态（0=死亡，1=存活）", "転帰0=死亡 1=生存", "Estado (0 = muerto, 1 = vivo)"]
)
def test_a_key_in_the_name_is_read(name):
    found = guess_events(columns_of(BASE.assign(**{name: DIED})), name, is_timed=True)
    assert (found.event, found.unclear) == (("0",), ())


@pytest.mark.parametrize("level", ["不详", "不明", "모름", "Desconocido", "9 weiß nicht"])
def test_an_unknown_level_is_known_as_one(level):
    assert unknown_levels(["A", "N+A", level]) == [level]


in_each_language = pytest.mark.parametrize(
    ("death", "alive"),
    [
        ("death", "alive"),
        ("Exitus", "vivo"),
        ("verstorben", "lebt"),
        ("死亡", "存活"),
        ("사망", "생존"),
    ],
)
DEAD_ROWS = FRAME.index[DEAD]
NO_DEATHS = FRAME.drop(columns=["status", "died"])


@in_each_language
@pytest.mark.parametrize("form", ["value", "flag", "date"])
def test_censored_deaths_are_found_and_joined(death, alive, form):
    name, values, outcome = {
        "value": ("status", np.where(DEAD, death, alive), RECURRENCE),
        "flag": (death, DEAD * 1, RECURRENCE),
        "date": (death, FRAME["died"], DATES | {"event_date": "recurred_on"}),
    }[form]
    found = found_in(NO_DEATHS.assign(**{name: values}), outcome)
    assert only(found, "censored-competing-event", "deaths", "column") == [
        (DEAD & ~RECURRED).sum(),
        column(name),
    ]
    assert_is_first_event(found.press("Count death as a competing cause"))


@pytest.mark.parametrize(
    ("name", "alive"),
    [
        ("Cause of death", "alive"),
        ("死因", "存活"),
        ("사망원인", "생존"),
        ("Causa de muerte", "vivo"),
        ("Todesursache", "lebt"),
    ],
)
def test_a_cause_of_death_beside_a_status_of_alive_is_found(name, alive):
    frame = FRAME.drop(columns="died").assign(**{name: np.where(DEAD, "HCC", alive)})
    assert found_in(frame).findings == ()
    frame.loc[frame.index[~DEAD & (frame["days"] < 900)][:3], name] = "HCC"
    assert only(found_in(frame), "censored-competing-event", "deaths", "column") == [
        3,
        column(name),
    ]


@in_each_language
def test_contradictions_of_a_death_are_found(death, alive):
    frame = NO_DEATHS.assign(status=np.where(DEAD, death, alive), **{death: FRAME["died"]})
    frame, outcome = frame.drop(columns="recurred_on"), DATES | {"event_date": death}
    assert found_in(frame, outcome).findings == ()
    for code, slip in {
        "alive-elsewhere": {"status": (DEAD_ROWS[:3], alive)},
        "after-death": {"last seen": later("died", DEAD_ROWS[:3])},
    }.items():
        [rows] = only(found_in(changed(frame, **slip), outcome), code, "rows")
        assert rows.count == 3


@in_each_language
def test_a_time_to_death_is_no_wait_for_treatment(death, alive):
    for end, is_wait in {"": True, f" to {death}": False}.items():
        found = found_in(FRAME.assign(**{f"transplant days{end}": WAIT}))
        assert bool(having(found, "wait-for-treatment")) == is_wait


@in_each_language
def test_death_is_guessed_as_the_event_and_called_death(death, alive):
    for name, values, event in [("status", np.where(DIED, death, alive), death), (death, DIED, 1)]:
        text = guess_file(columns_of(BASE.assign(days=DAYS, **{name: values})).table).text
        outcome = parse_study(text).outcome
        assert (outcome.event, outcome.event_values, outcome.better) == (name, (event,), "higher")
        assert event_noun(outcome) == "death"


@pytest.mark.parametrize("name", ["date studied", "able-bodied", "deadline", "dead space"])
def test_a_word_that_only_holds_a_word_for_death_is_none(name):
    assert not says(DEATH, name)


def test_a_chinese_table_with_alive_as_the_event_is_told_only_that():
    wrong = case("status-in-chinese")
    assert only(wrong, "reversed-outcome", "column", "lived") == [column("生存状态"), True]
    right = wrong.press('Count "死亡" as the event')
    guessed = parse_study(guess_file(wrong.table).text)
    assert (guessed.treatment, guessed.outcome.parts) == (
        "治疗方式",
        right.cohort.study.outcome.parts,
    )
    assert (right.findings, right.cohort.outcome.event_by_horizon.sum()) == ((), 124)
    curves = [kaplan_meier(right.cohort.outcome[right.cohort.arm == code]) for code in (0, 1)]
    means = [np.diff(curve.time) @ curve.survival[:-1] for curve in curves]
    assert sorted(means) == pytest.approx([18.2, 27.8], abs=0.05)
