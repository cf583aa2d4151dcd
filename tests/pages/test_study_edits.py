"""Random edits through the Study form: each can be undone, and none changes more than it says."""

import random
import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from mlitr_core.analysis import Analysis
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import Study, parse_study
from mlitr_core.study.outcome_keys import StudyOutcome
from pages.parts.study.changes import TOPICS
from tests import cohorts
from tests.pages.screen import Screen
from tests.pages.test_study_screen import EVERY_KEY, FRAME, TABS

KINDS = ("selectbox", "multiselect", "radio", "checkbox", "text_input", "date_input")
TOPIC_OF = {key: topic for topic, keys in TOPICS.items() for key in keys}
OWN_TOPIC = {
    r"How many": "what things are worth",
    r"Treatment column|Other columns|Name for|.*(patients?|included)\)$": "the treatments",
    r"Unit": "the unit",
    r"Horizon": "the horizon",
    r"Landmark": "the landmark",
    r"When treatment|Those treated": "the wait for treatment",
    r"What to call": "the event's name",
    r"Which is better": "which is better",
    r"Covariates": "the covariates",
    r"Patient ID": "the patient ID",
    r"Centre": "the centre",
    r"Numbers that are codes": "the coded numbers",
    r"Numbers to take": "the logarithms",
    r"Where a covariate": "the handling of missing values",
    r"Treatment was randomised|Probability": "the probabilities",
    r"Keep only": "who is in",
    r"": "the outcome",
}
TAB_TOPICS = ("who is in", "the new columns", "who may have what", "the guidelines", "the labels")

_rng = np.random.default_rng(1)
_seen, _days = pd.to_datetime(FRAME["seen"]), _rng.integers(20, 2000, 240)
_relapse = _rng.random(240) < 0.4


def _after(days):
    return (_seen + pd.to_timedelta(days, "D")).dt.strftime("%Y-%m-%d")


