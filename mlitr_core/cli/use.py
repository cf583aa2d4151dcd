"""The commands that start from a saved analysis or an exported rule."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import mlitr_core as mlitr
from mlitr_core.arguments import check_output
from mlitr_core.cli import flags
from mlitr_core.cli.console import note, print_json, warn
from mlitr_core.errors import InputError
from mlitr_core.storage.atomic import replacing

if TYPE_CHECKING:
    from mlitr_core.analysis import Analysis
    from mlitr_core.reading.table import Table

_Patients = Annotated[Path, Argument(metavar="PATIENTS", help="Table of new patients.")]
_RuleOut = Annotated[
    list[str] | None, Option(metavar="ARM", help="An arm that cannot be given. Repeatable.")
]
_Scarce = Annotated[str | None, Option(metavar="ARM", help="An arm in short supply.")]
_Share = Annotated[
    float | None, Option(min=0, max=1, help="The share of the cohort that can have it.")
]
_Reading = Annotated[
    Path | None,
    Option("--study", metavar="FILE", help="Read PATIENTS by this study's [read] keys."),
]


def validate(
    saved: flags.Saved,
    data: Annotated[
        Path,
        Argument(metavar="DATA", help="Table of other patients, or a .mlitr result sent back."),
    ],
    study_file: Annotated[
        Path | None,
        Option("--study", metavar="FILE", help="DATA's own study. Default: the analysis's."),
    ] = None,
    mapping: Annotated[
        Path | None,
        Option("--map", metavar="FILE", help="Columns, codes and units that differ (TOML)."),
    ] = None,
    keep: Annotated[bool, Option("--save", help="Keep the result in FILE.mlitr.")] = False,
    send: Annotated[
        Path | None,
        Option(metavar="RESULT.mlitr", help="Write the result, with no patient, to send back."),
    ] = None,
    name: Annotated[
        str | None, Option(help="What that result calls this cohort. Default: its file's name.")
    ] = None,
    as_json: flags.AsJson = False,
    jobs: flags.Jobs = None,
) -> None:
    """Test the rule, frozen as it is, on other patients."""
    from mlitr_core.reporting import summaries
    from mlitr_core.storage.returned import SUFFIX, is_result_name
    from mlitr_core.validation.returned import HOLDS
    from mlitr_core.validation.together import together

    if send is not None:
        check_output(send, (SUFFIX,), saved, data)
    elif name is not None:
        raise InputError("--name is for a result that is sent. Add --send RESULT.mlitr.")
    analysis, study = mlitr.load(saved), mlitr.load_study(study_file) if study_file else None
    table = data if is_result_name(data) else mlitr.read_table(data, study)
    note(*(() if isinstance(table, Path) else table.notes))
    validation = mlitr.validate(analysis, table, study, mapping=mapping, jobs=jobs)
    note(*validation.read_as)
    warn(validation.warnings)
    analysis = analysis.with_validation(validation)
    pooled = together(analysis.validations)
    if as_json:
        print_json(validation.to_json() | ({"pooled": pooled.to_json()} if pooled else {}))
    else:
        assert analysis.cohort is not None
        lines = [*summaries.of_validation(validation, analysis.cohort)]
        print(summaries.as_lines(lines + ([f"\n{pooled.text}"] if pooled else [])))
    if keep:
        mlitr.save(analysis, saved)
        note(f"Kept the result in {saved}.")
    elif validation.is_returned:
        note(f"Add --save to keep the result in {saved}.")
    if send is not None:
        mlitr.export(validation, send, name)
        note(f"Wrote {send}. {HOLDS}")


def recommend(
    saved: flags.Saved,
    patients: _Patients,
    output: flags.Output,
    rule_out: _RuleOut = None,
    scarce: _Scarce = None,
    share: _Share = None,
    study_file: _Reading = None,
) -> None:
    """Recommend an arm for each patient, as .csv or .xlsx."""
    from mlitr_core.advice.overall.evidence import evidence_for
    from mlitr_core.findings import Audience
    from mlitr_core.reporting.tables.exports import to_csv, to_excel
    from mlitr_core.validation.result import card_line

    check_output(output, (".csv", ".xlsx"), patients)
    analysis, table = _opened(saved, patients, scarce, share, study_file)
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


def card(
    saved: flags.Saved,
    patients: _Patients,
    output: flags.Output,
    row: Annotated[
        int | None, Option(metavar="N", help="Which patient. The first under the headings is 1.")
    ] = None,
    rule_out: _RuleOut = None,
    scarce: _Scarce = None,
    share: _Share = None,
    study_file: _Reading = None,
) -> None:
    """Write one patient's card, as .html to print."""
    from mlitr_core.reporting.documents.patient_card import patient_card

    check_output(output, (".html", ".htm"), patients)
    analysis, table = _opened(saved, patients, scarce, share, study_file)
    made = patient_card(analysis, table, row, rule_out=rule_out or ())
    with replacing(output) as stream:
        stream.write(made.html.encode())
    if made.advice.arm is None:
        warn([f"No recommendation. {made.advice.sentence}"])
    note(f"Wrote {output}: {made.name}.")


def _opened(
    saved: Path, patients: Path, scarce: str | None, share: float | None, study_file: Path | None
) -> tuple["Analysis", "Table"]:
    """The analysis, under any limit, and the patients."""
    analysis = _limited(saved, scarce, share)
    table = mlitr.read_table(patients, mlitr.load_study(study_file) if study_file else None)
    note(*table.notes)
    return analysis, table


def _limited(saved: Path, scarce: str | None, share: float | None) -> "Analysis":
    if (scarce is None) != (share is None):
        raise InputError("--scarce and --share go together, as in --scarce Transplant --share 0.2.")
    analysis = mlitr.load(saved)
    return analysis if scarce is None or share is None else analysis.with_limit(scarce, share)


def report(saved: flags.Saved, output: flags.Output) -> None:
    """Write the report, as .html or as .docx for Word. It holds no patient rows."""
    mlitr.report(mlitr.load(saved), output)
    note(f"Wrote {output}.")


def export(
    saved: flags.Saved, output: flags.Output, scarce: _Scarce = None, share: _Share = None
) -> None:
    """Write the rule and its evidence to a .mlitr file that holds no patient."""
    from mlitr_core.sharing.words import about_export

    check_output(output, (".mlitr",), saved)
    exported = mlitr.export(_limited(saved, scarce, share), output)
    note(*about_export(exported), f"Wrote {output}.")
