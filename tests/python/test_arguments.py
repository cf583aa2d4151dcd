"""Each argument of each public call, given each of many wrong values, raises `InputError`."""

import inspect
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mlitr_core as mlitr
from tests import cohorts

WRONG = {
    "an object": object(),
    "None": None,
    "text": "no/such",
    "text with a null": "a\0b",
    "bytes": b"\0\1",
    "True": True,
    "-2": -2,
    "-1.5": -1.5,
    "NaN": float("nan"),
    "infinity": float("inf"),
    "a complex number": 1j,
    "a list of objects": [object(), object()],
    "a list of text": ["no", "such"],
    "a ragged list": [[1], [1, 2]],
    "a dict": {"no": object(), 1: 2},
    "a set": {-1},
    "a cube": np.zeros((2, 2, 2)),
    "an empty frame": pd.DataFrame(),
    "a function": lambda: None,
    "a missing path": Path("no/such"),
}
TEXTS = {"text", "text with a null"}
RIGHT_AFTER_ALL = {
    "by_centre": {"True"},
    "robustness": {"True"},
    "progress": {"True"},
    "scheduler": TEXTS,  # an address, which is not tried
    "read_table.name": TEXTS,
    "Survival.horizon": {"True"},
}
FRAME, STUDY = cohorts.draw(120), cohorts.study()
X, ARM, Y = FRAME[["age", "marker"]], FRAME["treatment"], FRAME["score"]
QUICK = {"folds": 2, "repeats": 1, "jobs": 1}


@cache
def made():
    comparison = mlitr.compare(FRAME, STUDY, methods="q-learning", **QUICK)
    return {
        "analysis": cohorts.fitted(),
        "check": mlitr.check(FRAME, STUDY),
        "comparison": comparison,
        "validation": mlitr.validate(cohorts.fitted(), cohorts.draw(120, 1), jobs=1),
        "learner": mlitr.make_learner("q-learning").fit(X[5:], ARM[5:], Y[5:]),
        "svm": mlitr.RAMSVM().fit(X.to_numpy() / 50, ARM),
    }


def fitting(make, *data):
    """An estimator may wait until `fit` to look at its parameters."""

    def call(**parameters):
        return make().set_params(**parameters).fit(*data)

    call.__signature__ = inspect.signature(make)
    return call


def calls():
    """Each call, with right values for the arguments that it needs."""
    own, studied = made(), {"table": FRAME, "study": STUDY}
    analysis, observed = {"analysis": own["analysis"]}, {"X": X, "treatment": ARM, "outcome": Y}
    found = {
        "Survival": {"time": [1, 2, 3], "event": [0, 1, 1], "horizon": 2},
        "card": analysis | {"patient": FRAME.iloc[0]},
        "check": studied,
        "compare": studied | QUICK | {"methods": "q-learning"},
        "export": analysis | {"path": "rule.mlitr"},
        "fit": studied | QUICK | {"method": "q-learning"},
        "guess_study": {"table": FRAME, "outcome": STUDY.stated_keys()["outcome"]},
        "load": {"path": "saved.mlitr"},
        "load_example": {},
        "load_study": {"path": "study.toml"},
        "read_table": {"source": "cohort.csv"},
        "recommend": analysis | {"patients": FRAME[:3]},
        "report": analysis | {"path": "report.html"},
        "save": analysis | {"path": "again.mlitr"},
        "validate": analysis | {"table": cohorts.draw(120, 1), "jobs": 1},
    }
    methods = {
        "analysis.recommend": {"patients": FRAME[:3]},
        "analysis.with_validation": {"validation": own["validation"]},
        "comparison.patients_needed": {"gain": 5},
        "comparison.to_json": {},
        **{f"{name}.{call}": {} for name in [*own][:4] for call in ("to_frame", "plot")},
        "learner.predict": {"X": X},
        "learner.predict_outcomes": {"X": X},
        "learner.score": observed,
        "svm.predict": {"X": X.to_numpy()},
        "svm.decision_function": {"X": X.to_numpy()},
        "svm.score": {"X": X.to_numpy(), "y": ARM},
    }
    return {
        **{name: (getattr(mlitr, name), keys) for name, keys in found.items()},
        **{
            name: (getattr(own[name.split(".")[0]], name.split(".")[1]), keys)
            for name, keys in methods.items()
        },
        "learner.fit": (mlitr.make_learner("q-learning").fit, observed),
        "svm.fit": (mlitr.RAMSVM().fit, {"X": X / 50, "y": ARM}),
        "make_learner": (fitting(mlitr.make_learner, X, ARM, Y), {"method": "q-learning"}),
        "RAMSVM": (fitting(mlitr.RAMSVM, X / 50, ARM), {}),
    }


