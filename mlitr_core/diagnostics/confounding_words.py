"""What hidden confounding would have to be, in plain words."""

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.diagnostics.confounding import Confounding
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.study.outcome_words import event_noun, horizon_text
from mlitr_core.wording.grammar import set_off


def reading(cohort: Cohort, found: Confounding) -> str:
    """The robustness value, beside the measured covariates."""
    if cohort.study.probabilities is not None:
        return "Treatment was randomised, so no unmeasured factor can have steered it."
    strongest, together, contrast = found.benchmarks[0], found.together, _contrast(cohort, found)
    share = f"{_percent(found.value)} of the remaining variation in both treatment and outcome"
    adds, worth = (
        "off the scale" if each.strength == 1 else f"worth {_percent(each.strength)}"
        for each in (strongest, together)
    )
    scale = (
        f"The strongest measured covariate, {strongest.label}, is {adds} beyond the others, and "
        f"all together are {worth}."
    )
    if not found.interval_value:
        return (
            f"Chance alone could explain {contrast}, and so could an unmeasured factor that "
            f"explained {share}. {scale}"
        )
    if strongest.strength >= found.value:
        verdict = "A hidden factor as strong as that one could erase it."
    elif together.strength >= found.value:
        verdict = "Hidden factors as strong as all of them together could erase it."
    else:
        verdict = "Hidden factors would have to be stronger than all of them together."
    needed = f"To erase {contrast}, an unmeasured factor would have to explain {share}."
    return f"{needed} {scale} {verdict}"


def in_detail(cohort: Cohort, found: Confounding) -> str:
    """The E-value and what it rests on, and what would bring the interval to zero."""
    own, outcome = found.e_value, cohort.shown_outcome
    if own.risk_ratio is not None:
        when = f" {horizon_text(outcome)}" if cohort.kind.is_timed else ""
        event = "death" if event_noun(outcome) == "death" else "the event"
        source = f"formula, on a risk ratio of {own.risk_ratio:.2f} for {event}{when}"
    else:
        source = f"approximation, on {abs(own.deviations or 0):.2f} standard deviations"
    text = (
        f"The E-value of {_contrast(cohort, found)} is {own.value:.2f}, and {own.interval:.2f} for "
        "the near end of its interval. An unmeasured factor would need risk ratios that large with "
        f"both the treatment and the outcome to explain it away (VanderWeele and Ding's {source})."
    )
    if not found.interval_value:
        return text
    return (
        f"{text} A factor that explained {_percent(found.interval_value)} of the remaining "
        "variation in both would bring the 95% confidence interval to zero."
    )


def _contrast(cohort: Cohort, found: Confounding) -> str:
    if found.over == BEST_SINGLE:
        return "the rule's gain over the best single treatment"
    arm, over = (rule.removeprefix(treat_all("")) for rule in (found.rule, found.over))
    return f"the lead of {set_off(arm)} over {set_off(over)}" + " (each where eligible)" * (
        cohort.eligible is not None
    )


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{share:.1%}" if share < 0.1 else f"{share:.0%}"
