"""A result that goes back to the rule's own hospital, and holds none of the other's patients."""

import io
import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.findings import Audience
from mlitr_core.impersonal import UNDER_FEWEST
from mlitr_core.reporting.documents.report import render_report
from mlitr_core.sharing.exported import export_rule
from mlitr_core.storage import returned
from mlitr_core.storage.files import from_bytes, to_bytes
from mlitr_core.storage.returned import result_from_bytes, result_to_bytes
from mlitr_core.study.definition import make_study
from mlitr_core.validation.result import card_line
from mlitr_core.validation.returned import for_return
from tests import trade_offs
from tests.codes import codes
from tests.storage.rewriting import content_of, members_of, rewritten
from tests.validation.hospitals import hospital

SURVIVAL = {"kind": "survival", "time": "months", "event": "status", "horizon": 24}
SURVIVAL |= {"event_values": ["died of cancer", "died of heart"], "unit": "months"}
DATED = SURVIVAL | {"time": None, "start": "began", "end": "ended"}
OUTCOMES = {
    "continuous": {"outcome": {"kind": "continuous", "column": "score", "better": "higher"}},
    "binary": {"outcome": trade_offs.BLEED},
    "survival": {"outcome": SURVIVAL},
    "dates": {"outcome": {key: value for key, value in DATED.items() if value}},
    "causes and further": {key: trade_offs.KEYS[key] for key in ("outcome", "also")},
}
KEYS = {"id": "id", "treatment": "given", "covariates": ["age", "size", "ward", "smoker"]}
COUNTS = {"patients", "count", "shared", "unadvised", "lacking", "closed", "arm_patients"}


def patients(seed, n=200):
    """Every ID, note and date is marked, and every number has many digits."""
    rng, frame = np.random.default_rng(seed), trade_offs.draw(seed, n)
    for name in ("age", "size", "months", "pain_day"):
        frame[name] += rng.integers(1001, 9999, n) / 1e7
    began = pd.Timestamp("1987-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D")
    return frame.assign(
        id=[f"zq{seed}x{number}" for number in range(n)],
        note=[f"zqnote {number}" for number in range(n)],
        ward=rng.choice(["North", "South"], n),
        smoker=rng.integers(0, 2, n),
        score=(50 + frame["size"] * (frame["given"] == "Drug") + rng.normal(size=n)).round(7),
        began=began.strftime("%Y-%m-%d"),
        ended=(began + pd.to_timedelta(30 * frame["months"] + 1, "D")).dt.strftime("%Y-%m-%d"),
    ).round(7)


def marked(seed):
    """With slips that the checks remark on, in rows that the seed chooses."""
    frame = patients(seed).astype(object)
    rows = iter(np.random.default_rng(seed).permutation(len(frame)))
    slips = {
        "age": ["zq ask her", "zq unsure", 999.7531, "<41.7531", None],
        "size": ["zq large", 8642.7531, -8642.7531],
        "ward": ["zqward", "zqward", "zqannex", None],
        "smoker": ["zqpipe"],
        "given": ["zqherbs", "zqherbs", None],
        "months": ["zq lost", 7531.8642],
        "score": ["zq refused", 97.7531],
        "pain_day": ["zq never", 86427.531],
        "bleed": [None],
        "began": [None],
        "ended": ["2093-12-31"],
    }
    for name, values in slips.items():
        for value in values:
            frame.loc[next(rows), name] = value
    return pd.concat([frame, frame.iloc[[next(rows)]]], ignore_index=True)


@cache
def first(kind):
    analysis = mlitr.fit(patients(0), make_study(KEYS | OUTCOMES[kind]), **trade_offs.QUICK)
    return analysis, from_bytes(to_bytes(export_rule(analysis)), "rule.mlitr")


@cache
def result(kind, seed=1):
    return replace(mlitr.validate(first(kind)[1], marked(seed), jobs=1), name="zqfile.csv")


def leaves(data, key=""):
    if isinstance(data, dict | list):
        pairs = data.items() if isinstance(data, dict) else ((key, each) for each in data)
        return [leaf for name, each in pairs for leaf in leaves(each, name)]
    return [(key, data)]


