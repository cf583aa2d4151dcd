"""The report's prose: the question, the assumptions, and the methods as they were set."""

import platform
from importlib.metadata import version

from mlitr_core import __version__
from mlitr_core.advice.edition import CURRENT, Edition
from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.read_back import read_back_rows
from mlitr_core.evaluation.comparison import Comparison
from mlitr_core.evaluation.value_words import cited_label, guideline_phrase
from mlitr_core.learners.options import Options
from mlitr_core.learners.registry import TREE
from mlitr_core.models.censoring import FOLLOW_UP_FLOOR
from mlitr_core.reading.text import name_key
from mlitr_core.reporting.documents.report_outcomes import outcome_methods
from mlitr_core.study.definition import Study
from mlitr_core.study.formula_words import definition, in_words
from mlitr_core.study.outcome_words import landmark_method
from mlitr_core.wording.grammar import counted, listed

_PACKAGES = ("numpy", "scipy", "pandas", "scikit-learn", "scikit-survival", "statsmodels", "numba")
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
_BY_CENTRE = (
    "centre as the sampling unit, since it largely decided the treatment. They are cluster-robust "
    "over {} centres, with Bell and McCaffrey's small-sample correction."
)


def limits(cohort: Cohort) -> list[str]:
    weighed = "One outcome is weighed. Other harms, costs and preferences are left"
    if cohort.study.is_weighed:
        weighed = (
            "What each outcome is worth is a judgement that the data cannot check, and another "
            "could favour another rule. Harms and costs that are not weighed in are left"
        )
    elif cohort.also:
        weighed = "The rule weighs the main outcome alone. Setting the others against it is left"
    return [
        "Intervals reflect sampling error. They do not reflect unmeasured confounding or errors "
        "in the data.",
        f"{weighed} to the clinician and the patient.",
    ]


def question(cohort: Cohort) -> str:
    return (
        f"Among {cohort.patients:,} patients, does choosing between {listed(cohort.arms, 12)} "
        "for each patient do better than giving everyone the best single treatment? The measure is "
        f"{cohort.phrases.names.estimand}; {cohort.study.outcome.better} is better."
    )


def assumptions(cohort: Cohort) -> list[str]:
    stated = [
        "Treatment was randomised with the probabilities that the study states."
        if cohort.study.probabilities
        else "Everything that steered both the choice of treatment and the outcome is among the "
        "covariates. The data cannot confirm this.",
        "Every kind of patient could have received every treatment"
        + (" for which they were eligible." if cohort.study.eligible else "."),
        "The covariates were known before treatment, each treatment means the same thing for all "
        "who had it, and one patient's treatment does not affect another's outcome.",
    ]
    if any(each.horizon for each in cohort.study.outcomes):
        stated.append(
            "Given covariates and treatment, patients whose follow-up ended early fared like those "
            "who were still followed."
        )
    if any(not own.known.all() for own in cohort.also.values()):
        stated.append(
            "Given covariates, treatment and the main outcome, patients who lack a further outcome "
            "fared like those who have it."
        )
    if cohort.study.missing == "impute" and cohort.covariates.isna().any(axis=None):
        stated.append("Whether a covariate is missing depends only on what was recorded.")
    if cohort.study.outcome.landmark:
        stated.append(
            "Given covariates, patients who reached the landmark are comparable across "
            "treatments. Benefit and harm before the landmark are not counted."
        )
    return stated


def methods(cohort: Cohort, comparison: Comparison, edition: Edition = CURRENT) -> list[str]:
    """Paragraphs for a paper. Results are told as their `edition` made them."""
    words = {**_WORDS, **edition.methods}
    parts = (
        _preparation(cohort),
        _learning(cohort, comparison, words),
        _valuing(cohort, comparison, words),
        outcome_methods(cohort, comparison),
        [*_eligibility(cohort), *_guidelines(cohort)],
    )
    return [" ".join(filter(None, part)) for part in parts if part]


def versions() -> str:
    packages = [f"{name} {version(name)}" for name in _PACKAGES]
    return ", ".join([f"mlitr {__version__}", f"Python {platform.python_version()}", *packages])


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
    if len(study.outcome.parts) > 1:
        sentences.append(f"The event was {cohort.phrases.event}, whichever came first.")
    sentences.append(landmark_method(cohort.shown_outcome))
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


def _eligibility(cohort: Cohort) -> list[str]:
    study = cohort.study
    if not study.eligible:
        return []
    return [
        *(
            f"A patient was eligible for {arm} if {in_words(criterion, study)}."
            for arm, criterion in study.eligible.items()
        ),
        "No rule gave a treatment to a patient who was not eligible for it. A treat-all rule gave "
        "such patients the open treatment with the best value among training patients who had the "
        "same ones open. Eligibility entered the propensities, and each treatment was weighted "
        "to, and its support judged among, the patients who were eligible for it.",
    ]


def _guidelines(cohort: Cohort) -> list[str]:
    if not cohort.guidelines:
        return []
    called = listed([guideline_phrase(name) for name in cohort.guidelines], 12)
    closed = ", a closed treatment being replaced as in a treat-all rule"
    return [f"The rule was also set against {called}{closed * bool(cohort.study.eligible)}."]


def _learning(cohort: Cohort, comparison: Comparison, words: dict[str, str]) -> list[str]:
    names, options = comparison.settings.methods, comparison.settings.options
    primary, *others = map(cited_label, names)
    sentences = [f"The primary method was {primary}."]
    if others:
        sentences.append(f"It was compared with: {'; '.join(others)}.")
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
    phrases = cohort.phrases
    sentences.append(words["model"].format(likelihood=phrases.methods.likelihood))
    return sentences + phrases.modelling_notes(options.imputation == "all")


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
        words["support"],
        f"Held-out patients were given doubly robust scores from the outcome model, with {weights}"
        f"{censoring}.",
        "Scores were averaged over repeats; 95% intervals and paired differences take the "
        + (
            _BY_CENTRE.format(len(cohort.centres))
            if cohort.is_clustered
            else "patient as the sampling unit."
        ),
    ]
