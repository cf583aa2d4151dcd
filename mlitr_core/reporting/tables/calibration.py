"""A calibration as tables for reading, and the words that go under them and its figures."""

from collections.abc import Iterable
from math import floor, log10

import pandas as pd

from mlitr_core.evaluation.calibration.checks import Check
from mlitr_core.evaluation.calibration.measures import Benefit, Calibration, Figures
from mlitr_core.impersonal import count_cells
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.reporting.tables.values import Scale, with_unit
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import horizon_text
from mlitr_core.wording.grammar import capitalised, in_sentence

BENEFIT_CAPTION = (
    "Patients are grouped by how much better their most promising other treatment was predicted to "
    "be than the best single one; below zero it is worse. Dots that climb along the dashed line "
    "mean that the predicted gains came true. Level dots mean that the predictions did not pick "
    "out who gains."
)
SLOPE_CAPTION = (
    "A slope of 1 is ideal. Below 1 the predictions are too extreme, and above 1 too cautious. "
    "Among so many intervals one can miss by chance: the finding allows for that."
)
_SLOPES = Scale(1, 2, "", "")


def groups_caption(outcome: StudyOutcome) -> str:
    return (
        "Each dot is a group of patients with similar predictions, "
        "with its 95% confidence interval; on the dashed line the prediction came true. Those who "
        "had a treatment are weighted to stand for all who could have had it"
        f"{', and for those lost to follow-up' * (kind_of(outcome).is_timed)}."
    )


def accuracy_caption(outcome: StudyOutcome) -> str:
    return (
        "Accuracy under the treatment received. Concordance is the share of pairs of patients put "
        "in the right order: 0.5 is chance, and 1 is perfect. A lower "
        f"{phrases_of(outcome).methods.error} is better."
    )


def figure_scale(checks: Iterable[Check], outcome: StudyOutcome) -> Scale:
    """For chances or means, to the decimals that these checks know."""
    if not kind_of(outcome).has_events:
        return _scale(checks, outcome.unit)
    return Scale(100, 1, "%", "")


def gain_scale(benefit: Benefit, outcome: StudyOutcome) -> Scale:
    unit = phrases_of(outcome).units.difference
    return Scale(100, 1, unit, "") if kind_of(outcome).is_share else _scale(benefit.groups, unit)


def arms_table(calibration: Figures, outcome: StudyOutcome) -> pd.DataFrame:
    """Each arm's average and slope, then the slope that they share."""
    scale = figure_scale((each.average for each in calibration.arms if each.average), outcome)
    rows = [
        (
            each.arm,
            each.patients,
            scale.number(each.expected),
            _observed(each.average, scale),
            _observed(each.slope, _SLOPES),
        )
        for each in calibration.arms
    ]
    if (shared := calibration.slope) and sum(bool(each.slope) for each in calibration.arms) > 1:
        rows.append(("Together", shared.patients, "", "", _observed(shared, _SLOPES)))
    table = pd.DataFrame(rows, columns=["Treatment", "Patients", *_heads(scale), "Slope (95% CI)"])
    return table.assign(Patients=count_cells(table["Patients"].tolist()))


def causes_table(calibration: Calibration, outcome: StudyOutcome) -> pd.DataFrame:
    """The same for each cause's risk."""
    tables = {name: arms_table(own, outcome) for name, own in calibration.causes.items()}
    return pd.concat(tables, names=["Cause"]).reset_index("Cause").reset_index(drop=True)


def whole_table(calibration: Calibration, outcome: StudyOutcome) -> pd.DataFrame:
    """The `arms_table` of the main figure, then of each cause's risk, each under its name."""
    name = phrases_of(outcome).names.figure
    parts: dict[str, Figures] = {capitalised(name): calibration}
    parts |= {
        f"{cause}: risk {horizon_text(outcome)}": own for cause, own in calibration.causes.items()
    }
    tables = [
        table
        for title, own in parts.items()
        for table in (pd.DataFrame({"Treatment": [title]}), arms_table(own, outcome))
    ]
    return pd.concat(tables, ignore_index=True)


def causes_title(outcome: StudyOutcome) -> str:
    return f"Predicted and observed risk of each cause {horizon_text(outcome)}"


def groups_table(calibration: Calibration, outcome: StudyOutcome) -> pd.DataFrame:
    """Each arm's groups, from the lowest predictions to the highest."""
    scale = figure_scale((group for each in calibration.arms for group in each.groups), outcome)
    rows = [
        (each.arm, number, scale.number(group.expected), _observed(group, scale))
        for each in calibration.arms
        for number, group in enumerate(each.groups, start=1)
    ]
    return pd.DataFrame(rows, columns=["Treatment", "Group", *_heads(scale)])


def benefit_table(benefit: Benefit, outcome: StudyOutcome) -> pd.DataFrame:
    """The groups by predicted gain, then all of them together with the slope."""
    scale = gain_scale(benefit, outcome)
    named = [*enumerate(benefit.groups, start=1), ("Together", benefit.average)]
    slopes = [*[""] * len(benefit.groups), _observed(benefit.slope, _SLOPES)]
    rows = [
        (str(name), scale.number(check.expected, "+"), _observed(check, scale, "+"), slope)
        for (name, check), slope in zip(named, slopes, strict=True)
    ]
    return pd.DataFrame(rows, columns=["Group", *_heads(scale, " gain"), "Slope (95% CI)"])


def accuracy_table(calibration: Calibration, outcome: StudyOutcome) -> pd.DataFrame:
    """Concordance and squared error, beside a plain model's if there is one."""
    models = {"The figures on the card": calibration.accuracy}
    if calibration.has_reference:
        models[f"Plain {phrases_of(outcome).methods.reference} regression"] = calibration.reference
    three = Scale(1, 3, "", "")
    errors = three
    if not kind_of(outcome).has_events:
        size = calibration.reference.brier or calibration.accuracy.brier or 1
        errors = Scale(1, _decimals(size / 10), "", "")
    rows = [
        (name, three.number(a.concordance), errors.number(a.brier)) for name, a in models.items()
    ]
    name = phrases_of(outcome).methods.error
    return pd.DataFrame(rows, columns=["Model", "Concordance", name[0].upper() + name[1:]])


def accuracy_text(calibration: Calibration, outcome: StudyOutcome) -> str:
    """The same in a sentence."""
    names = "concordance", f"the {phrases_of(outcome).methods.error}"
    rows = accuracy_table(calibration, outcome).to_numpy()
    said = " and ".join(
        f"{name} was {rows[0, at]}" + "".join(f" ({in_sentence(r[0])}: {r[at]})" for r in rows[1:])
        for at, name in enumerate(names, 1)
        if rows[0, at]
    )
    return said and f"Under the treatment received, {said}."


def _scale(checks: Iterable[Check], unit: str) -> Scale:
    return Scale(1, _decimals(min((c.high - c.observed for c in checks), default=0)), unit, unit)


def _decimals(detail: float) -> int:
    """Those that show two digits of the `detail`."""
    return min(max(1 - floor(log10(detail)), 0), 12) if detail > 0 else 2


def _heads(scale: Scale, what: str = "") -> tuple[str, str]:
    observed = with_unit(f"Observed{what}", scale.unit)
    return with_unit(f"Predicted{what}", scale.unit), f"{observed} (95% CI)"


def _observed(check: Check | None, scale: Scale, sign: str = "") -> str:
    if check is None:
        return ""
    low = round(check.low, 3) if scale.unit == "%" else check.low  # a chance has no sign to keep
    return scale.interval(check.observed, low if low == 0 else check.low, check.high, sign)
