"""A rule with causes, further outcomes and worth, on other patients and centre by centre."""

import json

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.observed import arrays_of
from mlitr_core.reading.table import table_from_frame
from mlitr_core.reporting.tables.outcomes import OutcomeTables
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.validation.doubts import doubts
from mlitr_core.validation.further import UNKNOWN_CAUSE
from mlitr_core.validation.mapping import Mapping
from mlitr_core.validation.other_cohort import other_cohort
from mlitr_core.validation.shared import find_shared
from mlitr_core.validation.translation import Translation
from tests.trade_offs import (
    BLEED,
    HARM,
    HORIZON,
    OUTCOME,
    PAIN,
    draw,
    fitted,
    study,
    true_risks,
)

OTHER = draw(1, 400)
WORTH = {"Bleed": 60}
"""So high that the drug's sum is below zero, where no time can be."""


def validate(frame=OTHER, own=None, worth=None, **mapping):
    return mlitr.validate(fitted(**worth or {}), frame, own, mapping=mapping, jobs=1)


def read(frame=OTHER, own=None, **mapping):
    """The patients as the rule that weighs a bleed would be tested on them."""
    first, table = fitted(**WORTH), table_from_frame(frame)
    translation = Translation(first.first_columns, first.cohort, table, own, Mapping(**mapping))
    return other_cohort(translation), translation


def assert_same_outcomes(found):
    cohort, wanted = found.cohort, read()[0].cohort
    assert cohort.study.worth == WORTH
    assert cohort.study.outcome.cause_names == wanted.study.outcome.cause_names
    assert list(cohort.also) == list(wanted.also)
    for here, there in [
        (cohort, wanted),
        *((cohort.about(n), wanted.about(n)) for n in cohort.also),
    ]:
        assert here.study.outcome.horizon == there.study.outcome.horizon
        assert np.allclose(arrays_of(here.outcome), arrays_of(there.outcome))


def codes(found):
    return {each.code for each in found.findings}


def means(found):
    return {part.name: [value.value for value in part.mean.values] for part in found.parts}


@pytest.fixture(scope="module")
def whole():
    return validate()


@pytest.fixture(scope="module")
def weighed():
    return validate(worth=WORTH)


def test_each_cause_and_further_outcome_is_valued_and_calibrated(whole):
    content = json.loads(json.dumps(whole.to_json(), allow_nan=False))
    causes = pd.DataFrame(content["causes"]).set_index(["rule", "cause"])
    bleeds = {row["rule"]: row for row in content["also"]["Bleed"]}
    for arm, harm in HARM.items():
        rows, truth = causes.loc[f"all:{arm}"], true_risks(OTHER, arm == "Drug")
        assert np.all(np.abs(rows["risk"] - truth) < 0.75 * (rows["high"] - rows["low"]))
        assert bleeds[f"all:{arm}"]["value"] == pytest.approx(harm, abs=0.1)
    rule, lost = content["values"][0], causes.loc["outcome-model", "lost"].sum()
    assert rule["value"] + lost == pytest.approx(HORIZON, abs=0.05)
    by_cause = whole.calibration.causes
    expected = np.sum([[arm.expected for arm in own.arms] for own in by_cause.values()], axis=0)
    assert list(by_cause) == ["Cancer", "Heart"]
    assert 1 - expected == pytest.approx([arm.expected for arm in whole.calibration.arms])


@pytest.mark.long
def test_the_sum_is_not_clipped_and_its_gains_are_calibrated_as_sums(weighed):
    parts, values = means(weighed), [value.value for value in weighed.values]
    assert values == pytest.approx(np.array(parts[""]) - 60 * np.array(parts["Bleed"]))
    assert min(values) < 0
    assert "impossible-value" not in codes(weighed)
    gain = weighed.calibration.benefit.average
    assert gain.expected == pytest.approx(-30, abs=8)
    assert gain.observed == pytest.approx(-30, abs=8)


@pytest.mark.long
def test_a_weighed_test_outlasts_saving(weighed):
    saved = from_bytes(to_bytes(fitted(**WORTH).with_validation(weighed)), "copy")
    [again] = saved.validations
    assert again.outcome.is_weighed
    assert again.verdict.weighed == saved.comparison.verdict.weighed != ""
    assert again.to_json() == weighed.to_json()
    assert OutcomeTables.there(again).table().equals(OutcomeTables.there(weighed).table())


def test_another_study_has_its_own_units_and_order_but_never_its_own_worth():
    outcome = OUTCOME | {"causes": ["heart", "cancer"], "unit": "years", "horizon": 2}
    outcome["event_values"] = OUTCOME["event_values"][::-1]
    also = {"pain": PAIN | {"unit": "weeks", "horizon": 60}, "Bleed": BLEED}
    own = study(outcome=outcome, also=also, worth={"pain": 5, "heart": 3})
    frame = OTHER.assign(months=OTHER["months"] / 12, pain_day=OTHER["pain_day"] / 7)
    assert_same_outcomes(read(frame, own)[0])


def test_a_mapping_covers_the_causes_and_the_further_outcomes():
    frame = OTHER.rename(columns={"bleed": "gi"}).assign(pain_day=OTHER["pain_day"] / 7)
    frame = frame.replace({"status": {"died of heart": "MI"}, "gi": {"yes": "major"}})
    stated = {"columns": {"bleed": "gi"}, "factors": {"pain_day": 7}}
    with pytest.raises(mlitr.InputError, match="major"):
        read(frame, **stated, codes={"status": {"MI": "died of heart"}})
    both = {"status": {"MI": "died of heart"}, "bleed": {"major": "yes"}}
    assert_same_outcomes(read(frame, **stated, codes=both)[0])


