"""The methods as they were set: in brief for the paper, and the details for its supplement."""

from collections.abc import Iterator

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import read_back_rows
from mlitr_core.evaluation.by_outcome import further_outcomes
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import cited_label, guideline_phrase, net_meaning
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import DEFAULT_METHOD, TREE
from mlitr_core.models.censoring import FOLLOW_UP_FLOOR
from mlitr_core.outcomes import phrases_of
from mlitr_core.reading.text import name_key
from mlitr_core.reporting.documents.report_blocks import Block, cite, paragraph
from mlitr_core.reporting.documents.report_subject import Subject
from mlitr_core.robustness.words import methods_text
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import definition, in_words
from mlitr_core.study.outcome_words import landmark_method
from mlitr_core.wording.grammar import arms_listed, counted, in_sentence, listed, set_off

_MOST_NAMED = 4
_BY_MODEL = (DEFAULT_METHOD, TREE, "outcome-model")
_ON_RAMSVM = ("match-", "multi-ol")

_WORDS = {
    "adaptive": "Adaptive matching was on prognosis and propensity, in kernel-weighted "
    "sets that were tilted until the arms' covariate means agreed. Each set's residuals corrected "
    "the outcome model's figure for that arm, and the corrected figures gave the labels.",
    "model": "The outcome model was a Bayesian additive model with spike-and-slab priors and a "
    "{likelihood} likelihood, stacked with forests where they predicted held-out patients better.",
    "weights": "stable balancing weights for the covariates, the model's predictions and "
    "{propensities}",
    "support": "No rule gave an arm that under three similar patients had received while another "
    "had that support.",
}
_IMPUTED = (
    "Missing covariates were multiply imputed by substantive-model-compatible chained equations, "
    "from the other covariates, the treatment and the outcome: five times within the training "
    "patients to learn a rule, and ten times to value it, with Rubin's rules. The choice for a "
    "held-out patient used neither their treatment nor their outcome."
)
_ELIGIBILITY = (
    "No strategy gave a treatment to a patient who was not eligible for it. A single treatment or "
    "a guideline gave such patients the open treatment with the best value among training patients "
    "who had the same ones open. Eligibility entered the propensities, and each treatment was "
    "weighted to, and its support judged among, the patients who were eligible for it."
)
_BY_CENTRE = (
    "centre as the sampling unit, since it largely decided the treatment. They are cluster-robust "
    "over {} centres, with Bell and McCaffrey's small-sample correction."
)


def design(cohort: Cohort) -> str:
    if cohort.study.probabilities:
        return "a secondary analysis of a randomised trial"
    return "an emulated target trial"


def treatments(cohort: Cohort) -> str:
    count = len(cohort.arms)
    return arms_listed(cohort.arms) if count <= _MOST_NAMED else f"{count} treatments"


def question(cohort: Cohort) -> str:
    return (
        f"To find out whether choosing between {treatments(cohort)} for each patient "
        "does better than giving everyone the best single treatment, in "
        f"{cohort.phrases.names.estimand} ({cohort.study.outcome.better} is better)."
    )


def methods(subject: Subject) -> Iterator[Block]:
    """Results are told as their edition made them."""
    cohort, comparison = subject.cohort, subject.comparison
    words, others = _WORDS | dict(subject.analysis.edition.methods), comparison.settings.methods[1:]
    start = f"This was {design(cohort)}{cite('trial')}. It assumes that"
    yield paragraph(f"{start} {'; '.join(_assumptions(cohort))}.", lead="Design")
    yield paragraph(*_preparation(cohort), lead="Patients and covariates")
    yield paragraph(*_outcomes(cohort), lead="Outcomes")
    guidelines = "".join(f", {guideline_phrase(name)}" for name in cohort.guidelines)
    yield paragraph(
        f"The primary method was {in_sentence(cited_label(comparison.primary))}.",
        *_learning(cohort, comparison, words, (comparison.primary,)),
        words["support"] * (not subject.is_paper),
        f"The supplement has {counted(len(others), 'other method')}{cite('methods')}."
        * bool(others),
        lead="Learning a rule",
    )
    yield paragraph(
        f"The rule was set against each single treatment{guidelines} and observed care. The best "
        "single treatment was picked from the training patients, as the rule was.",
        "A gain was claimed only if the 95% interval excluded zero against both that and the "
        "treatment that led overall." * (not subject.is_paper),
        *(
            f"A patient was eligible for {set_off(arm)} if {in_words(criterion, cohort.study)}."
            for arm, criterion in cohort.study.eligible.items()
        ),
        lead="Strategies",
    )
    yield paragraph(*_valuing(cohort, comparison, words), lead="Estimation")


