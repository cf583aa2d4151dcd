"""The commands that start from a saved analysis: validate, recommend and report."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import mlitr_core as mlitr
from mlitr_core.cli import flags
from mlitr_core.cli.console import note, print_json, warn
from mlitr_core.errors import InputError
from mlitr_core.storage.atomic import replacing


def validate(
    saved: flags.Saved,
    data: Annotated[Path, Argument(metavar="DATA", help="Table of other treated patients.")],
    study_file: Annotated[
        Path | None,
        Option("--study", metavar="FILE", help="DATA's own study. Default: the analysis's."),
    ] = None,
    mapping: Annotated[
        Path | None,
        Option("--map", metavar="FILE", help="Columns, codes and units that differ (TOML)."),
    ] = None,
    keep: Annotated[bool, Option("--save", help="Keep the result in FILE.mlitr.")] = False,
    as_json: flags.AsJson = False,
    jobs: flags.Jobs = None,
) -> None:
    """Test the rule, frozen as it is, on other patients."""
    from mlitr_core.reporting import summaries

    analysis, study = mlitr.load(saved), mlitr.load_study(study_file) if study_file else None
    table = mlitr.read_table(data, study)
    note(*table.notes)
    validation = mlitr.validate(analysis, table, study, mapping=mapping, jobs=jobs)
    note(*validation.read_as)
    warn(validation.warnings)
    if as_json:
        print_json(validation.to_json())
    else:
        assert analysis.cohort is not None
        print(summaries.as_lines(summaries.of_validation(validation, analysis.cohort)))
    if keep:
        mlitr.save(analysis.with_validation(validation), saved)
        note(f"Kept the result in {saved}.")


def recommend(
    saved: flags.Saved,
    patients: Annotated[Path, Argument(metavar="PATIENTS", help="Table of new patients.")],
    output: flags.Output,
    rule_out: Annotated[
        list[str] | None, Option(metavar="ARM", help="An arm that none can have. Repeatable.")
    ] = None,
    scarce: Annotated[str | None, Option(metavar="ARM", help="An arm in short supply.")] = None,
    share: Annotated[
        float | None, Option(min=0, max=1, help="The share of the cohort that can have it.")
    ] = None,
    study_file: Annotated[
        Path | None,
        Option("--study", metavar="FILE", help="Read PATIENTS by this study's [read] keys."),
    ] = None,
) -> None:
    """Recommend an arm for each patient, as .csv or .xlsx."""
    from mlitr_core.advice.overall.evidence import evidence_for
    from mlitr_core.findings import Audience
    from mlitr_core.reporting.tables.exports import to_csv, to_excel
    from mlitr_core.validation.result import card_line

    flags.check_output(output, (".csv", ".xlsx"), patients)
    if (scarce is None) != (share is None):
        raise InputError("--scarce and --share go together, as in --scarce Transplant --share 0.2.")
    analysis = mlitr.load(saved)
    table = mlitr.read_table(patients, mlitr.load_study(study_file) if study_file else None)
    note(*table.notes)
    if scarce is not None and share is not None:
        analysis = analysis.with_limit(scarce, share)
    advice = mlitr.recommend(analysis, table, rule_out=rule_out or ())
    with replacing(output) as stream:
        stream.write(to_excel(advice) if output.suffix.lower() == ".xlsx" else to_csv(advice))
    warn(filter(None, [analysis.concerns.gravest(Audience.DOCUMENT), analysis.unfinished]))
    assert analysis.rule is not None
    assert analysis.cohort is not None
    evidence = evidence_for(analysis.rule, analysis.cohort, analysis.verdict, rule_out or ())
    if evidence.is_limited:
        warn(filter(None, [evidence.caution]))
    elif verdict := analysis.verdict:
        warn([verdict.text] * (verdict.finding != "individualise" or verdict.withheld))
        warn([each.text for each in verdict.outdone_by])
    if any(each.is_bad_news for each in analysis.validations):
        warn([card_line(analysis.validations)])
    if unanswered := int(advice["recommended"].fillna("").eq("").sum()):
        warn([f"{unanswered:,} of {len(advice):,} rows have no recommendation; each says why."])
    if undecided := int(advice["close_call"].sum()):
        rows = f"{undecided:,} of {len(advice):,} rows"
        warn([f'The data leave the choice open in {rows}: read "headline" before "recommended".'])
    if weak := int((advice["little_support"].ne("") & advice["recommended"].ne("")).sum()):
        rows = f"{weak:,} of {len(advice):,} rows"
        warn([f'In {rows}, do not choose by the figures of a treatment under "little_support".'])
    note(f"Wrote {output}.")


def report(saved: flags.Saved, output: flags.Output) -> None:
    """Write the report, as .html or as .docx for Word. It holds no patient rows."""
    from mlitr_core.reporting.documents.report import render_report
    from mlitr_core.reporting.documents.word import render_word

    flags.check_output(output, (".html", ".htm", ".docx"))
    analysis, for_word = mlitr.load(saved), output.suffix.lower() == ".docx"
    content = render_word(analysis) if for_word else render_report(analysis).encode()
    with replacing(output) as stream:
        stream.write(content)
    note(f"Wrote {output}.")
