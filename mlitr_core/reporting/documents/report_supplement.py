"""What follows the paper: the detail behind it, and how to make it again."""

import platform
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from importlib.metadata import version

from mlitr_core import __version__
from mlitr_core.checks.clock.follow_up import follow_up_text
from mlitr_core.diagnostics.comparability import MATCHINGS
from mlitr_core.diagnostics.disagreement import disagreements
from mlitr_core.diagnostics.subgroups import gain_by_recommendation
from mlitr_core.evaluation.run_log import account
from mlitr_core.evaluation.settings import Settings
from mlitr_core.evaluation.value_words import guideline_phrase, rule_label
from mlitr_core.findings import Audience, texts
from mlitr_core.reporting.commands import compare_command
from mlitr_core.reporting.documents import report_protocol, report_rule, report_validation
from mlitr_core.reporting.documents.report_blocks import (
    Block,
    bullets,
    code,
    figure,
    paragraph,
    table,
)
from mlitr_core.reporting.documents.report_methods import details
from mlitr_core.reporting.documents.report_results import (
    MOST_COVARIATE_ROWS,
    MOST_FINDINGS,
    table_one,
)
from mlitr_core.reporting.documents.report_subject import Subject, stated
from mlitr_core.reporting.figures.balance import love_figure, overlap_figure
from mlitr_core.reporting.figures.robustness import horizon_caption, horizon_figure
from mlitr_core.reporting.tables import diagnostics
from mlitr_core.reporting.tables import values as tables
from mlitr_core.reporting.tables.runs import RUNS_CAPTION, runs_table
from mlitr_core.reporting.tables.strategies import MOST_PAIRS
from mlitr_core.robustness.horizons import by_horizon
from mlitr_core.sharing.study import tells_of_patients
from mlitr_core.wording.grammar import in_sentence

_PACKAGES = ("numpy", "scipy", "pandas", "scikit-learn", "scikit-survival", "statsmodels", "numba")
_STUDY_LEFT_OUT = (
    "The study file is left out, since it names particular patients or values that few had. Keep "
    "it with the table, as study.toml; the dashboard has it on Rule."
)


def sections(subject: Subject) -> dict[str, Iterable[Block]]:
    """Those that have nothing to say are empty."""
    trial = report_protocol.target_trial_table(subject.cohort, subject.comparison)
    trial = trial.map(subject.naming.withhold)
    return {
        "Design and methods in detail": [
            table(trial, "The target trial, and what stands in for each part", key="trial"),
            *details(subject),
        ],
        "Balance, overlap and follow-up": _balance(subject),
        "Further results": _further(subject),
        "The trade-off": report_rule.trade_off_blocks(subject),
        "A scarce treatment": report_rule.limit_blocks(subject),
        "Calibration": report_validation.held_out(subject),
        "Other cohorts": report_validation.other_cohorts(subject),
        "Centre by centre": report_validation.by_centre(subject),
        "The log, and how to reproduce this report": _provenance(subject),
        "For the authors": _for_authors(subject),
    }


def _balance(subject: Subject) -> Iterator[Block]:
    cohort, check = subject.cohort, subject.check
    if len(subject.table_one.differences) > MOST_COVARIATE_ROWS:
        yield from table_one(subject, None, "all patients")
    follow_up = follow_up_text(cohort, check.follow_up) if check.follow_up else ""
    yield paragraph(check.balance.text, check.overlap.text, follow_up)
    is_imputed = cohort.study.missing == "impute" and bool(cohort.covariates.isna().any(axis=None))
    balance, drawn = diagnostics.balance_table(check.balance), love_figure([check.balance])
    yield figure(
        drawn.update_layout(height=min(drawn.layout.height, 150 + 28 * len(balance))),
        f"Balance in the worst pair of arms: {MATCHINGS[check.balance.matching].lower()}",
        "Lines mark 0.1 and 0.25. Matching is for learning rules. They are valued with the weights "
        "of Table 1, so its differences after weighting are not these."
        + " Blanks are imputed here; there they take a typical value."
        * is_imputed,
        balance.iloc[:, :3],
        balance,
    )
    if not subject.is_trial:
        note = "Each patient's estimated chance of each arm, among those who had it and the rest."
        numbers = diagnostics.overlap_table(check.overlap)
        yield figure(overlap_figure(check.overlap), "Overlap", note, numbers)
    if check.follow_up:
        note = "The median is the reverse Kaplan-Meier curve's, over all follow-up."
        numbers = diagnostics.follow_up_table(cohort, check.follow_up)
        yield table(numbers, "Follow-up to the horizon, by arm", note, key="follow up")