def details(subject: Subject) -> Iterator[Block]:
    cohort, comparison, robustness = subject.cohort, subject.comparison, subject.analysis.robustness
    words = _WORDS | dict(subject.analysis.edition.methods)
    told = _learning(cohort, comparison, words, (comparison.primary,))
    every = _learning(cohort, comparison, words, comparison.settings.methods)
    notes = cohort.phrases.modelling_notes(comparison.settings.options.imputation == "all")
    yield paragraph(*(said for said in every if said not in told), *notes, lead="Learning")
    yield paragraph(*_several_outcomes(cohort, comparison), lead="Several outcomes")
    yield paragraph(_ELIGIBILITY * bool(cohort.study.eligible), lead="Eligibility")
    yield paragraph(methods_text(robustness) if robustness else "", lead="Other analyses")


def _assumptions(cohort: Cohort) -> Iterator[str]:
    study = cohort.study
    if not study.probabilities:
        yield "all that steered both the treatment and the outcome is among the covariates"
        closed = " for which they were eligible" * bool(study.eligible)
        yield f"every kind of patient could have had every treatment{closed}"
    yield "the covariates were known before treatment"
    if any(each.horizon for each in study.outcomes):
        yield "patients whose follow-up ended early fared like others alike in these and the arm"
    if any(not own.known.all() for own in cohort.also.values()):
        yield "patients who lack a further outcome fared like those alike in all else who have it"
    if study.missing == "impute" and cohort.covariates.isna().any(axis=None):
        yield "whether a covariate is missing depends only on what was recorded"
    if study.outcome.landmark:
        yield "those who reached the landmark are comparable (no earlier effect is counted)"
    yield "and each treatment meant the same for all who had it, and affected nobody else"


def _outcomes(cohort: Cohort) -> Iterator[str]:
    study, main = cohort.study, cohort.unweighed.phrases
    yield f"The main outcome was {main.names.estimand}."
    causes = study.outcome.cause_names
    if causes:
        yield f"The competing causes were {arms_listed(causes)}; the first to happen counted."
    elif len(study.outcome.parts) > 1:
        yield f"The event was {cohort.phrases.event}, whichever came first."
    yield landmark_method(cohort.shown_outcome)
    for name, own in further_outcomes(cohort).items():
        yield f"{set_off(name)} was a further outcome: {phrases_of(own.outcome).names.estimand}."
    if study.is_weighed:
        yield f"Rules were learned for, and judged by, a weighted sum. {net_meaning(cohort)}"
    elif study.also:
        yield "Rules were learned for, and judged by, the main outcome alone."


def _several_outcomes(cohort: Cohort, comparison: Comparison) -> Iterator[str]:
    study, is_valued = cohort.study, bool(comparison.parts)
    if causes := study.outcome.cause_names:
        yield (
            "The outcome model had a hazard for each cause, and the causes shared strength where "
            "the covariates and treatments acted alike on them."
        )
    if causes and is_valued:
        yield (
            "Each cause's cumulative incidence, and the mean time lost to it, were estimated by "
            "doubly robust scores with a censoring-unbiased transform; no cause was treated as "
            "censoring another."
        )
    yield "Each further outcome had a model of its own." * bool(study.also)
    if any(not own.known.all() for own in cohort.also.values()):
        corrected = (
            ", corrected by the patients of their arm who had it, weighted to match them in the "
            "covariates and the main outcome"
        )
        yield f"It stood in for the patients who lacked that outcome{corrected * is_valued}."
    yield "Every outcome was valued with the same folds and the same choices." * is_valued
    if set(comparison.settings.methods) - set(_BY_MODEL) and (study.is_weighed or causes):
        source = "the time to any event"
        if study.is_weighed:
            source = "the weighted sum, with its censored or missing parts imputed"
        yield f"The methods of matched learning and their baselines learned from {source}."


def _criteria(study: Study) -> list[str]:
    clauses = "; ".join(in_words(criterion, study) for criterion in study.include)
    stated = f"Patients were included where all of this was known to hold: {clauses}."
    return [stated] if clauses else []


def _derivations(study: Study) -> list[str]:
    used = set(map(name_key, study.lineage.behind(study.named_columns)))
    return [
        f"{study.label(name)} was derived as {definition(formula, study)}."
        for name, formula in study.derived.items()
        if name_key(name) in used
    ]


