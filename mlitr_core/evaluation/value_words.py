"""Rules and amounts in plain words, in the outcome's unit."""

from collections.abc import Collection
from math import floor, log10

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.estimates import Estimate
from mlitr_core.evaluation.folds import (
    BEST_SINGLE,
    OBSERVED,
    OBSERVED_WEIGHTED,
    RANDOM,
    guideline_rule,
    treat_all,
)
from mlitr_core.learners.registry import METHODS
from mlitr_core.meanings.vocabulary import DAYS_IN
from mlitr_core.outcomes import kind_of, phrases_of
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.worth_words import worth_clause

_FIXED = {
    BEST_SINGLE: "Best single treatment",
    OBSERVED: "Observed care",
    OBSERVED_WEIGHTED: "Observed care, weighted as in the paper",
    RANDOM: "Random choice",
}
_AMONG_OPEN = {
    BEST_SINGLE: "Best single treatment, where eligible",
    RANDOM: "Random choice among open treatments",
}


def rule_label(rule: str, restricted: Collection[str] = ()) -> str:
    """A readable name. `restricted` arms are closed to some."""
    if method := METHODS.get(rule):
        return method.label
    if rule in _FIXED:
        return _AMONG_OPEN.get(rule, _FIXED[rule]) if restricted else _FIXED[rule]
    if rule.startswith(guideline_rule("")):
        return f"Guideline: {rule.removeprefix(guideline_rule(''))}"
    arm = rule.removeprefix(treat_all(""))
    whom = "if eligible, else the best open treatment" if arm in restricted else "for everyone"
    return f"{arm} {whom}"


def cited_label(name: str) -> str:
    """A method's name with the paper's beside it, for a statistician."""
    method = METHODS[name]
    repeats_itself = method.paper_name in method.label
    return method.label if repeats_itself else f"{method.label} ({method.paper_name})"


def guideline_phrase(name: str) -> str:
    """A guideline as a sentence calls it."""
    return f"the guideline “{name}”"


def percent(share: float) -> str:
    """A share above zero, which is never rounded to none."""
    return f"{share:.0%}" if share >= 0.01 else "under 1%"


def amount(value: float, outcome: StudyOutcome) -> str:
    """A level of the outcome, such as "1,870 days" or "62.3%"."""
    if kind_of(outcome).is_share and not outcome.is_weighed:
        return f"{value:.1%}"
    factor, unit, *_ = phrases_of(outcome).units
    return f"{factor * value:,.{_decimals(factor * value, 3)}f} {unit}".strip()


def horizon_amount(outcome: StudyOutcome) -> str:
    """How long a time counts for: "60.0 months"."""
    return amount(outcome.horizon or 0, outcome.unweighed)


def net_meaning(cohort: Cohort) -> str:
    """What is weighed into the values; "" if nothing."""
    if not (stated := cohort.study.weighed_worth):
        return ""
    return f"“Net” figures take it that {worth_clause(cohort.study, cohort.shown_outcome, stated)}."


def difference(gain: Estimate | float, outcome: StudyOutcome, with_direction: bool = True) -> str:
    """A difference in the outcome's own sign, such as "+7.2 months (95% CI 2.2 to 12.2)".

    A reader takes a plus for a gain, so where lower is better that is said, unless the sentence
    has said it already and asks for none.
    """
    factor, _, unit = phrases_of(outcome).units
    size = (gain.high - gain.low) / 2 if isinstance(gain, Estimate) else gain
    decimals = _decimals(factor * size, 2)

    def number(value: float, plus: str = "") -> str:
        digits = f"{abs(factor * value):,.{decimals_off_zero(factor * value, decimals)}f}"
        return ("−" if value < 0 else plus if value > 0 else "") + digits

    centre = number(gain.value if isinstance(gain, Estimate) else gain, "+")
    if centre[1:] == "1" and unit.removeprefix("net ") in ("hours", "percentage points", *DAYS_IN):
        unit = unit.removesuffix("s")
    notes = ["lower is better"] * (with_direction and outcome.better == "lower")
    if isinstance(gain, Estimate):
        notes.insert(0, f"95% CI {number(gain.low)} to {number(gain.high)}")
    return f"{centre} {unit}".strip() + f" ({'; '.join(notes)})" * bool(notes)


def decimals_off_zero(value: float, decimals: int) -> int:
    """`decimals`, or up to two more where they would round the value to zero."""
    if value and round(value, decimals) == 0:
        return min(_decimals(value, 1), decimals + 2)
    return decimals


def _decimals(value: float, significant: int) -> int:
    return min(max(significant - 1 - floor(log10(abs(value))), 0), 12) if value else 0