def _further(subject: Subject) -> Iterator[Block]:
    cohort, found, outcome = subject.cohort, subject.tested, subject.cohort.shown_outcome
    comparison, methods = subject.comparison, subject.comparison.settings.methods
    if len(methods) > 1 or subject.is_paper:
        shown = tables.value_table(found, outcome)
        shown = shown[[subject.is_paper or value.rule in methods for value in found.values]]
        note = f"The primary method was {in_sentence(rule_label(comparison.primary))}."
        yield table(shown, "Every method", note, tables.value_data(comparison), "methods")
    singles = found.verdict.singles
    if singles and len(singles.pairs) > MOST_PAIRS:
        note = tables.pair_caption(found, outcome, cohort.eligible is not None)
        shown, data = tables.pair_table(found, outcome), tables.pair_data(found)
        yield table(shown, "Every pair of single treatments", note, data)
    if any(row.kind == "lost" for row in subject.outcomes.rows):
        title = "Mean time by cause, up to the horizon"
        yield from report_validation.strategies(subject.outcomes, title, key="lost", lost=True)
    if lines := by_horizon(comparison):
        drawn = horizon_figure(cohort, lines).update_layout(height=300)
        yield figure(drawn, "Other horizons", horizon_caption(cohort, lines))
    is_valued = found.primary in {value.rule for value in found.values}
    groups = gain_by_recommendation(found) if is_valued and not subject.is_paper else ()
    if any(group.over_best_single for group in groups):
        yield table(
            tables.subgroup_table(groups, tables.Scale.of(found, outcome), "The tested rules gave"),
            "The rule less other strategies, by the treatment that it gave",
            f"With 95% intervals; {outcome.better} is better."
            + " Patients are averaged over the repeats." * (found.repeats > 1),
            tables.subgroup_data(groups),
        )
    for name in (each.name for each in found.guidelines):
        if ways := disagreements(found, name):
            shown, data = (
                tables.disagreement_table(ways, found, outcome),
                tables.disagreement_data(ways),
            )
            title = f"Where the rule and {guideline_phrase(name)} differ"
            yield table(shown, title, tables.DISAGREEMENT_CAUTION, data)


def _provenance(subject: Subject) -> Iterator[Block]:
    analysis, comparison = subject.analysis, subject.comparison
    yield paragraph(account(analysis.log))
    if len(analysis.log) > 1:
        yield table(runs_table(analysis.log), "The log of runs", RUNS_CAPTION)
    name, settings = analysis.table.name, replace(comparison.settings, repeats=comparison.repeats)
    commands = [compare_command(name, settings) + " --robustness" * bool(analysis.robustness)]
    if centres := analysis.centres:
        own = Settings((centres.method,), seed=centres.recipe.seed, options=centres.recipe.options)
        commands.append(f"{compare_command(name, own)} --by-centre")
    packages = ", ".join(f"{package} {version(package)}" for package in _PACKAGES)
    is_personal = tells_of_patients(analysis.table, subject.cohort)
    yield paragraph(
        f"The SHA-256 of the cells of {name} is {analysis.table.digest}. This report was written "
        f"by mlitr {__version__}, with Python {platform.python_version()}, {packages}.",
        _STUDY_LEFT_OUT if is_personal else "Save this as study.toml:",
    )
    if not is_personal:
        yield code(re.sub(r"\n(?: +(?![ {])|(?=\]))", " ", subject.cohort.study.to_toml()))
    yield paragraph(f"Then this gives the values and the verdict{analysis.edition.credit}:")
    yield code("\n".join(commands))


def _for_authors(subject: Subject) -> Iterator[Block]:
    found = subject.check.findings
    in_paper = stated(found)[:MOST_FINDINGS]
    if rest := [text for text in texts(found, Audience.DOCUMENT) if text not in in_paper]:
        yield paragraph("Before you submit, see to what the checks found:")
        yield bullets(rest)
    yield from report_protocol.reminders(subject.is_trial)
