"""Files that released versions wrote, and what those versions made of them.

Each `kept/format-N/NAME.mlitr` has a `NAME.json` with the `findings` that its release gave.
"""

import json
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from mlitr_core.advice.patient.card import make_card

KEPT = Path(__file__).with_name("kept")
FILES = sorted(KEPT.glob("format-*/*.mlitr"))
_WORDED_DIFFERENCE = re.compile(
    r"(?P<size>\d[\d,.]*(?: days?| months?|(?: percentage)? points?)?) "
    r"(?P<way>more|fewer|higher|lower)\b"
)


def record_of(path):
    """Less what each release picks in its own way, the similar patients and the reasons, and less
    what formats 1 and 2's releases got wrong."""

    def kept(keys):
        if "advice" in keys and path.parent.name in ("format-1", "format-2"):
            _drop_errors_under_a_limit(keys, path.stem)
        if "warning" in keys:  # a batch no longer passes on the numbers of the cohort's rows
            keys["warning"] = [
                re.sub(r"rows such as \d+ and \d+", "some rows", each) for each in keys["warning"]
            ]
        # A card's concerns were never given when these were recorded.
        return {k: v for k, v in keys.items() if k not in ("reasons", "similar", "concerns")}

    return json.loads(path.with_suffix(".json").read_text(encoding="utf-8"), object_hook=kept)


def _drop_errors_under_a_limit(found, name):
    """They quoted the evidence for the rule without its limit, and gave no reason for withholding
    the arm. With another arm ruled out, they exceeded the limit."""
    tables, is_limited = found["advice"], name in ("censored", "paper")
    for words in [*tables.values(), *found["cards"]] if is_limited else [tables["scarce"]]:
        for key in ("notes", "cautions", "evidence"):
            words.pop(key, None)
    if name == "censored":
        choice = ("recommended", "runner_up", "headline", "leaning", "chance_best", "not_available")
        tables["ruled out"] = {
            key: column for key, column in tables["ruled out"].items() if not key.startswith(choice)
        }


def findings(analysis, patients):
    """What a user can learn from an analysis, as JSON. `patients` is a list of rows."""
    cohort, comparison, pending = analysis.cohort, analysis.comparison, analysis.pending
    found = {
        "name": analysis.name,
        "stage": analysis.stage,
        "stale": analysis.stale,
        "table": analysis.table.digest,
        "upload": analysis.upload and len(analysis.upload),
        "study": analysis.study and analysis.study.model_dump(mode="json", exclude_defaults=True),
        "excluded": cohort and [(left.reason, left.count) for left in cohort.excluded],
        "pending": pending and asdict(pending),
        "comparison": comparison and comparison.to_json(),
        "curves": comparison and comparison.curves()[1],
        "centres": analysis.centres and analysis.centres.to_json(),
        "robustness": analysis.robustness and analysis.robustness.to_json(),
        "validations": [each.to_json() for each in analysis.validations],
        "log": [(run.day, run.settings.methods, run.verdict) for run in analysis.log],
    }
    if analysis.rule is not None:
        found |= {"advice": advice(analysis, patients), "cards": _cards(analysis, patients)}
    return _plain(found)


def advice(analysis, patients):
    """The batch's columns: as it is, with an arm ruled out, and with one in short supply."""
    first, last = analysis.cohort.arms[0], analysis.cohort.arms[-1]
    ways = {"plain": {}, "ruled out": {"rule_out": last}, "scarce": {"scarce": (first, 0.15)}}
    if not analysis.has_patients:
        del ways["scarce"]
    frame = pd.DataFrame(patients)
    tables = {way: mlitr.recommend(analysis, frame, **keys) for way, keys in ways.items()}
    if added := analysis.unfinished:  # which no release of formats 1 and 2 said
        for table in tables.values():
            assert table["evidence"].str.contains(added, regex=False).all()
            table["evidence"] = table["evidence"].str.replace(f" {added}", "")
    return _plain(
        {way: table.loc[:, "recommended":].to_dict("list") for way, table in tables.items()}
    )


def assert_includes(actual, expected, place=""):
    """Everything in `expected` is in `actual`, which may have gained keys since."""
    if isinstance(expected, dict):
        assert set(expected) <= set(actual), place
        for key, value in expected.items():
            assert_includes(actual[key], value, f"{place}/{key}")
    elif isinstance(expected, list):
        assert len(actual) == len(expected), place
        for index, value in enumerate(expected):
            assert_includes(actual[index], value, f"{place}/{index}")
    elif isinstance(expected, float):
        assert actual == pytest.approx(expected, rel=1e-7, abs=1e-9), place
    elif isinstance(expected, str) and isinstance(actual, str):
        assert _in_any_wording(actual) == _in_any_wording(expected), place
    else:
        assert actual == expected, place


def _in_any_wording(text):
    """Formats 1 and 2's releases wrote "2 days fewer" for "−2 days", and left arms' names bare.
    Every other word, and each figure with its sign and unit, must be the same."""

    def signed(found):
        return "−" * (found["way"] in ("fewer", "lower")) + found["size"]

    text = _WORDED_DIFFERENCE.sub(signed, text).replace(" than with ", " against ")
    return re.sub(r"[“”]|\+(?=\d)|; lower is better| \(lower is better\)", "", text)


def _cards(analysis, patients):
    rule, cohort, verdict = analysis.rule, analysis.cohort, analysis.verdict
    asked = zip(patients, [(), cohort.arms[:1], ()], strict=False)
    return [asdict(make_card(rule, cohort, values, verdict, out)) for values, out in asked]


def _plain(value):
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return None if np.isnan(value) else float(f"{value:.9g}")
    return value.item() if isinstance(value, np.generic) else value
