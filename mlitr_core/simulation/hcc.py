"""A synthetic liver-cancer cohort whose best treatment is known for every patient.

Transplant is best for most, but does badly in older patients; resection does badly when
bilirubin is high, and ablation when the tumour is large. Those three effects are stronger than
in life, so that a cohort of this size can show them. Each kills by its own cause. And the
treatments that cure best have the most complications. Nothing here is clinical evidence.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, gamma, gammainc, softmax

from mlitr_core.arrays import Floats
from mlitr_core.study.definition import Study, parse_study

ARMS = ("Transplant", "Resection", "Ablation")
HORIZON = 60.0
CAUSES = ("Liver cancer", "Liver failure", "Other causes")
COMPLICATION = "Major complication"

AGE, SIZE, BILIRUBIN = "Age (years)", "Tumour size (cm)", "Bilirubin (µmol/L)"
EFFECT_MODIFIERS = (AGE, SIZE, BILIRUBIN)

_TUMOURS, _AFP, _ALBUMIN = "Number of tumours", "AFP (ng/mL)", "Albumin (g/L)"
_PLATELETS, _PORTAL = "Platelets (10⁹/L)", "Portal hypertension"

# Weibull shapes by arm. Below 1 the risk is highest just after treatment, as after major surgery.
_SHAPES = np.array([0.85, 1.0, 1.15])
_USUAL_HAZARD = np.array([0.085, 0.14, 0.14])

# Arms by causes: the shares of the deaths of a patient whom the arm suits, and of the excess in one
# whom it does not.
_USUAL_CAUSES = np.array([[0.2, 0.3, 0.5], [0.55, 0.3, 0.15], [0.65, 0.2, 0.15]])
_EXCESS_CAUSES = np.array([[0.05, 0.2, 0.75], [0.15, 0.8, 0.05], [0.85, 0.1, 0.05]])
_DEATHS = [f"Died of {cause.lower()}" for cause in CAUSES]

_STUDY = f"""
id = "Patient"
treatment = "Treatment"
covariates = [
    "{AGE}", "Sex", "{SIZE}", "{_TUMOURS}", "{_AFP}", "{BILIRUBIN}", "{_ALBUMIN}",
    "{_PLATELETS}", "{_PORTAL}", "Cause of liver disease",
]
log = ["{_AFP}", "{BILIRUBIN}"]

[arms]
Transplant = "Transplant"
Resection = "Resection"
Ablation = "Ablation"

[outcome]
kind = "survival"
time = "Follow-up (months)"
horizon = {HORIZON:g}
unit = "months"
"""

_ANY_DEATH = """
event = "Status"
event_values = ["Died"]
"""

_TRADE_OFF = f"""
event = "Status by cause"
causes = {list(CAUSES)}
event_values = {[[death] for death in _DEATHS]}

[also."{COMPLICATION}"]
kind = "binary"
column = "{COMPLICATION}"
event_values = ["Yes"]
better = "lower"
"""

_MILAN = f"""
[derived]
"Within Milan criteria" = "milan(largest_cm=`{SIZE}`, tumours=`{_TUMOURS}`)"

[eligible]
Transplant = "`Within Milan criteria`"

