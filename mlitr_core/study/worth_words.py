"""What a cause or a further outcome is worth, as a question and as an answer."""

from collections.abc import Mapping

from mlitr_core.meanings.vocabulary import A_SPAN, DAYS_IN, says
from mlitr_core.study.definition import Study
from mlitr_core.study.outcome_keys import StudyOutcome
from mlitr_core.study.outcome_words import event_noun, is_any_death
from mlitr_core.wording.grammar import in_sentence, listed
from mlitr_core.wording.values import plain


def worth_question(study: Study, main: StudyOutcome, name: str) -> str:
    """Such as "How many months of life is it worth to avoid one major complication?"

    `main` is the study's outcome as it is shown.
    """
    return f"How many {_currency(main)} is it worth to {' '.join(_deed(study, name, 'one'))}?"


def gaining(study: Study, name: str) -> str:
    """What the answer is the worth of: "avoiding a major complication"."""
    verb, what = _deed(study, name, "an" if name[0].lower() in "aeiou" else "a")
    return f"{verb.removesuffix('e')}ing {what}"


def worth_amount(main: StudyOutcome, worth: float) -> str:
    """An answer with its unit: "7 months"."""
    unit = f"{event_noun(main)}s" if main.kind == "binary" else main.unit
    return f"{plain(worth)} {_singular(unit) if worth == 1 else unit}".strip()


def worth_clause(study: Study, main: StudyOutcome, worth: Mapping[str, float]) -> str:
    """Such as "avoiding a major complication is worth 6 months", for each of the answers."""
    told = [f"{gaining(study, n)} is worth {worth_amount(main, w)}" for n, w in worth.items()]
    return listed(told, len(told))


def weighing_sentence(study: Study, main: StudyOutcome) -> str:
    """What the study weighs in; "" if nothing."""
    stated = study.weighed_worth
    return f"In this study, {worth_clause(study, main, stated)}." if stated else ""


def _deed(study: Study, name: str, article: str) -> tuple[str, str]:
    """A verb and its object, for one unit of that cause or outcome going the better way."""
    if (spec := study.also.get(name)) is None:
        unit = _singular(study.outcome.unit) or "unit of time"
        if study.outcome.better == "lower":
            return "have", f"“{name}” come one {unit} sooner"
        return "avoid", f"the loss of one {unit} to “{name}”"
    if spec.kind == "binary":
        return "avoid" if spec.better == "lower" else "have", f"{article} {in_sentence(name)}"
    verbs = "lower", "raise"
    if spec.kind == "survival":
        verbs = ("shorten", "lengthen") if says(A_SPAN, name) else ("hasten", "delay")
    verb = verbs[spec.better == "higher"]
    return verb, f"{in_sentence(name)} by 1 {_singular(spec.unit)}".strip()


def _currency(main: StudyOutcome) -> str:
    if main.kind == "binary":
        return f"{event_noun(main)}s"
    if main.kind == "continuous":
        return f"{main.unit or 'units'} of {main.column}"
    unit = main.unit or "units of time"
    return f"{unit} of life" if is_any_death(main) else f"event-free {unit}"


def _singular(unit: str) -> str:
    return unit[:-1] if unit in ("hours", "points", "deaths", "events", *DAYS_IN) else unit