LACKING = {
    "no column": (OTHER.drop(columns="bleed"), None),
    "a blank column": (OTHER.assign(bleed=None), None),
    "few in an arm": (OTHER.assign(bleed=OTHER["bleed"].where(OTHER["given"] == "Drug")), None),
    "not in its study": (OTHER, study(also={"Pain": PAIN})),
}


@pytest.mark.long
@pytest.mark.parametrize(
    "how", [pytest.param(how, marks=[pytest.mark.long] * bool(n)) for n, how in enumerate(LACKING)]
)
def test_a_lacking_further_outcome_is_left_out_unless_it_is_weighed(whole, how):
    found = validate(*LACKING[how])
    assert list(found.further) == ["Pain"]
    assert codes(found) - codes(whole) == {"further-outcome-untested"}
    assert found.values[0].value == pytest.approx(whole.values[0].value)
    with pytest.raises(mlitr.InputError, match='weighs "Bleed"'):
        validate(*LACKING[how], WORTH)


NO_CAUSES = OTHER.assign(status=np.where(OTHER["status"] == "alive", "alive", "dead"))
ANY_DEATH = study(outcome=OUTCOME | {"causes": [], "event_values": ["dead"]})


@pytest.mark.parametrize(
    "how",
    [
        pytest.param({"own": ANY_DEATH}, marks=pytest.mark.long),
        {"codes": {"status": {"dead": UNKNOWN_CAUSE}}},
    ],
)
@pytest.mark.long
def test_events_without_causes_are_tested_together_unless_a_cause_is_weighed(whole, how):
    found = validate(NO_CAUSES, **how)
    assert codes(found) - codes(whole) - {"other-outcome"} == {"causes-untested"}
    assert list(means(found)) == ["", "Bleed", "Pain"]
    assert not found.calibration.causes
    assert found.values[0].value == pytest.approx(whole.values[0].value, abs=0.2)
    with pytest.raises(mlitr.InputError, match='weighs "Heart"'):
        validate(NO_CAUSES, worth={"Heart": 2}, **how)


@pytest.mark.long
def test_a_cause_that_nobody_had_has_no_risk():
    found = validate(OTHER.replace({"status": {"died of heart": "died of cancer"}}))
    heart = next(part for part in found.parts if part.name == "Heart")
    assert heart.risk.values[0].value == pytest.approx(0, abs=0.01)
    assert found.figures_failed


@pytest.mark.long
def test_short_follow_up_shortens_the_causes_and_the_further_times():
    frame = OTHER.assign(
        months=OTHER["months"].clip(upper=12),
        status=OTHER["status"].where(OTHER["months"] < 12, "alive"),
        pain_day=OTHER["pain_day"].clip(upper=200),
        pain=OTHER["pain"].where(OTHER["pain_day"] < 200, 0),
    )
    found = validate(frame, worth=WORTH)
    assert {"horizon-shortened", "further-horizon-shortened"} <= codes(found)
    parts, horizon = means(found), found.outcome.horizon
    assert horizon <= 12
    assert max(parts["Pain"]) < found.further["Pain"].outcome.horizon <= 200
    assert parts[""][0] + parts["Cancer"][0] + parts["Heart"][0] == pytest.approx(horizon, abs=0.05)
    cancer = found.calibration.causes["Cancer"].arms[1].average
    assert cancer.expected == pytest.approx(cancer.observed, abs=0.08)


def test_the_first_patients_are_known_again_without_their_causes():
    frame = draw(0)
    frame["status"] = np.where(frame["status"] == "alive", "alive", "dead")
    cohort = read(frame, ANY_DEATH)[0].cohort
    assert find_shared(fitted(**WORTH).cohort, cohort, cohort.covariates).known.all()


def test_swapped_codes_of_a_further_outcome_are_doubted():
    frame = OTHER.assign(bleed=np.where(OTHER.index % 20, "yes", "no"))
    found, translation = read(frame)
    assert [each.code for each in doubts(translation, found.cohort)] == ["unlike-event-rate"]


def by_centre(recorded_in, **worth):
    frame = OTHER.assign(site=np.array(["Bath", "Hull", "York"])[OTHER.index % 3])
    frame["bleed"] = frame["bleed"].where(frame["site"].isin(recorded_in))
    settings = {"methods": ["outcome-model"], "folds": 2, "repeats": 1, "jobs": 1}
    stated = study(centre="site", also={"Bleed": BLEED}, worth=worth)
    return mlitr.compare(frame, stated, by_centre=True, **settings).centres


def test_centres_need_no_further_outcome_that_is_not_weighed():
    assert len(by_centre(["Bath"]).tests) == 3


def test_centres_are_tested_on_the_sum_where_its_parts_are_known():
    found = by_centre(["Bath", "Hull"], **WORTH)
    assert [centre.obstacle for centre in found.centres] == [None, None, "few-known"]
    assert "centre-lacks-outcome" in codes(found)
    lead = found.pooled("all:Placebo", "all:Drug").estimate
    assert lead.value == pytest.approx(30, abs=8)
    assert lead.high > max(lead.value, HORIZON)


def test_a_centre_that_alone_has_a_weighed_outcome_cannot_be_tested():
    found = by_centre(["Bath"], **WORTH)
    assert {centre.obstacle for centre in found.centres} == {"few-known"}
    assert found.finding == "too-few-centres"