def outcome_of(call):
    try:
        call()
    except mlitr.InputError:
        return None
    except Exception as error:  # noqa: BLE001
        return repr(error)[:150]
    return "accepted"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("cohort.csv", index=False)
    Path("study.toml").write_text(cohorts.STUDY)
    mlitr.save(cohorts.fitted(), "saved.mlitr")


def test_every_wrong_argument_of_every_call_is_an_input_error():
    every, faults = calls(), []
    assert set(mlitr.__all__) - set(every) == {"InputError", "Study"}
    for name, (call, right) in every.items():
        call(**right)
        for key, parameter in inspect.signature(call).parameters.items():
            allowed = RIGHT_AFTER_ALL.get(f"{name}.{key}") or RIGHT_AFTER_ALL.get(key, set())
            allowed = allowed | ({"None"} if parameter.default is not parameter.empty else set())
            for label in WRONG.keys() - allowed:
                if fault := outcome_of(partial(call, **right | {key: WRONG[label]})):
                    faults.append(f"{name}({key}={label}): {fault}")
    assert not faults, "\n".join(sorted(faults))


@pytest.mark.parametrize("under", [None, "outcome", "read"])
def test_no_value_of_a_studys_key_raises_anything_else(under):
    right = STUDY.stated_keys()
    known = dict(STUDY.outcome if under == "outcome" else STUDY)
    faults = []
    for key in [*(vars(STUDY.read) if under == "read" else known), "unknown"]:
        for label, value in WRONG.items():
            keys = right | ({under: right.get(under, {}) | {key: value}} if under else {key: value})
            fault = outcome_of(partial(mlitr.Study, **keys))
            if fault and (fault != "accepted" or label == "an object"):
                faults.append(f"{key}={label}: {fault}")
    assert faults == []


def test_a_call_that_cannot_be_bound_is_an_input_error_too():
    for call in (
        lambda: mlitr.check(FRAME),
        lambda: mlitr.compare(FRAME, STUDY, "cox"),
        lambda: mlitr.fit(FRAME, STUDY, methods=["cox"]),
        lambda: mlitr.make_learner(penalty=1),
        lambda: mlitr.make_learner().set_params(penalty=1),
        lambda: mlitr.make_learner().set_params(seed__of=1),
        lambda: mlitr.RAMSVM().set_params(penalties=1),
        lambda: mlitr.Study("study.toml"),
        lambda: mlitr.guess_study(FRAME, covariate=["age"]),
    ):
        assert outcome_of(call) is None


def test_a_refusal_does_not_quote_the_patients():
    with pytest.raises(mlitr.InputError) as refusal:
        mlitr.check(FRAME.to_dict("list"), STUDY)
    assert "MRN" not in str(refusal.value)


def test_none_stands_for_any_default_and_numpys_numbers_are_plain_ones():
    defaults = inspect.signature(mlitr.fit).parameters.items()
    nones = {name: None for name, each in defaults if each.kind is each.KEYWORD_ONLY}
    given = {"folds": np.int64(2), "repeats": 1.0, "jobs": 1, "penalties": np.array([0.5])}
    mlitr.save(mlitr.fit(FRAME, STUDY, "q-learning", **nones | given), "numpy.mlitr")
    settings = mlitr.load("numpy.mlitr").comparison.settings
    assert (settings.folds, settings.seed, settings.options.penalties) == (2, 0, (0.5,))


@pytest.mark.parametrize("made", [mlitr.RAMSVM, mlitr.Survival, mlitr.Study])
def test_a_class_refuses_an_unknown_keyword_too(made):
    with pytest.raises(mlitr.InputError):
        made(colour="red")