def leaks(file, frame):
    """Whatever the file has of single patients, or of a few."""
    members = members_of(file)
    stored = leaves([json.loads(members[name]) for name in ("content.json", "manifest.json")])
    arrays = [np.load(io.BytesIO(each)) for name, each in members.items() if ".npy" in name]
    text = " ".join(value for _, value in stored if isinstance(value, str))
    text = re.sub(r"\b[0-9a-f]{64}\b", "", text)
    numbers = [value for _, value in stored if isinstance(value, float)]
    numbers += [float(each.replace(",", "")) for each in re.findall(r"-?\d[\d,]*\.?\d*", text)]
    cells = pd.to_numeric(frame.to_numpy().ravel(), errors="coerce")
    cells = cells[np.abs(cells - cells.round(2)) > 1e-6]
    near = np.abs(np.concatenate([numbers, *arrays])[:, None] - cells) < 1e-8
    return [
        *re.findall(r"zq\w*|7531|8642|(?:19[89]\d|2093)-\d\d|\brows? \d+", text),
        *cells[near.any(axis=0)],
        *(each.shape for each in arrays if each.size > 2),
        *((key, n) for key, n in stored if key in COUNTS and type(n) is int and 0 < n < 10),
        *((key, n) for key, n in stored if key == "Whole" and 2 < n < 10),
        *((key, n) for key, n in stored if key == "first" and type(n) is int),
    ]


@pytest.mark.parametrize("kind", OUTCOMES)
def test_no_marked_value_is_in_a_returned_file(kind, monkeypatch):
    file = result_to_bytes(result(kind), "North")
    assert leaks(file, marked(1)) == []
    back = result_from_bytes(file, "result.mlitr", first(kind)[0])
    assert (back.name, back.verdict.gain) == ("North", result(kind).verdict.gain)
    assert set(codes(back)) == set(codes(result(kind)))
    monkeypatch.setattr(returned, "for_return", lambda test, name: replace(test, name=name))
    assert len(leaks(result_to_bytes(result(kind), "North"), marked(1))) > 10


@pytest.mark.long
@pytest.mark.parametrize("kind", OUTCOMES)
def test_nor_under_other_seeds_or_the_tables_own_study(kind):
    for seed in (2, 3):
        own = make_study(KEYS | OUTCOMES[kind] | {"include": [f'id != "zq{seed}x7"']})
        found = mlitr.validate(first(kind)[1], marked(seed), own if seed % 2 else None, jobs=1)
        assert leaks(result_to_bytes(found, "North"), marked(seed)) == []


def test_an_exported_rule_seeks_no_shared_patients_and_fits_nothing_to_its_stand_ins():
    analysis, rule = first("continuous")
    here, there = (mlitr.validate(each, patients(1), jobs=1) for each in (analysis, rule))
    assert set(codes(there)) - set(codes(here)) == {"shared-not-sought"}
    assert (here.calibration.has_reference, there.calibration.has_reference) == (True, False)
    assert there.verdict.gain == pytest.approx(here.verdict.gain, abs=0.03)


@pytest.mark.long
def test_a_result_is_added_once_saved_and_told_as_made_elsewhere():
    analysis, kind = first("causes and further")[0], "causes and further"
    for name in ("North", "St. Mary's"):
        sent = result_from_bytes(result_to_bytes(result(kind), name), "r.mlitr", analysis)
        analysis = analysis.with_validation(sent)
    analysis = from_bytes(to_bytes(analysis), "analysis.mlitr")
    [test] = analysis.validations
    report = re.sub(r"<script.*?</script>", "", render_report(analysis), flags=re.DOTALL)
    assert (test.name, "exported" in test.origin) == ("St. Mary's", True)
    assert test.origin in card_line([test])
    assert test.origin in report
    assert not re.search(rf"[ >]{UNDER_FEWEST}(?:<| patient|;)", report)
    assert None in [each["count"] for each in test.to_json()["excluded"]]


def test_small_groups_shares_and_arms_are_merged_or_blurred(fitted):
    found = mlitr.validate(fitted, hospital(2, 120), jobs=1)
    own, other, *rest = found.calibration.arms
    small = Check(0.1, 0.123, 0, 1, 0.5, 6)
    arms = replace(own, groups=(*own.groups, small)), replace(other, patients=8), *rest
    value = replace(found.values[0], shares=np.array([3, 47, 70]) / 120)
    rival = replace(found.verdict.guidelines[0], differ=3 / 120, text="In 3% of patients.")
    found = replace(
        found,
        calibration=replace(found.calibration, arms=arms),
        values=(value, *found.values[1:]),
        verdict=replace(found.verdict, guidelines=(rival,)),
    )
    sent = for_return(found, "North")
    own, other, _ = sent.calibration.arms
    assert [each.observed for each in own.groups] == [own.average.observed]
    assert (other.patients, other.average, other.groups) == (UNDER_FEWEST, None, ())
    assert sent.values[0].shares == pytest.approx(np.array([10, 50, 70]) / 130)
    [rival] = sent.verdict.guidelines
    assert ("3" in rival.text, rival.differ) == (False, pytest.approx(10 / 130))