def _preparation(cohort: Cohort) -> list[str]:
    study = cohort.study

    def labelled(names: tuple[str, ...]) -> str:
        return listed([study.label(name) for name in names], 40)

    sentences = [*_criteria(study), f"The covariates were {labelled(study.covariates)}."]
    sentences += [*read_back_rows(cohort), *_derivations(study)]
    if study.log:
        sentences.append(
            f"Logarithms were taken of {labelled(study.log)}, after adding one to any with zeros."
        )
    if study.missing == "complete-cases":
        sentences.append("Patients with a missing covariate were excluded.")
    elif study.missing == "impute" and cohort.covariates.isna().any(axis=None):
        sentences.append(_IMPUTED)
    elif cohort.covariates.isna().any(axis=None):
        sentences.append(
            "Missing covariates were filled with the training patients' median or commonest "
            "category, with an indicator."
        )
    if cohort.patient is not None:
        sentences.append(
            "A patient's rows were kept in one fold, and counted as one patient in every estimate."
        )
    if study.min_propensity is not None:
        sentences.append(
            f"Patients whose estimated chance of some arm was under "
            f"{100 * study.min_propensity:g}% were excluded."
        )
    return sentences


def _learning(
    cohort: Cohort, comparison: Comparison, words: dict[str, str], names: tuple[str, ...]
) -> list[str]:
    """How the methods of these `names` work."""
    options, sentences = comparison.settings.options, []
    if any(name.endswith(("-cov", "-gps")) for name in names):
        sentences.append(_matching(names, options))
    if "match-adaptive" in names:
        sentences += [words["adaptive"], _adaptive_settings(options)]
    if TREE in names:
        sentences.append(
            "A few questions were a tree at most three deep, with round cuts, that maximised the "
            "outcome model's mean figure less a price for each question."
        )
    if any(name.startswith(_ON_RAMSVM) for name in names):
        sentences.append(_classifier(options))
    if comparison.settings.protocol == "paper" and not set(names) & set(_BY_MODEL):
        return sentences
    return [*sentences, words["model"].format(likelihood=cohort.phrases.methods.likelihood)]


def _matching(names: tuple[str, ...], options: Options) -> str:
    if options.radius is not None:
        sets = f"all patients within a distance of {options.radius:g}"
    elif options.neighbours is not None:
        sets = f"the nearest {counted(options.neighbours, 'patient')}"
    else:
        sets = "the nearest patient"
    metrics = {
        "cov": "Mahalanobis distance between covariates",
        "gps": "Mahalanobis distance between generalised propensity scores",
    }
    used = [text for suffix, text in metrics.items() if any(n.endswith(suffix) for n in names)]
    caliper = f" within a propensity caliper of {options.caliper:g}" if options.caliper else ""
    return (
        f"Matched learning paired each patient, with replacement, with {sets} in every other "
        f"arm{caliper}, using {', or '.join(used)}."
    )


def _adaptive_settings(options: Options) -> str:
    given = {"neighbours": options.neighbours, "radius": options.radius, "caliper": options.caliper}
    stated = [f"{name} {value:g}" for name, value in given.items() if value is not None]
    return f"Its sets had the settings {listed(stated)}." if stated else ""


def _classifier(options: Options) -> str:
    kernel = {
        "linear": "linear kernel",
        "polynomial": f"polynomial kernel of degree {options.degree}",
        "gaussian": "Gaussian kernel" + (f" of width {options.width:g}" if options.width else ""),
    }[options.kernel]
    grid = (
        f" among {listed([f'{p:g}' for p in options.penalties], 20)}" if options.penalties else ""
    )
    return (
        "The classifier was a reinforced angle-based multicategory support vector machine "
        f"({kernel}, gamma {options.gamma:g}), any choice of penalty{grid} made within the "
        "training data."
    )


def _valuing(cohort: Cohort, comparison: Comparison, words: dict[str, str]) -> list[str]:
    settings, survival = comparison.settings, cohort.kind.is_timed
    splits = (
        f"{counted(comparison.repeats, 'repeat')} of {settings.folds}-fold cross-validation "
        f"(seed {settings.seed})"
    )
    chances = "the trial's known" if cohort.study.probabilities else "multinomial logit"
    if settings.protocol == "paper":
        once = "imputed times and " * survival
        return [
            f"Rules were valued over {splits} by normalised inverse-probability weighting, with "
            f"{once}{chances} propensities fixed once on all patients.",
            "The spread over repeats is split noise, not a confidence interval.",
        ]
    censoring = survival * (
        ", and a doubly robust censoring-unbiased transform of the capped time from a Cox model of "
        f"censoring, the chance of being followed raised to at least {FOLLOW_UP_FLOOR:.0%}"
    )
    terms = "" if cohort.study.probabilities else " (ridge, with selected squares and products)"
    weights = words["weights"].format(propensities=f"{chances} propensities{terms}")
    return [
        f"Rules were valued over {splits}, with every model fitted in the training folds alone.",
        f"Held-out patients were given doubly robust scores from the outcome model, with {weights}"
        f"{censoring}.",
        "Scores were averaged over repeats." * (comparison.repeats > 1),
        "The 95% intervals and paired differences take the "
        + (
            _BY_CENTRE.format(len(cohort.centres))
            if cohort.is_clustered
            else "patient as the sampling unit."
        ),
    ]
