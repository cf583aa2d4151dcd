"""What became of dates whose day and month a spreadsheet seems to have swapped."""

from mlitr_core.cohort.cohort import Cohort
from mlitr_core.cohort.derived import StudyColumns
from mlitr_core.study.remedies import Findings
from mlitr_core.wording.grammar import quoted


def swapped_dates(columns: StudyColumns, cohort: Cohort) -> Findings:
    """An order of dates may have been stated by someone who was never asked about the swap."""
    used = (columns.require(name, "a column") for name in cohort.study.raw_columns)
    names: dict[str, list[str]] = {}
    for column in (column for column in used if column.kind == "date"):
        if column.is_swapped_back:
            fate = "They were swapped back: check a few against the records."
        elif column.swapped.any():
            fate = "They were left so, by the order of dates that you chose: check a few of them."
        elif column.is_partly_swapped:
            fate = "Those dates cannot be told from its sound ones: export the dates again."
        else:
            continue
        names.setdefault(fate, []).append(column.name)
    return {
        f"A spreadsheet seems to have swapped day and month in {quoted(each)}, in dates whose day "
        f"is 12 or less. {fate}": []
        for fate, each in names.items()
    }