TABLE = FRAME.assign(
    ward=np.where(FRAME["treatment"] == "Rest", 3, _rng.integers(1, 3, 240)),
    days=_days,
    relapse=_relapse * 1,
    relapse_days=np.where(_relapse, _days // 2, _days),
    wait=_rng.integers(0, 40, 240),
    last=_after(_days),
    death_date=_after(_days).where(FRAME["died"] == 1),
    relapse_date=_after(_days // 2).where(_relapse),
    fate=np.where(
        FRAME["died"] == 1, _rng.choice(["tumour", "metastases", "stroke", "infarct"], 240), "alive"
    ),
)
_SHARED = """
id = "patient"
centre = "ward"
treatment = "treatment"
include = ["ward in [3, 1]", "seen >= '2010-06-01'"]
covariates = ["sex", "marker", "age", "grade"]
categorical = ["grade"]
log = ["marker"]
min_propensity = 0.01
arms = { Surgery = "Operation", Rest = "Waiting", Drug = "Drug" }
probabilities = { Operation = 0.3, Waiting = 0.5, Drug = 0.2 }
eligible = { Operation = "age < 84" }
guidelines = { Ours = [{ if = "age < 60", give = "Operation" }, { give = "Drug" }] }

[outcome]
kind = "survival"
name = "relapse or death"
unit = "days"
horizon = 1000
landmark = 30
treated_at = "wait"
waiting_arm = "Waiting"
"""
DATES = _SHARED + 'start = "seen"\nend = "last"\nevent_date = ["relapse_date", "death_date"]'
TIMES = (
    _SHARED
    + 'time = ["relapse_days", "days"]\nevent = ["relapse", "died"]\nevent_values = [[1], [1]]'
)
CAUSES = (
    cohorts.STUDY.partition("kind")[0]
    + """
kind = "survival"
time = "days"
event = "Fate"
causes = ["Cancer", "Heart", "Cancer"]
event_values = [["tumour"], ["Stroke", "infarct"], ["metastases"]]
horizon = 1000
unit = "days"

[also.Relapse]
kind = "survival"
start = "seen"
end = "last"
event_date = "RELAPSE_DATE"
horizon = 900
negative_times = "exclude"

[also.Boost]
kind = "binary"
column = "Boost"
event_values = [1]
better = "lower"

[worth]
Heart = 1.5
Boost = 60
"""
)
STUDIES = {
    "causes": CAUSES,
    "dates": DATES,
    "times": TIMES,
    "binary": EVERY_KEY,
    "number": cohorts.STUDY,
}


def screen_of(folder, study, frame=TABLE):
    analysis = Analysis("ward", table_from_frame(frame))
    return Screen(folder, analysis.with_study(parse_study(study)) if study else analysis)


def widgets(shown, kind):
    """Those of the open tab; or, if none is open, those of the form."""
    block = shown.app.tabs[TABS.index(shown.tab)] if shown.tab else shown.app.main
    return list(getattr(block, kind))


def fields(shown):
    """Each as its kind, its label, and its place among those with that label."""
    found = []
    for kind in KINDS:
        labels = [each.label for each in widgets(shown, kind)]
        found += [(kind, label, labels[:at].count(label)) for at, label in enumerate(labels)]
    return [each for each in found if not find(shown, *each).disabled]


def find(shown, kind, label, place):
    return [each for each in widgets(shown, kind) if each.label == label][place]


def edit_and_undoing(kind, widget, rng):
    """Two values to give it in turn. An option that is put back goes last, as in a browser."""
    old = widget.value
    if kind in ("selectbox", "radio"):
        return rng.choice([o for o in widget.format_func.__self__ if o != old] or [old]), old
    if kind == "multiselect":
        option = rng.choice([*widget.format_func.__self__, *old, *old])
        rest = [each for each in old if each != option]
        return (rest, [*rest, option]) if option in old else ([*old, option], old)
    if kind == "text_input":
        is_number = re.match("Horizon|Landmark|Probability|Value|How many", widget.label)
        texts = ("", "0,5", "25", "soon") if is_number else ("", "Drug", "age > 50")
        return rng.choice([text for text in texts if text != old]), old
    return (not old if kind == "checkbox" else old + timedelta(400)), old


def keys_of(shown):
    """Of the form, which need not make a study."""
    keys = dict(shown.app.session_state["draft"].latest)
    return keys | {f"outcome.{key}": value for key, value in keys.pop("outcome").items()}


def study_text(shown):
    return [each.value for each in shown.app.code]


def check(shown, field, rng, meanwhile):
    """Edit a field, perhaps confirm or reload, and undo the edit. Returns the screen."""
    before, text = keys_of(shown), study_text(shown)
    new, old = edit_and_undoing(field[0], find(shown, *field), rng)
    story = f"{field} from {old!r} to {new!r}, then {meanwhile}"
    is_further = any(
        find(shown, *field).key.startswith(item.key)
        for item in shown.app.session_state["draft"].picked["also"]
    )
    find(shown, *field).set_value(new)
    shown.run()
    after, edited = keys_of(shown), study_text(shown)
    if shown.tab:
        own = TAB_TOPICS[TABS.index(shown.tab)]
    elif is_further and not field[1].startswith("How many"):
        own = "the further outcomes"
    else:
        own = next(topic for label, topic in OWN_TOPIC.items() if re.match(label, plain(field[1])))
    said = " ".join(each.value for each in shown.app.toast)
    moved = {
        TOPIC_OF[key]
        for key in (before | after).keys() - {"outcome"}
        if before.get(key) != after.get(key)
    }
    assert [topic for topic in moved - {own} if topic not in said] == [], story

    can_confirm = any(b.label == "Confirm study" and not b.disabled for b in shown.app.button)
    if "confirm" in meanwhile and can_confirm:
        shown.press("Confirm study")
        assert [shown.saved.get(shown.key).study.to_toml().strip()] == edited, story
    if "reload" in meanwhile:
        shown = shown.again()
    assert (keys_of(shown), study_text(shown)) == (after, edited), story
    if old is None:  # an answer can be changed, but not taken back
        return shown
    find(shown, *field).set_value(old)
    shown.run()
    assert (keys_of(shown), study_text(shown)) == (before, text), story
    return shown


def plain(label):
    return label.replace("\\", "")


def test_every_key_of_a_study_has_words_for_its_change():
    outcome = {f"outcome.{key}" for key in StudyOutcome.model_fields}
    assert set(TOPIC_OF) == set(Study.model_fields) - {"outcome"} | outcome


@pytest.mark.long
def test_a_random_edit_of_each_kind_of_field_is_undone_and_changes_no_more_than_it_says(
    data_folder,
):
    rng, shown = random.Random(0), screen_of(data_folder, DATES)
    check(shown, ("text_input", "Horizon", 0), rng, "confirm")
    for kind in KINDS:
        if kind == "date_input":
            shown.open("Who is in")
        field = rng.choice([each for each in fields(shown) if each[0] == kind])
        shown = check(shown, field, rng, rng.choice(["nothing", "confirm"]))


@pytest.mark.long
@pytest.mark.parametrize("study", [*STUDIES, "guess"])
def test_so_is_one_of_every_field_even_across_a_confirmation_or_a_reload(data_folder, study):
    rng, shown = random.Random(study), screen_of(data_folder, STUDIES.get(study))
    for tab in (None, *TABS):
        shown.open(tab)
        for field in fields(shown):
            if field in fields(shown):
                meanwhile = rng.choice(["nothing", "confirm", "reload", "confirm and reload"])
                shown = check(shown, field, rng, meanwhile)