def test_a_grave_finding_withholds_the_winner_without_its_small_count():
    found = mlitr.validate(
        first("binary")[1], patients(1).iloc[[*range(200), 0, 1, 2]].assign(weight=1), jobs=1
    )
    grave = next(each for each in found.findings if each.severity == "grave")
    verdict = replace(found.verdict, obstacle=grave.text(Audience.DOCUMENT))
    sent = for_return(replace(found, verdict=verdict), "North")
    assert "203" in verdict.obstacle
    assert sent.verdict.obstacle == sent.findings[0].text(Audience.DOCUMENT)
    assert "203" not in sent.verdict.obstacle


@pytest.mark.long
def test_outcomes_that_few_had_stay_behind():
    frame, (analysis, rule) = patients(1), first("causes and further")
    frame.loc[frame.index[frame["bleed"] == "yes"][4:], "bleed"] = "no"
    frame.loc[frame.index[frame["status"] == "died of heart"][5:], "status"] = "alive"
    file = result_to_bytes(mlitr.validate(rule, frame, jobs=1), "North")
    sent = result_from_bytes(file, "result.mlitr", analysis)
    assert ([part.name for part in sent.parts], sent.calibration.causes) == (["", "Pain"], {})
    assert "outcomes-not-sent" in codes(sent)
    with pytest.raises(mlitr.InputError, match="cannot be sent"):
        for_return(mlitr.validate(first("binary")[1], frame, jobs=1), "North")


@pytest.mark.parametrize("name", ["", " \n", "x" * 61, "a\0b"])
def test_a_result_needs_a_name(name):
    with pytest.raises(mlitr.InputError, match="name"):
        for_return(result("continuous"), name)


def test_each_kind_of_file_in_the_wrong_place_says_what_it_is():
    (analysis, rule), file = first("continuous"), result_to_bytes(result("continuous"), "North")
    own = result_to_bytes(mlitr.validate(rule, patients(0), jobs=1), "North")
    tested = analysis.with_validation(result("continuous"))
    for content, into, cause in (
        (file, first("binary")[0], "for another rule"),
        (to_bytes(analysis), analysis, "is an analysis"),
        (to_bytes(rule), analysis, "is an exported rule"),
        (file[:-40], analysis, "damaged"),
        (own, analysis, "own table"),
        (file, tested, "tested here"),
    ):
        with pytest.raises(mlitr.InputError, match=cause):
            result_from_bytes(content, "sent.mlitr", into)
    with pytest.raises(mlitr.InputError, match="add this file on Validate"):
        from_bytes(file, "sent.mlitr")


@pytest.mark.parametrize("kind", ["continuous", "survival"])
def test_a_result_for_the_first_cohort_is_refused_however_its_table_was_sorted(kind):
    (analysis, rule), frame = first(kind), patients(0).sample(frac=1, random_state=0)
    again = mlitr.validate(rule, frame.iloc[:, ::-1].drop(columns="note"), jobs=1)
    assert again.digest != analysis.table.digest
    with pytest.raises(mlitr.InputError, match="own table"):
        result_from_bytes(result_to_bytes(again, "North"), "sent.mlitr", analysis)


@pytest.mark.parametrize(
    "change",
    [
        lambda stored: stored.update(patients=0),
        lambda stored: stored.update(patients=5000),
        lambda stored: stored.update(is_returned=False),
        lambda stored: stored.update(arms=["Drug", "Herbs"]),
        lambda stored: stored.update(best_single="Herbs"),
        lambda stored: stored.update(values=[]),
        lambda stored: stored.update(gains={}),
        lambda stored: stored["shift"].pop(),
        lambda stored: stored["values"][0].update(value="nan"),
        lambda stored: stored["gains"]["Drug"].update(value=99.0),
        lambda stored: stored["values"][0]["over_best_single"].update(value=99.0),
        lambda stored: stored["outcome"]["Own"].update(better="lower"),
        lambda stored: stored["calibration"]["arms"][0].update(groups=[]),
        lambda stored: stored["calibration"]["arms"][0].update(arm="Herbs"),
        lambda stored: stored["findings"][0].update(template="{x:;}", values={"x": {"Whole": 20}}),
    ],
)
def test_an_inconsistent_result_is_refused(change):
    file = result_to_bytes(result("continuous"), "North")
    change(stored := content_of(file))
    file = rewritten(file, {"content.json": stored}, redigest=True)
    with pytest.raises(mlitr.InputError, match="damaged"):
        result_from_bytes(file, "sent.mlitr", first("continuous")[0])