[guidelines]
"Illustrative protocol" = [
    {{ if = "`Within Milan criteria` and `{_PORTAL}` == 'Yes'", give = "Transplant" }},
    {{ if = "`{SIZE}` <= 2", give = "Ablation" }},
    {{ give = "Resection" }},
]
"""


def hcc_study(*, milan: bool = False, trade_off: bool = False) -> Study:
    """The study that goes with `draw_hcc`: survival over five years.

    With `milan`, only patients within the Milan criteria may have a transplant, and the rule is
    set against a protocol that was made up for this cohort. With `trade_off`, deaths are told apart
    by cause, and a major complication is a further outcome.
    """
    return parse_study(_STUDY + (_TRADE_OFF if trade_off else _ANY_DEATH) + _MILAN * milan)


def draw_hcc(
    patients: int = 900, seed: int = 0, *, milan: bool = False, trade_off: bool = False
) -> pd.DataFrame:
    """Draw a cohort as a hospital would export it: confounded, and about 70% censored.

    With `milan`, nobody beyond the Milan criteria has a transplant. `trade_off` adds columns for
    the cause of death and a major complication, and leaves the others as they are.
    """
    rng = np.random.default_rng(seed)
    frame = _draw_covariates(patients, rng)
    chances = _propensities(frame, milan)
    arm = (rng.random((patients, 1)) > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)
    risk = _cumulative_hazard(frame)[np.arange(patients), arm]
    death = HORIZON * (rng.exponential(size=patients) / risk) ** (1 / _SHAPES[arm])
    last_contact = np.minimum(rng.uniform(24, 96, patients), rng.exponential(300, patients))
    frame.insert(0, "Patient", [f"S{number:04d}" for number in range(1, patients + 1)])
    frame["Treatment"] = np.array(ARMS)[arm]
    frame["Follow-up (months)"] = np.ceil(10 * np.minimum(death, last_contact)) / 10
    frame["Status"] = np.where(death <= last_contact, "Died", "Alive")
    if trade_off:
        given, (for_cause, for_harm) = (
            (np.arange(patients), arm),
            rng.spawn(1)[0].random((2, patients)),
        )
        cause = (for_cause[:, None] > _cause_shares(frame)[given].cumsum(axis=1)[:, :-1]).sum(
            axis=1
        )
        frame["Status by cause"] = np.where(
            death <= last_contact, np.array(_DEATHS)[cause], "Alive"
        )
        frame[COMPLICATION] = np.where(for_harm < true_complication(frame)[given], "Yes", "No")
    return frame


def true_survival(covariates: pd.DataFrame, time: float) -> Floats:
    """The true chance of being alive at `time` months, (n, 3) in the order of `ARMS`."""
    return np.exp(-_cumulative_hazard(covariates) * (time / HORIZON) ** _SHAPES)


def true_restricted_means(covariates: pd.DataFrame) -> Floats:
    """The true mean months alive up to the horizon, (n, 3) in the order of `ARMS`."""
    risk, power = _cumulative_hazard(covariates), 1 / _SHAPES
    return HORIZON * gamma(1 + power) * gammainc(power, risk) / risk**power


def true_incidence(covariates: pd.DataFrame, time: float = HORIZON) -> Floats:
    """The true chance of having died of each cause by `time` months, (n, `ARMS`, `CAUSES`)."""
    return (1 - true_survival(covariates, time))[:, :, None] * _cause_shares(covariates)


def true_time_lost(covariates: pd.DataFrame) -> Floats:
    """The true mean months lost to each cause up to the horizon, (n, `ARMS`, `CAUSES`)."""
    return (HORIZON - true_restricted_means(covariates))[:, :, None] * _cause_shares(covariates)


def true_complication(covariates: pd.DataFrame) -> Floats:
    """The true chance of a major complication, (n, 3) in the order of `ARMS`."""
    frailty = 0.03 * (_numbers(covariates, AGE) - 60) - 0.05 * (_numbers(covariates, _ALBUMIN) - 38)
    portal = (covariates[_PORTAL] == "Yes").to_numpy()
    by_arm = np.array([-0.6, -1.8, -3.0]) + portal[:, None] * np.array([0.1, 0.8, 0.3])
    return np.asarray(expit(frailty[:, None] + by_arm))


def _draw_covariates(n: int, rng: np.random.Generator) -> pd.DataFrame:
    cirrhosis, burden = rng.normal(size=(2, n))

    def around(latent: Floats, correlation: float) -> Floats:
        return correlation * latent + np.sqrt(1 - correlation**2) * rng.normal(size=n)

    causes = ["Hepatitis B", "Hepatitis C", "Alcohol", "Fatty liver"]
    return pd.DataFrame(
        {
            AGE: rng.normal(60, 9.5, n).clip(28, 84).round().astype(int),
            "Sex": np.where(rng.random(n) < 0.77, "Male", "Female"),
            SIZE: (2.9 * np.exp(0.4 * around(burden, 0.6))).clip(0.8, 9).round(1),
            _TUMOURS: 1 + np.digitize(around(burden, 0.4), [0.55, 1.3]),
            _AFP: (1 + 25 * np.exp(1.6 * around(burden, 0.5))).round(1),
            BILIRUBIN: (19 * np.exp(0.5 * around(cirrhosis, 0.7))).round().astype(int),
            _ALBUMIN: (38 - 4.5 * around(cirrhosis, 0.6)).round().astype(int),
            _PLATELETS: (130 * np.exp(-0.4 * around(cirrhosis, 0.6))).round().astype(int),
            _PORTAL: np.where(around(cirrhosis, 0.6) > 0.3, "Yes", "No"),
            "Cause of liver disease": rng.choice(causes, n, p=[0.42, 0.24, 0.19, 0.15]),
        }
    )


def _numbers(frame: pd.DataFrame, column: str) -> Floats:
    return frame[column].to_numpy(dtype=float)


def _propensities(frame: pd.DataFrame, milan: bool) -> Floats:
    age = (_numbers(frame, AGE) - 60) / 9.5
    size = np.log(_numbers(frame, SIZE) / 2.9) / 0.4
    bilirubin = np.log(_numbers(frame, BILIRUBIN) / 19) / 0.5
    portal = (frame[_PORTAL] == "Yes").to_numpy()
    transplant = -0.35 * age + 0.2 * bilirubin + 0.2 * (_numbers(frame, _TUMOURS) - 1.4)
    if milan:  # the cohort has at most three tumours
        largest = np.where(_numbers(frame, _TUMOURS) == 1, 5, 3)
        transplant = np.where(_numbers(frame, SIZE) <= largest, transplant + 0.3, -np.inf)
    resection = 0.2 + 0.15 * size - 0.15 * bilirubin - 0.4 * portal
    ablation = 0.1 * age - 0.3 * size
    return softmax(np.column_stack([transplant, resection, ablation]), axis=1)


def _cumulative_hazard(frame: pd.DataFrame) -> Floats:
    """Cumulative hazard at the horizon, (n, 3)."""
    prognosis = (
        0.10 * np.log(_numbers(frame, _AFP) / 25)
        + 0.18 * (_numbers(frame, _TUMOURS) - 1)
        - 0.025 * (_numbers(frame, _ALBUMIN) - 38)
    )
    return np.exp(prognosis[:, None] + (np.log(_USUAL_HAZARD) + _unsuited(frame)))


def _unsuited(frame: pd.DataFrame) -> Floats:
    """The log of the hazard under each arm, over that of a patient whom it suits, (n, 3)."""
    transplant = 3.3 * expit((_numbers(frame, AGE) - 65) / 2)
    resection = 2.7 * expit(np.log(_numbers(frame, BILIRUBIN) / 22.5) / 0.15)
    ablation = 2.7 * expit((_numbers(frame, SIZE) - 3.2) / 0.35)
    return np.column_stack([transplant, resection, ablation])


def _cause_shares(frame: pd.DataFrame) -> Floats:
    """Each cause's share of the hazard, which is the same at all times, (n, arms, causes)."""
    usual = np.exp(-_unsuited(frame))[:, :, None]
    return np.asarray(usual * _USUAL_CAUSES + (1 - usual) * _EXCESS_CAUSES)
