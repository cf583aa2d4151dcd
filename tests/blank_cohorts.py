"""Cohorts whose chief confounder is often blank, at random. There are three arms.

In `censored` it is a measurement, and the outcome a time with a horizon of 5. In `yes-no` it is a
stage of three, blank more often in one arm and in those who did badly. With `null` after either
name, the arms are alike.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, softmax

from mlitr_core.cohort.population import study_cohort
from mlitr_core.reading.table import table_from_frame
from mlitr_core.study.definition import make_study
from tests.competing_cohorts import HORIZON, NAMES, covariates

STAGES = np.array(["I", "II", "III"])


def patients(design, n, rng):
    table = pd.DataFrame(covariates(rng, n), columns=NAMES)
    if design.startswith("yes-no"):
        table["x0"] = STAGES[np.digitize(table["x0"], [-0.3, 0.6])]
    return table


def _severity(table):
    return table["x0"].replace(dict(zip(STAGES, (-1, 0.2, 1.3), strict=True))).to_numpy(float)


def _log_risk(design, table):
    severity, x = _severity(table), table[NAMES[1:]]
    prognosis = 0.7 * severity + 0.3 * x["x1"] + 0.3 * x["x4"] - 0.2 * x["x5"]
    effects = np.column_stack([0 * severity, 0.55 * severity - 0.1, 0.05 - 0.4 * x["x4"]])
    return prognosis.to_numpy()[:, None] + effects * (not design.endswith("null"))


def truth(design, table):
    """(n, 3) the mean outcome, as a percentage of the best possible."""
    if design.startswith("yes-no"):
        return 100 * expit(0.8 - 1.4 * _log_risk(design, table))
    total = 0.09 * HORIZON * np.exp(_log_risk(design, table))
    return 100 * (1 - np.exp(-total)) / total


def draw(design, n, rng, with_blanks=True):
    table, rows = patients(design, n, rng), np.arange(n)
    severity = _severity(table)
    odds = [0 * severity, 0.2 * table["x4"] - 0.9 * severity, 0.8 * severity - 0.2 * table["x5"]]
    table["arm"] = arm = rng.multinomial(1, softmax(np.column_stack(odds), axis=1)).argmax(axis=1)
    if design.startswith("yes-no"):
        table["well"] = 1 * (100 * rng.random(n) < truth(design, table)[rows, arm])
        gaps = {"x0": expit(-0.3 + 0.5 * (arm == 2) - 0.5 * table["well"]), "x4": 0.2}
    else:
        time = rng.exponential(np.exp(-_log_risk(design, table)[rows, arm]) / 0.09)
        last = rng.uniform(2, 10, n)
        table = table.assign(time=np.minimum(time, last), died=1 * (time <= last))
        gaps = {"x0": expit(0.5 * table["x6"] - 0.5 + 0.1 * design.endswith("null"))}
        gaps |= {"x4": 0.2, "x1": 0.15}
    for name, chance in gaps.items():
        table[name] = table[name].mask((rng.random(n) < chance) & with_blanks)
    return table


def study_of(table, missing="impute", **keys):
    outcome = {"kind": "binary", "column": "well", "better": "higher"}
    if "time" in table:
        outcome = {"kind": "survival", "time": "time", "event": "died", "horizon": HORIZON}
    keys |= {"outcome": outcome | {"event_values": [1]}, "missing": missing}
    return make_study({"treatment": "arm", "covariates": NAMES} | keys)


def cohort_of(table, missing="impute", **keys):
    return study_cohort(table_from_frame(table), study_of(table, missing, **keys))


ANSWERS = {"second_diagnosis": "None", "pack_years": "0", "stent": "No"}


def with_answers_left_out(n, rng):
    """Two arms, and three columns in which a blank is one of the `ANSWERS`."""
    smokes = rng.random(n) < 0.6
    return pd.DataFrame(
        {
            "age": rng.integers(40, 90, n),
            "second_diagnosis": rng.choice(
                [None, "Asthma", "Gout", "Lupus"], n, p=[0.7, *[0.1] * 3]
            ),
            "smoker": np.where(smokes, "Yes", "No"),
            "pack_years": np.where(smokes, rng.integers(5, 60, n), np.nan),
            "stent": rng.choice([None, "Yes"], n),
            "treatment": rng.choice(["Drug", "Surgery"], n),
            "score": rng.normal(50, 10, n).round(1),
        }
    )


def answering_study(**keys):
    outcome = {"kind": "continuous", "column": "score", "better": "higher"}
    return make_study(
        {"treatment": "treatment", "covariates": ["age", *ANSWERS], "outcome": outcome} | keys
    )
