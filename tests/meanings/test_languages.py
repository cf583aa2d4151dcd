"""One cohort means the same in every language of the glossary."""

from collections import defaultdict

import pytest

from mlitr_core.meanings.anomalies import unknown_levels
from mlitr_core.meanings.events import BAD, GOOD, deaths_among, guess_events, sense
from mlitr_core.meanings.translation import entries, name_words, words
from tests.guess.samples import BASE, DIED, columns_of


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
