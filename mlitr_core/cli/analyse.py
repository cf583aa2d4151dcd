"""The commands that start from a table and a study: check, compare and fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

import mlitr_core as mlitr
from mlitr_core.arguments import check_output
from mlitr_core.cli import flags
from mlitr_core.cli.console import note, print_json, progress_bar, warn

if TYPE_CHECKING:
    from mlitr_core.reading.table import Table
    from mlitr_core.study.definition import Study


def check(data: flags.Data, study_file: flags.StudyFile, as_json: flags.AsJson = False) -> None:
    """Count the patients and check that the arms are comparable."""
    from mlitr_core.reporting import summaries

    result = mlitr.check(*_read(data, study_file))
    warn(result.warnings)
    if as_json:
        print_json(result.to_json())
    else:
        print(summaries.as_lines(summaries.of_check(result)))


def compare(
    context: Context,
    data: flags.Data,
    study_file: flags.StudyFile,
    methods: Annotated[
        str | None, Option(metavar="A,B,...", help="The verdict is about the first.")
    ] = None,
    folds: flags.Folds = 5,
    repeats: flags.Repeats = None,
    seed: flags.Seed = 0,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    protocol: Annotated[
        str, Option(metavar="cross-fitted|paper", help="Only cross-fitted gives intervals.")
    ] = "cross-fitted",
    by_centre: Annotated[
        bool, Option("--by-centre", help="Also leave out each of the study's centres in turn.")
    ] = False,
    robustness: flags.Robustness = False,
    as_json: flags.AsJson = False,
    gain: flags.Gain = None,
    kernel: flags.Kernel = None,
    width: flags.Width = None,
    degree: flags.Degree = None,
    gamma: flags.Gamma = None,
    penalties: flags.Penalties = None,
    neighbours: flags.Neighbours = None,
    radius: flags.Radius = None,
    caliper: flags.Caliper = None,
    imputation: flags.Imputation = None,
) -> None:
    """Test whether choosing per patient beats the best single arm."""
    from mlitr_core.cohort.population import study_cohort
    from mlitr_core.reporting import summaries
    from mlitr_core.robustness.result import ComparisonWithRobustness
    from mlitr_core.validation.centres.result import ComparisonByCentre

    settings = flags.settings(context.params)
    if gain is not None and protocol == "paper":
        raise mlitr.InputError(
            "--gain needs the cross-fitted protocol. Leave out one of the flags."
        )
    table, study = _read(data, study_file, gain)
    with progress_bar("Comparing") as progress:
        comparison = mlitr.compare(table, study, progress=progress, **settings)
    centres = comparison.centres if isinstance(comparison, ComparisonByCentre) else None
    warn([*comparison.warnings, *(centres.warnings if centres else ())])
    if as_json:
        print_json(comparison.to_json(gain))
        return
    cohort = study_cohort(table, study)
    blocks = [
        *summaries.of_comparison(comparison, cohort),
        *summaries.of_sample_size(comparison, cohort.shown_outcome, gain),
    ]
    if centres:
        blocks += summaries.of_centres(centres)
    if isinstance(comparison, ComparisonWithRobustness):
        blocks += summaries.of_robustness(comparison.robustness)
    print(summaries.as_lines(blocks))


def fit(
    context: Context,
    data: flags.Data,
    study_file: flags.StudyFile,
    output: flags.Output,
    method: Annotated[str | None, Option(help="Default: match-adaptive.")] = None,
    folds: flags.Folds = 5,
    repeats: flags.Repeats = None,
    seed: flags.Seed = 0,
    jobs: flags.Jobs = None,
    scheduler: flags.Scheduler = None,
    robustness: flags.Robustness = False,
    gain: flags.Gain = None,
    kernel: flags.Kernel = None,
    width: flags.Width = None,
    degree: flags.Degree = None,
    gamma: flags.Gamma = None,
    penalties: flags.Penalties = None,
    neighbours: flags.Neighbours = None,
    radius: flags.Radius = None,
    caliper: flags.Caliper = None,
    imputation: flags.Imputation = None,
) -> None:
    """Learn a rule, and save it with its evidence as FILE.mlitr."""
    from mlitr_core.reporting import summaries
    from mlitr_core.storage.files import contents_note

    settings = flags.settings(context.params)
    check_output(output, (".mlitr",))
    table, study = _read(data, study_file, gain)
    with progress_bar("Cross-fitting") as progress:
        analysis = mlitr.fit(table, study, progress=progress, **settings)
    mlitr.save(analysis, output)
    warn(analysis.warnings)
    assert analysis.comparison is not None
    assert analysis.cohort is not None
    blocks = [
        *summaries.of_verdict(analysis.comparison),
        *summaries.of_outcomes(analysis.comparison, analysis.cohort, with_differences=False),
        *summaries.of_sample_size(analysis.comparison, analysis.cohort.shown_outcome, gain),
    ]
    if analysis.robustness:
        blocks += summaries.of_robustness(analysis.robustness)
    print(summaries.as_lines(blocks))
    note(f"Wrote {output}. {contents_note(analysis)}")


def _read(data: Path, study_file: Path, gain: float | None = None) -> tuple["Table", "Study"]:
    """A `gain` that the outcome cannot have is refused before any work is done."""
    from mlitr_core.evaluation.sample_size import check_gain
    from mlitr_core.outcomes import kind_of

    study = mlitr.load_study(study_file)
    if gain is not None and study.is_weighed:
        check_gain(gain, None, is_share=False)
    elif gain is not None:
        check_gain(gain, study.outcome.horizon, kind_of(study.outcome).is_share)
    table = mlitr.read_table(data, study)
    note(*table.notes)
    return table, study
