"""A table in which each patient's own cells can be recognised, and a search for them."""

import io
import json
import re
import zipfile
from functools import cache

import numpy as np
import pandas as pd

import mlitr_core as mlitr
from mlitr_core.study.definition import make_study

PATIENTS = 311
MARK = "qzx"
MEASUREMENTS = ["size", "marker", "weight", "height", "rarely", "score", "months", "stay"]
OUTCOMES = {
    "continuous": {"outcome": {"kind": "continuous", "column": "score", "better": "lower"}},
    "binary": {
        "outcome": {
            "kind": "binary", "column": "status", "event_values": ["cancer"], "better": "lower",
        },
    },
    "survival": {
        "missing": "impute",
        "outcome": {
            "kind": "survival", "time": "months", "event": "status", "horizon": 24,
            "event_values": ["cancer", "heart"],
        },
    },
    "causes": {
        "outcome": {
            "kind": "survival", "time": "months", "event": "status", "horizon": 24,
            "causes": ["Cancer", "Heart"], "event_values": [["cancer"], ["heart"]],
        },
        "also": {"Stay": {"kind": "continuous", "column": "stay", "better": "lower"}},
        "worth": {"Stay": 0.1},
    },
}  # fmt: skip


def draw(seed, n=PATIENTS):
    """The score depends sharply on the size, so that its model has forests."""
    rng = np.random.default_rng(seed)
    size, arm = rng.uniform(1, 9, n), rng.choice(["Drug", "Surgery"], n)
    is_suited = (arm == "Surgery") == (np.sin(3 * size) > 0)
    frame = pd.DataFrame(
        {
            "id": [f"{MARK}id{row}" for row in range(n)],
            "name": [f"{MARK}name{row}" for row in range(n)],
            "born": pd.Timestamp("1931-01-01") + pd.to_timedelta(rng.permutation(9000)[:n], "D"),
            "seen": pd.Timestamp("1991-01-01") + pd.to_timedelta(rng.permutation(9000)[:n], "D"),
            "size": size,
            "marker": rng.lognormal(3, 1.5, n),
            "weight": rng.normal(75, 12, n),
            "height": rng.normal(1.7, 0.1, n),
            "rarely": 0.0,
            "type": rng.choice(["common", "other", "usual"], n).astype(object),
            "site": rng.choice(["north", "south"], n).astype(object),
            "arm": arm,
            "score": 50 - 20 * is_suited + rng.normal(0, 1, n),
            "months": rng.exponential(20 + 20 * is_suited),
            "stay": rng.gamma(4, 2, n),
            "status": rng.choice(["alive", "cancer", "heart"], n).astype(object),
        }
    )
    few = iter(np.split(rng.permutation(n)[:45], 5))
    frame.loc[next(few)[:3], "rarely"] = rng.uniform(1, 9, 3)
    frame.loc[next(few), "type"] = f"a{MARK}type"
    frame.loc[next(few)[:1], "site"] = f"{MARK}site"
    frame.loc[next(few)[:2], "status"] = f"{MARK}emigrated"
    frame.loc[next(few)[:1], "type"] = f"{MARK}slip"
    frame.loc[rng.random(n) < 0.1, "marker"] = np.nan
    frame[MEASUREMENTS] = frame[MEASUREMENTS].round(7)
    return frame


def study(frame, kind):
    """It names patients and their values wherever a study can."""
    return make_study(
        {
            "id": "id",
            "centre": "site",
            "treatment": "arm",
            "include": [f'id != "{frame.id[0]}"', f'name != "{frame.name[1]}"', "size > 0"],
            "covariates": ["size", "marker", "bmi", "age", "rarely", "type"],
            "log": ["marker"],
            "subgroups": [f'name == "{frame.name[2]}" or size > 5'],
            "derived": {"bmi": "weight / height ** 2", "age": "years(born, seen)"},
            "eligible": {"Surgery": "size < 8.5"},
            "guidelines": {"By size": [{"if": "size < 5", "give": "Surgery"}, {"give": "Drug"}]},
            "levels": {"type": {f"a{MARK}type": f"{MARK}label"}, "name": {frame.name[3]: "Ann"}},
            "read": {
                "recode": {"type": {f"{MARK}slip": "usual"}},
                "missing": {"weight": [str(frame.weight.max()), "999"]},
            },
            **OUTCOMES[kind],
        }
    )


@cache
def analysed(kind, method="match-adaptive", seed=0, **options):
    frame = draw(seed)
    fitted = mlitr.fit(frame, study(frame, kind), method, folds=2, repeats=1, jobs=1, **options)
    return frame, fitted


def stored(content):
    """A file's text, and its arrays."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    arrays = [np.load(io.BytesIO(own)) for name, own in members.items() if name.endswith(".npy")]
    text = json.dumps(json.loads(members["content.json"]), ensure_ascii=False)
    return text + "".join(a.tobytes().decode("latin-1") for a in arrays if a.itemsize == 1), arrays


def leaks(content, frame, analysis):
    """The kinds of thing in a file that are one patient's, or one for each patient."""
    text, arrays = stored(content)
    written = np.array(re.findall(r"\d+\.\d+(?:e-?\d+)?", text), dtype=float)
    numbers = np.sort(np.abs(np.concatenate([written, *(each.ravel() for each in arrays)])))
    cohort, rule = analysis.cohort, analysis.rule
    x = rule.encoder.transform(cohort.covariates)
    columns = {name: frame[name] for name in MEASUREMENTS}
    columns |= {name: cohort.covariates[name] for name in ("bmi", "age")}
    columns |= {f"encoded {name}": own for name, own in zip(rule.encoder.names, x.T, strict=True)}
    columns |= {f"merit {arm}": own for arm, own in zip(cohort.arms, rule.merit.T, strict=True)}
    found = set()
    for name, column in columns.items():
        values, counts = np.unique(pd.Series(column).dropna(), return_counts=True)
        own = values[(counts < 10) & (values != values.round(3))]
        marks = np.abs([*own, *(own[1:] + own[:-1]) / 2])
        ends = np.searchsorted(numbers, [marks * (1 - 1e-12), marks * (1 + 1e-12)])
        found |= {name} if np.any(ends[1] > ends[0]) else set()
    sizes = {size for each in arrays for size in each.shape}
    tests = {
        "text": MARK in text,
        "dates": re.search(r"\d{4}-\d\d-\d\d", text),
        "rows": sizes & {len(cohort), len(frame), *cohort.arm_sizes.tolist()},
    }
    return found | {name for name, holds in tests.items() if holds}
