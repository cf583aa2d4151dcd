"""The variants, and what they found, in plain words."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.evaluation.folds import BEST_SINGLE, treat_all
from mlitr_core.evaluation.value_words import difference
from mlitr_core.findings import Audience
from mlitr_core.robustness.summary import Summary
from mlitr_core.robustness.trials import Difference, Obstacle, Ratio, Trial
from mlitr_core.robustness.variants import Code, Variant
from mlitr_core.wording.grammar import listed, set_off

_BLANKS, _OVERLAP = "how blanks are handled", "whether poor overlap is trimmed"
_WORDS: dict[Code, tuple[str, str, str]] = {
    "centre": ("Adjusted for {column}", "With {column} adjusted for", "the centre"),
    "trimmed": ("Poor overlap trimmed", "With poor overlap trimmed", _OVERLAP),
    "untrimmed": ("Poor overlap kept", "With poor overlap kept", _OVERLAP),
    "fill": ("Blanks filled", "With blanks filled", _BLANKS),
    "impute": ("Blanks imputed", "With blanks imputed", _BLANKS),
    "complete-cases": ("Complete cases only", "In patients with no blanks", _BLANKS),
    "seed": ("Another seed", "With another seed", "the random seed"),
    "regression": (
        "Plain {model} regression",
        "By plain {model} regression",
        "the choice of model",
    ),
}
"""A variant's label, its words at the start of a sentence, and the choice that it makes."""
MAIN_LABEL = "This analysis"
NO_ESTIMATE: dict[Obstacle | None, str] = {
    "not-comparable": "arms not comparable",
    "refused": "cannot be run",
    "no-fit": "no estimate",
    None: "does not apply",
}


def variant_label(variant: Variant, cohort: Cohort) -> str:
    return _filled(_WORDS[variant.code][0], variant, cohort)


def contrast_label(contrast: Difference) -> str:
    if contrast.over == BEST_SINGLE:
        return "The rule against the best single treatment"
    return f"{_name(contrast.rule)} against {_name(contrast.over)}"


def ratio_name(cohort: Cohort) -> str:
    return "hazard ratio" if cohort.kind.is_timed else "odds ratio"


def ratio_text(ratio: Ratio) -> str:
    value, low, high = (
        f"{each:.2f}" if 0.1 <= each < 1000 else f"{each:.2g}"
        for each in (ratio.value, ratio.low, ratio.high)
    )
    return f"{value} ({low} to {high})"


def headline(found: Summary) -> str:
    """The one sentence, which names every choice that changes the conclusion."""
    if not found.changing:
        ran = len(found.trials) - len(found.not_run)
        if not ran:
            return "No other analysis could be run."
        few = {1: "the one other analysis", 2: "both other analyses"}
        others, which = few.get(ran, f"all {ran} other analyses"), " that could be run"
        others += which * bool(found.not_run)
        if found.is_withheld:
            return f"The figures agree in {others}, but the grave finding still stands."
        return f"The conclusion is the same in {others}."
    choices = dict.fromkeys(f"on {_WORDS[trial.variant.code][2]}" for trial in found.changing)
    holds = "The rule's gain holds, but the ranking of single treatments"
    what = holds if found.rule_holds else None
    return f"{what or 'The answer'} turns {listed(list(choices))}."


def details(found: Summary, audience: Audience) -> Iterator[str]:
    """What each of those choices does, then why any variant was not run."""

    def told(trial: Trial) -> str:
        start = _filled(_WORDS[trial.variant.code][1], trial.variant, found.cohort)
        changes = [_change(found, own) for _, own in found.moved(trial)]
        return f"{start}, {why_not(trial, audience) or '; '.join(changes) + '.'}"

    yield from map(told, found.changing)
    if found.is_borderline:
        yield "The estimates differ little: what changes is whether an interval reaches zero."
    yield from map(told, found.not_run)


def methods_text(found: Summary) -> str:
    """How the variants were run, for a statistician."""
    cohort, by_code = found.cohort, {trial.code: trial.variant for trial in found.trials}
    said = [
        "Each analysis changes one choice, and changes the conclusion if its 95% interval differs "
        "from this analysis's in whether, or on which side, it excludes zero."
    ]
    if least := by_code.get("trimmed", Variant("trimmed")).min_propensity:
        said.append(f"Trimming leaves out those with under a {100 * least:g}% chance of some arm.")
    if "regression" in by_code:
        said.append(
            f"The {cohort.phrases.methods.reference} regression is on the arm and the covariates, "
            f"with no interactions{', up to the horizon' * cohort.kind.is_timed}. Its difference "
            "is between its mean predictions for all patients under each treatment."
            + " It cannot judge a rule."
            * (found.main[0].over == BEST_SINGLE)
        )
    return " ".join(said)


def why_not(trial: Trial, audience: Audience) -> str:
    """The end of a sentence on its obstacle; "" if it met none."""
    match trial.obstacle:
        case "not-comparable":
            some = f"only {trial.overlapping:,}" if trial.overlapping else "none"
            return (
                f"the arms can hardly be compared: {some} of the {trial.patients:,} patients had a "
                "real chance of every arm."
            )
        case "no-fit":
            return (
                "the arms' effects have no estimate: an arm has too few events, or the covariates "
                "leave too little to compare."
            )
        case "refused" if audience is Audience.DOCUMENT:
            return "the analysis cannot be run on these patients."
        case "refused":
            return f"the analysis cannot be run: “{trial.cause}”"
    return ""


def _change(found: Summary, own: Difference) -> str:
    side = own.side(found.cohort.sign)
    how = {1: "is clearly ahead of", 0: "is not clearly ahead of", -1: "is clearly behind"}[side]
    size = difference(own.gain, found.cohort.shown_outcome)
    return f"{_name(own.rule)} {how} {_name(own.over)}: {size}"


def _name(rule: str) -> str:
    if rule.startswith(treat_all("")):
        return set_off(rule.removeprefix(treat_all("")))
    return "the best single treatment" if rule == BEST_SINGLE else "the rule"


def _filled(template: str, variant: Variant, cohort: Cohort) -> str:
    column = cohort.label(variant.column or "")
    return template.format(column=column, model=cohort.phrases.methods.reference)
