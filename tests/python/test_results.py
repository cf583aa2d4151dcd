"""Results as a notebook shows them, and as frames that line up with the caller's own."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from plotly.graph_objects import Figure

import mlitr_core as mlitr
from mlitr_core.analysis import Analysis
from mlitr_core.sharing.exported import export_rule
from tests import cohorts, trade_offs
from tests.validation.network import BY_SITE, network

QUICK = {"methods": "q-learning", "folds": 2, "repeats": 1, "jobs": 1}
KEYS = cohorts.study().stated_keys()
MARKUP = "<img src=x>"


@cache
def filtered():
    """Shuffled, with gaps in its index, and with rows that the study leaves out."""
    frame = cohorts.draw(300).sample(200, random_state=0)
    return frame.assign(score=frame["score"].mask(frame["age"] % 10 == 0))


@cache
def compared():
    study = KEYS | {"arms": {"Drug": MARKUP, "Rest": "Rest", "Surgery": "Surgery"}}
    return mlitr.compare(filtered(), study | {"subgroups": ["sex"]}, **QUICK | {"repeats": 2})


@cache
def with_both():
    settings = QUICK | {"methods": "outcome-model", "by_centre": True, "robustness": True}
    return mlitr.compare(network(), BY_SITE, **settings)


RESULTS = {
    "check": lambda: mlitr.check(filtered(), KEYS),
    "comparison": compared,
    "by the paper": lambda: mlitr.compare(filtered(), KEYS, protocol="paper", **QUICK),
    "an analysis's comparison": lambda: cohorts.fitted().comparison,
    "validation": lambda: mlitr.validate(cohorts.fitted(), cohorts.draw(150, 1), jobs=1),
    "unfair validation": lambda: mlitr.validate(cohorts.fitted(), cohorts.draw(), jobs=1),
    "analysis": cohorts.fitted,
    "no rule": lambda: Analysis("new", cohorts.fitted().table),
    "exported": lambda: export_rule(cohorts.fitted()),
    "with both": with_both,
    "centres": lambda: with_both().centres,
    "robustness": lambda: with_both().robustness,
    "causes": trade_offs.fitted,
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_briefly_and_has_all_that_it_lists(name):
    result = RESULTS[name]()
    text, page = repr(result), result._repr_html_()
    assert len(text) < 4000
    assert text == str(result)
    assert "MRN" not in text + page
    tables, figures = re.search(r"to_frame: (.*)\. plot: (.*)\.$", " ".join(text.split())).groups()
    for each in tables.split(", "):
        assert len(result.to_frame(each)) or each in ("findings", "excluded")
    assert result.to_frame().equals(result.to_frame(tables.split(", ")[0]))
    for each in set(figures.split(", ")) - {"none"}:
        assert isinstance(figure := result.plot(each), Figure)
        assert figure.data


def test_a_name_is_never_taken_for_markup():
    assert MARKUP in repr(compared())
    assert "<img" not in compared()._repr_html_()
    page = mlitr.card(cohorts.fitted(), cohorts.draw(1).assign(patient=MARKUP))._repr_html_()
    assert re.findall(r"<(\w+)", page) == ["iframe"]
    assert "&lt;img src=x" not in page  # the frame undoes one escape


def test_the_scores_join_back_to_the_callers_rows_and_average_to_the_values():
    frame, scores, values = filtered(), compared().to_frame("scores"), compared().to_frame()
    joined = frame.join(scores)
    assert joined["arm"].isna().equals(frame["score"].isna())
    kept = joined.dropna(subset="score")
    assert kept["arm"].tolist() == kept["treatment"].replace("Drug", MARKUP).tolist()
    np.testing.assert_allclose(kept["value:observed"], kept["score"])
    np.testing.assert_allclose(scores["value:" + values["rule"]].mean(), values["value"])


def test_a_row_that_stands_for_several_patients_gives_each_its_label():
    frame = cohorts.draw(90).drop(columns="patient").assign(n=[0, 1, 3] * 30).rename("r{}".format)
    scores = mlitr.compare(frame, KEYS | {"id": None, "count": "n"}, **QUICK).to_frame("scores")
    assert scores.index.tolist() == frame.index.repeat(frame["n"]).tolist()
    np.testing.assert_allclose(scores["value:observed"], frame["score"].loc[scores.index])


@pytest.mark.parametrize("levels", [["sex"], ["sex", "treatment"]])
def test_scores_cannot_be_joined_on_an_index_that_repeats_but_can_by_position(levels):
    frame = filtered().set_index(levels, drop=False)
    scores = mlitr.compare(frame, KEYS, **QUICK).to_frame("scores")
    for own in (frame, frame.reset_index(drop=True)):
        with pytest.raises(ValueError, match="join"):
            own.join(scores)
    joined = frame.reset_index(drop=True).join(scores.droplevel("label"))
    np.testing.assert_allclose(joined["value:observed"], frame["score"])


def test_a_loaded_analysis_says_that_its_scores_go_by_position(tmp_path):
    analysis = mlitr.fit(filtered(), KEYS, "q-learning", folds=2, repeats=1, jobs=1)
    mlitr.save(analysis, tmp_path / "a.mlitr")
    before, after = (e.to_frame("scores") for e in (analysis, mlitr.load(tmp_path / "a.mlitr")))
    assert after.index.name == "position"
    pd.testing.assert_frame_equal(after.set_axis(filtered().index[after.index]), before)


def test_advice_keeps_the_frame_as_it_is_and_the_function_stays_as_released():
    frame = filtered().astype({"sex": "category", "age": "Int64"}).assign(recommended=1)
    advice, released = cohorts.fitted().recommend(frame), mlitr.recommend(cohorts.fitted(), frame)
    own = frame.rename(columns={"recommended": "recommended (input)"})
    pd.testing.assert_frame_equal(advice[own.columns], own)
    assert (advice["recommended"][frame["age"] > 70] == "Drug").all()
    assert released.index.equals(pd.RangeIndex(200))
    assert released["age"].dtype == "str"
    ours = advice.columns.drop(own.columns)
    pd.testing.assert_frame_equal(advice[ours].reset_index(drop=True), released[ours])


def test_a_card_is_the_same_from_a_row_a_frame_or_a_dict(tmp_path):
    analysis, frame = cohorts.fitted(), filtered().head(1).assign(marker=np.nan)
    forms = (frame, frame.iloc[0], frame.iloc[0].to_dict())
    cards = [mlitr.card(analysis, each, tmp_path / "card.html", rule_out="Rest") for each in forms]
    for each in cards:
        pd.testing.assert_frame_equal(each.to_frame(), cards[0].to_frame())
    assert cards[1].name == frame["patient"].iloc[0]
    assert (tmp_path / "card.html").read_text(encoding="utf-8") == cards[-1].html


def test_an_exported_rule_advises_and_refuses_what_needs_patients(tmp_path):
    mlitr.export(cohorts.fitted(), tmp_path / "rule.mlitr")
    rule, patients = mlitr.load(tmp_path / "rule.mlitr"), filtered().query("age > 70")
    assert rule.recommend(patients)["recommended"].to_dict() == dict.fromkeys(
        patients.index, "Drug"
    )
    assert " ".join(rule.verdict.on_rule.split()) in " ".join(repr(rule).split())
    for call in (
        lambda: rule.to_frame("scores"),
        rule.plot,
        lambda: mlitr.report(rule, tmp_path / "report.html"),
    ):
        with pytest.raises(mlitr.InputError):
            call()
